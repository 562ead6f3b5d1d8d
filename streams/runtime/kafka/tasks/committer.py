"""Commits the work of many partitions in one transaction, whose cost hardly grows with them."""

import asyncio
from collections import defaultdict, deque
from contextlib import suppress
from typing import NamedTuple

from streams.runtime.kafka.broker.interface import (
    Broker,
    BrokerError,
    GroupOffset,
    Membership,
    Message,
    Messages,
    Partition,
    Producer,
)
from streams.runtime.kafka.tasks.compute import Compute

# So that a transaction under a backlog stays well within its time limit.
_MOST_RECORDS = 60_000
_MOST_BYTES = 16 << 20
_MOST_FENCES, _FENCE_PAUSE_SECONDS = 60, 0.25


class AbortedError(BrokerError):
    """The transaction failed for another partition's sake."""


class _Work(NamedTuple):
    source: Partition
    offset: GroupOffset
    messages: Messages
    membership: Membership
    done: asyncio.Future[None]


class Committer:
    """What is handed in while one transaction is under way goes into the next."""

    def __init__(
        self, broker: Broker, transactional_id: str, compute: Compute | None = None
    ) -> None:
        self.id, self._broker, self._compute = transactional_id, broker, compute
        self._producer: Producer | None = None
        self._waiting: deque[_Work] = deque()
        self._running: asyncio.Task[None] | None = None
        self._is_open = False

    async def start(self) -> None:
        """Fence every earlier producer of this id. The first `commit` does so otherwise."""
        self._producer = await self._broker.producer(self.id)

    async def commit(
        self, source: Partition, offset: GroupOffset, messages: Messages, membership: Membership
    ) -> None:
        """All or nothing. After an error, the group's offset tells which."""
        done = asyncio.get_running_loop().create_future()
        self._waiting.append(_Work(source, offset, messages, membership, done))
        if not self._running or self._running.done():
            self._running = asyncio.create_task(self._run())
        await done

    async def abort(self) -> None:
        """Give up a transaction that is under way, so that readers need not wait for its limit."""
        if self._running and self._is_open:
            self._running.cancel()
            with suppress(BrokerError):
                await self.start()

    async def _run(self) -> None:
        while group := self._next_group():
            messages: defaultdict[Partition, list[Message]] = defaultdict(list)
            for work in group:
                for partition, some in work.messages.items():
                    messages[partition] += some
            offsets = {work.source: work.offset for work in group}
            self._is_open = True
            try:
                self._producer = self._producer or await self._broker.producer(self.id)
                await self._producer.commit(messages, offsets, group[0].membership)
            except Exception as error:
                self._producer = None
                _finish(group, error)
                await self._fence_failed_transaction()
            else:
                _finish(group, None)
            self._is_open = False
            if self._compute:
                # Else the partitions fall into two groups, and each waits out the other's commit.
                await self._compute.finish_round()

    async def _fence_failed_transaction(self) -> None:
        """Its partitions wait until it has ended, which the broker sees to only much later."""
        for _ in range(_MOST_FENCES):
            with suppress(BrokerError):
                return await self.start()
            if self._waiting:  # Their commit starts a producer too.
                return None
            await asyncio.sleep(_FENCE_PAUSE_SECONDS)
        return None

    def _next_group(self) -> list[_Work]:
        group: list[_Work] = []
        records = size = 0
        while self._waiting and records < _MOST_RECORDS and size < _MOST_BYTES:
            if group and self._waiting[0].membership != group[0].membership:
                break
            if not (work := self._waiting.popleft()).done.cancelled():
                group.append(work)
                for some in work.messages.values():
                    records += len(some)
                    size += sum([len(message[1] or b"") for message in some])
        return group


def _finish(group: list[_Work], error: Exception | None) -> None:
    at_fault = set(getattr(error, "partitions", ()))
    for work in group:
        if work.done.cancelled():
            continue
        if error is None:
            work.done.set_result(None)
        elif at_fault and at_fault.isdisjoint([work.source, *work.messages]):
            work.done.set_exception(AbortedError(str(error)))
        else:
            work.done.set_exception(error)

"""Serves one partition exactly once, for as long as this worker owns it.

A subclass says what the records mean. This class commits, and deals with rebalances and failures
in one way: it asks the group which commit came last. If that is the one in doubt, or the one before
it, memory is still right. Otherwise another worker has had the partition, and `restore` runs.
"""

import asyncio
import logging
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import count
from typing import NamedTuple

from streams.model.errors import InputError
from streams.runtime import metrics
from streams.runtime.kafka.broker.interface import (
    NO_MEMBERSHIP,
    BrokerError,
    ConsumerRecord,
    GroupOffset,
    Messages,
    OutOfRangeError,
    Partition,
    RebalancedError,
    RecordTooLargeError,
    RefusedError,
    UnstableOffsetError,
    stable_offset,
)
from streams.runtime.kafka.checkpoints.offsets import CommittedOffset, parse_offset
from streams.runtime.kafka.checkpoints.state_topic import LastCommit
from streams.runtime.kafka.tasks.committer import AbortedError, Committer
from streams.runtime.kafka.tasks.context import WorkerContext
from streams.runtime.kafka.tasks.record_queue import RecordQueue

log = logging.getLogger("tradewind")

_RETRY_SECONDS = 0.25
_PARKED_SECONDS = 3
_REBALANCE_SECONDS = 30  # a new assignment ends it; retrying sooner disturbs the next owner
_SILENT_WRITER_SECONDS = 1  # a living worker ends its transaction much sooner
_serials = count(1)


class Transaction(NamedTuple):
    """One partition's share of a transaction."""

    offset: CommittedOffset
    messages: Messages = {}
    on_commit: Callable[[], object] = lambda: None


class Task(ABC):
    def __init__(self, context: WorkerContext, source: Partition) -> None:
        self.context, self.source, self.queue = context, source, RecordQueue()
        self.committed: CommittedOffset | None = None  # None until it is restored
        self.parked: str | None = None  # why it cannot go on without help
        self.trouble: str | None = None  # the last failure, until it has passed
        self._clock = asyncio.get_running_loop().time
        self._waiting_since: float | None = self._clock()
        self._pending: Transaction | None = None
        self._stuck_at: int | None = None
        self.last_offset = 0  # as last committed, by any worker
        self._membership = NO_MEMBERSHIP  # under which memory was last found to be right
        self._committer = context.committer
        self._interrupted, self._attempt_started = asyncio.Event(), self._clock()
        self._stopping = self.is_unreachable = False

    @abstractmethod
    async def restore(self, last: LastCommit) -> Transaction:
        """Take up the partition. The result is committed, and reading starts at its offset.

        An `InputError`, here or in `process`, parks the partition. `restore` is then tried again
        every few seconds, and it also runs after the partition has lost the next offset to read.
        """

    @abstractmethod
    async def process(self, records: Sequence[ConsumerRecord], stop: int) -> Transaction | None:
        """What the records up to `stop` cause, if anything. There are none after `queue.wake`."""

    async def between_transactions(self, is_last: bool) -> None:  # noqa: B027
        """Memory holds just what is committed. If `is_last`, it is about to be dropped."""

    async def require_consent(self, last: LastCommit, cause: str, remedy: str) -> None:
        """For `restore`, before a loss: park until `tradewind repair --yes` has allowed it."""
        if not await self.context.state_topic.is_repair_allowed(self.source, last):
            await self.context.state_topic.request_repair(self.source, last, cause, remedy)
            raise InputError(f"{cause}; `tradewind repair` can mend that")
        log.warning("Repairing %s, as %s: %s.", self.source, cause, remedy)

    def forget(self) -> None:
        """Drop what `restore` has built."""
        self.committed = self._pending = None
        self.queue.restart(None)

    def commit_age(self) -> float:
        """Seconds that work has waited since the last commit. 0 when idle and healthy."""
        return 0.0 if self._waiting_since is None else self._clock() - self._waiting_since

    def lag(self) -> int:
        return max(0, (self.queue.end or 0) - self.last_offset)

    def note_end(self, end: int) -> None:
        """Records that do not arrive are also work that waits."""
        self.queue.end = end
        if self.lag():
            self._start_waiting()
        elif self.is_unreachable:
            self.queue.wake()  # it finds itself healthy, unless it has other trouble
        self.is_unreachable = False

    def note_unreachable(self, reason: str) -> None:
        """Nobody knows whether records wait, so it counts as if they did."""
        self.is_unreachable, self.trouble = True, self.trouble or reason
        self._start_waiting()

    def interrupt(self) -> None:
        """Look at the membership again, without waiting out a pause."""
        self._interrupted.set()
        self.queue.wake()

    def stop(self) -> None:
        """Finish the transaction under way, and end `run`."""
        self._stopping = True
        self.interrupt()

    async def run(self) -> None:
        try:
            while not self._stopping:
                self._interrupted.clear()
                try:
                    await self._serve()
                except Exception as error:
                    pause = await self._after(error)
                    with suppress(TimeoutError):
                        await asyncio.wait_for(self._interrupted.wait(), pause)
            if self.committed and not self._pending:
                await self.between_transactions(is_last=True)
        finally:
            self.forget()

    async def _serve(self) -> None:
        self._membership, self._attempt_started = self.context.membership, self._clock()
        await self._synchronize()
        while not self._stopping and self._membership == self.context.membership:
            if self._pending:
                await self._commit(self._committer)
            self._note_healthy()
            await self.between_transactions(is_last=False)
            await self.queue.wait()
            if not self._stopping and self._membership == self.context.membership:
                self._start_waiting()
                self._attempt_started = self._clock()
                self._pending = await self.process(*self.queue.take())

    async def _synchronize(self) -> None:
        committer = self._committer
        if not self.committed:
            seen = await self.context.broker.committed(self.source, stable=False)
            committer = await self.first_committer(parse_offset(seen))
        in_group = await self._stable_offset()
        if self._pending and self._pending.offset.to_group() == in_group:
            self._note_commit()
        elif not (self.committed and self.committed.to_group() == in_group):
            self.forget()
            self._start_waiting()
            last = await self.context.state_topic.last_commit(self.source, in_group)
            self.last_offset = last.committed.offset if last.committed else 0
            try:
                self._pending = await self.restore(last)
            except InputError:
                # What looks like damage may be the work of a worker that has replaced this one.
                if await self.context.broker.committed(self.source) != in_group:
                    raise BrokerError("another worker has the partition") from None
                raise
            self.queue.restart(self._pending.offset.offset)
            await self._commit(committer)

    async def first_committer(self, last: CommittedOffset | None) -> Committer:
        """Whose transaction takes the partition over."""
        return self._committer

    async def _stable_offset(self) -> GroupOffset | None:
        """Fence a worker that has left a transaction open, sooner than wait for the broker to."""
        context, started = self.context, self._clock()
        while self._clock() < started + _SILENT_WRITER_SECONDS:
            try:
                return await context.broker.committed(self.source)
            except UnstableOffsetError:
                await asyncio.sleep(0.02)
        last = parse_offset(await context.broker.committed(self.source, stable=False))
        is_foreign = last and last.writer.startswith(context.topic_set.prefix)
        if last and is_foreign and last.writer != context.id:
            await context.broker.producer(last.writer)
        return await stable_offset(context.broker, self.source)

    async def _commit(self, committer: Committer) -> None:
        assert self._pending
        offset = self._pending.offset._replace(commit=f"{self.context.id}/{next(_serials)}")
        self._pending, in_group = self._pending._replace(offset=offset), offset.to_group()
        copy = self.context.state_topic.offset_copy(self.source, in_group)
        messages = {**self._pending.messages, **copy}
        await committer.commit(self.source, in_group, messages, self._membership)
        self._note_commit()

    def _note_commit(self) -> None:
        assert self._pending
        done, self._pending = self._pending, None
        self.committed, self._committer = done.offset, self.context.committer
        self.last_offset = done.offset.offset
        if not self._is_still_stuck():
            self._waiting_since = self._clock()
        done.on_commit()

    def _is_still_stuck(self) -> bool:
        """Being restored does not help a partition whose next records are the trouble."""
        return self._stuck_at == self.last_offset and self.lag() > 0

    def _note_healthy(self) -> None:
        if self._is_still_stuck():
            return
        self._stuck_at = None
        if self.parked:
            log.info("%s is served again.", self.source)
        self.parked = None
        if not self.is_unreachable:
            self.trouble = None
            self._waiting_since = self._waiting_since if self.lag() else None

    def _start_waiting(self) -> None:
        self._waiting_since = self._clock() if self._waiting_since is None else self._waiting_since

    async def _after(self, error: Exception) -> float:
        """Deal with a failure, and say how long to pause."""
        self._start_waiting()
        if isinstance(error, RebalancedError):
            self.trouble = "the group is rebalancing"
            return _REBALANCE_SECONDS
        if isinstance(error, AbortedError):
            return 0
        self.context.metrics.add(metrics.FAILURES, 1)
        if self.committed and not isinstance(error, OutOfRangeError):
            self._stuck_at = self.last_offset
        if isinstance(error, OutOfRangeError) and self.committed and not self._pending:
            await self.between_transactions(is_last=True)
        if isinstance(error, OutOfRangeError | RecordTooLargeError):
            self.forget()
        if isinstance(error, BrokerError):
            context = self.context
            self._committer = context.retry_committer if error.partitions else context.committer
        reason = str(error) or type(error).__name__
        is_news, self.trouble = reason != self.trouble, reason
        if isinstance(error, BrokerError) and not isinstance(error, RefusedError):
            if is_news and not self._stopping:
                log.warning("%s will try again after: %s", self.source, reason)
            return _RETRY_SECONDS
        if not isinstance(error, BrokerError):
            self.forget()  # memory may hold half of a batch
        if reason != self.parked:
            is_a_bug = not isinstance(error, InputError | BrokerError)
            log.error("%s is parked: %s", self.source, reason, exc_info=is_a_bug and error)
        self.parked = reason
        # An attempt may re-run much input, which must not take the processor from the others.
        return min(_PARKED_SECONDS + 4 * (self._clock() - self._attempt_started), 60)

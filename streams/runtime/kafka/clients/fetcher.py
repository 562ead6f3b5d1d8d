"""Fetches for a worker's partitions, from each leader apart, so that one that is slow or frozen
holds up no other."""

import asyncio
import logging
import time
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

from streams.runtime.kafka.broker.interface import (
    BrokerError,
    FetchResult,
    OutOfRangeError,
    Partition,
    RefusedError,
)
from streams.runtime.kafka.clients.cluster import Address, Cluster, RetriableError, check
from streams.runtime.kafka.clients.records import fetch_request, unpack
from streams.runtime.kafka.tasks.record_queue import RecordQueue

_BYTES_EACH, _BYTES_IN_ALL = 1 << 20, 4 << 20
_BACKLOG_BYTES = 256 << 10
# A partition that comes to want records waits for the fetch under way. A full one soon will.
_IDLE_MS, _SOON_MS = 100, 10
_RETRY_SECONDS = 0.2
_LEADERS_SECONDS = 5  # A leader that has been replaced may not know it.
_WARNING_SECONDS = 60


class Fetcher:
    """Records gather for `interval` seconds between two fetches, unless there is a backlog.

    A transaction costs much the same however little it holds. The broker could do the waiting, with
    fetch.min.bytes, but it would look at all of a waiting fetch's partitions at each write to one.
    """

    def __init__(
        self,
        cluster: Cluster,
        queues: Callable[[], Mapping[Partition, RecordQueue]],
        interval: float,
    ) -> None:
        self._cluster, self._queues, self._interval = cluster, queues, interval
        self._fetching: dict[Address, asyncio.Task[list[FetchResult]]] = {}
        self._looking: asyncio.Task[None] | None = None
        self._due: dict[Address, float] = {}
        # The longest unserved is asked for first: only the first gets a batch of any size.
        self._served_at = defaultdict[Partition, float](float)
        self._look_at = self._warn_at = 0.0

    async def poll(self) -> list[FetchResult]:
        """What has come within a moment. Each is on its way to a queue that expects it."""
        queues, leader_of = self._queues(), self._cluster.known_leaders.get
        led = defaultdict[Address | None, dict[Partition, RecordQueue]](dict)
        for at, queue in queues.items():
            led[leader_of(at)][at] = queue
        is_due = None in led or time.monotonic() > self._look_at
        if queues and is_due and (not self._looking or self._looking.done()):
            self._looking = asyncio.create_task(self._look_up(queues))
        for address, some in led.items():
            if address and address not in self._fetching:
                self._fetching[address] = asyncio.create_task(self._fetch(address, some))
        if not self._fetching:
            await asyncio.sleep(_SOON_MS / 1000)
            return []
        await asyncio.wait(
            self._fetching.values(), timeout=_IDLE_MS / 1000, return_when=asyncio.FIRST_COMPLETED
        )
        done = [address for address, task in self._fetching.items() if task.done()]
        return [each for address in done for each in self._fetching.pop(address).result()]

    async def close(self) -> None:
        for task in filter(None, [self._looking, *self._fetching.values()]):
            task.cancel()
        await self._cluster.close()

    async def _look_up(self, queues: Mapping[Partition, RecordQueue]) -> None:
        self._look_at = time.monotonic() + _LEADERS_SECONDS
        try:
            await self._cluster.look_up(list(queues))
        except RefusedError as error:
            for at in error.partitions:
                if (offset := queues[at].wanted()) is not None:
                    queues[at].fail(offset, _refusal(at))
        except BrokerError as error:
            self._warn(error)
        await asyncio.sleep(_RETRY_SECONDS)

    async def _fetch(
        self, address: Address, queues: Mapping[Any, RecordQueue]
    ) -> list[FetchResult]:
        await asyncio.sleep(self._due.pop(address, 0) - time.monotonic())
        order = sorted(queues, key=self._served_at.__getitem__)
        starts = {at: start for at in order if (start := queues[at].wanted()) is not None}
        if not starts:
            self._due[address] = time.monotonic() + _SOON_MS / 1000
            return []
        is_full = len(starts) < len(queues) and any(each.is_full for each in queues.values())
        # An answer that would exceed a quota is withheld whole, so large ones waste it.
        most = _BACKLOG_BYTES if self._cluster.is_throttled else _BYTES_IN_ALL
        request = fetch_request(starts, _BYTES_EACH, most, _SOON_MS if is_full else _IDLE_MS)
        try:
            answer = await self._cluster.send(address, request, "fetch")
            check(answer.error_code, f"broker {address[0]}:{address[1]}")
        except BrokerError as error:
            self._warn(error)
            self._due[address] = time.monotonic() + _RETRY_SECONDS
            return []
        found, size, now = [], 0, time.monotonic()
        for topic, entries in answer.topics:
            for number, code, end, aborted, data in entries:
                queue = queues[topic, number]
                if code or not data:
                    queue.rewind()  # No later fetch is coming to show that one was dropped.
                if not code:
                    queue.end, size = end, size + len(data)
                if code or data:
                    at = Partition(topic, number)
                    if fetched := self._unpacked(at, queue, starts[at], code, aborted, data):
                        found.append(fetched)
                        self._served_at[at] = now
                    if size >= _BACKLOG_BYTES:
                        await asyncio.sleep(0)
        if 0 < size < _BACKLOG_BYTES:
            self._due[address] = now + self._interval
        return found

    def _unpacked(
        self, at: Partition, queue: RecordQueue, start: int, code: int, aborted: Any, data: bytes
    ) -> FetchResult | None:
        try:
            check(code, at, [at])
            fetched = unpack(at, start, aborted, data)
        except OutOfRangeError:
            queue.fail(start, OutOfRangeError(f"{at} no longer holds offset {start}"))
        except RefusedError as error:
            queue.fail(start, _refusal(at) if code else error)
        except BrokerError as error:
            self._cluster.forget([at])
            if not isinstance(error, RetriableError):
                self._warn(error)
        else:
            return fetched if fetched.stop > start and queue.expect(fetched) else None
        return None

    def _warn(self, error: BrokerError) -> None:
        if time.monotonic() >= self._warn_at:
            self._warn_at = time.monotonic() + _WARNING_SECONDS
            logging.getLogger("tradewind").warning("Fetching will be tried again after: %s", error)


def _refusal(at: Partition) -> RefusedError:
    return RefusedError(f"this client has no right to read {at.topic}")

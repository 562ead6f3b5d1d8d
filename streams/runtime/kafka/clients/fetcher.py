"""Fetches for a worker's partitions, from each leader apart, so that one that is slow or frozen
holds up no other."""

import asyncio
import logging
import time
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
_IDLE_MS, _WHILE_FULL_MS = 100, 10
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
        self._turn: dict[Partition, float] = {}  # when each last had a share of a full answer
        self._look_at = self._warn_at = 0.0

    async def poll(self) -> list[FetchResult]:
        """What has come within a moment. Each is on its way to a queue that expects it."""
        queues = self._queues()
        leaders = set(map(self._cluster.known_leaders.get, queues))
        is_due = None in leaders or time.monotonic() > self._look_at
        if queues and is_due and (not self._looking or self._looking.done()):
            self._looking = asyncio.create_task(self._look_up(list(queues)))
        for address in leaders - self._fetching.keys():
            if address:
                self._fetching[address] = asyncio.create_task(self._fetch(address))
        if not self._fetching:
            await asyncio.sleep(_WHILE_FULL_MS / 1000)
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

    async def _look_up(self, partitions: list[Partition]) -> None:
        self._look_at = time.monotonic() + _LEADERS_SECONDS
        try:
            await self._cluster.look_up(partitions)
        except RefusedError as error:
            for at, queue in self._queues().items():
                if at in error.partitions and (offset := queue.wanted()) is not None:
                    queue.fail(offset, _refusal(at))
        except BrokerError as error:
            self._warn(error)
        await asyncio.sleep(_RETRY_SECONDS)

    async def _fetch(self, address: Address) -> list[FetchResult]:
        await asyncio.sleep(self._due.pop(address, 0) - time.monotonic())
        leaders = self._cluster.known_leaders
        queues = {at: queue for at, queue in self._queues().items() if leaders.get(at) == address}
        starts = {at: start for at, each in queues.items() if (start := each.wanted()) is not None}
        if not starts:
            self._due[address] = time.monotonic() + _WHILE_FULL_MS / 1000
            return []
        is_full = len(starts) < len(queues) and any(each.is_full for each in queues.values())
        order = sorted(starts.items(), key=lambda start: self._turn.get(start[0], 0))
        wait_ms = _WHILE_FULL_MS if is_full else _IDLE_MS
        try:
            request = fetch_request(order, _BYTES_EACH, _BYTES_IN_ALL, wait_ms)
            answer = await self._cluster.send(address, request, "fetch")
            check(answer.error_code, f"broker {address[0]}:{address[1]}")
        except BrokerError as error:
            self._warn(error)
            self._due[address] = time.monotonic() + _RETRY_SECONDS
            return []
        size = sum([len(entry[-1]) for _, entries in answer.topics for entry in entries])
        if 0 < size < _BACKLOG_BYTES:
            self._due[address] = time.monotonic() + self._interval
        return await self._unpacked(answer.topics, starts, queues, size >= _BACKLOG_BYTES)

    async def _unpacked(
        self,
        topics: Any,
        starts: Mapping[Any, int],
        queues: Mapping[Any, RecordQueue],
        is_backlog: bool,
    ) -> list[FetchResult]:
        found = []
        for topic, entries in topics:
            for number, code, end, aborted, data in entries:
                queue = queues[topic, number]
                if not code:
                    queue.end = end
                    if not data:
                        queue.rewind()  # No later fetch is coming to show that one was dropped.
                        continue
                start = starts[at := Partition(topic, number)]
                try:
                    self._check(code, at, start)
                    if (fetched := unpack(at, start, aborted, data)).stop == start:
                        continue  # The answer had no room for a whole batch.
                except (OutOfRangeError, RefusedError) as error:
                    queue.rewind()
                    queue.fail(start, error)
                except BrokerError as error:
                    self._cluster.forget([at])
                    if not isinstance(error, RetriableError):
                        self._warn(error)
                else:
                    found += [fetched] * queue.expect(fetched)
                    if is_backlog:
                        self._turn[at] = time.monotonic()
                        await asyncio.sleep(0)
        return found

    def _check(self, code: int, at: Partition, start: int) -> None:
        try:
            check(code, at, [at])
        except OutOfRangeError:
            raise OutOfRangeError(f"{at} no longer holds offset {start}") from None
        except RefusedError:
            raise _refusal(at) from None

    def _warn(self, error: BrokerError) -> None:
        if time.monotonic() >= self._warn_at:
            self._warn_at = time.monotonic() + _WARNING_SECONDS
            logging.getLogger("tradewind").warning("Fetching will be tried again after: %s", error)


def _refusal(at: Partition) -> RefusedError:
    return RefusedError(f"this client has no right to read {at.topic}")

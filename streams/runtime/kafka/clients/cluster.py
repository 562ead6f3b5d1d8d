"""Sends single requests to the right broker, over aiokafka's connections.

aiokafka's own client retries without end, and asks brokers in random order, so that one frozen
broker can hold it up again and again. Here a broker that failed is asked last, and the caller
decides what to repeat.
"""

import asyncio
import logging
import time
from collections import defaultdict
from collections.abc import Awaitable, Callable, Iterable, Sequence
from typing import Any, TypeVar

from aiokafka import errors
from aiokafka.conn import create_conn
from aiokafka.protocol.coordination import FindCoordinatorRequest
from aiokafka.protocol.metadata import MetadataRequest

from streams.runtime.kafka.broker.interface import (
    BrokerError,
    OutOfRangeError,
    Partition,
    RebalancedError,
    RecordTooLargeError,
    RefusedError,
    UnstableOffsetError,
)
from streams.runtime.kafka.clients.channel import Channel, throttle_seconds
from streams.runtime.kafka.clients.connection import Connection, described

T = TypeVar("T")
Address = tuple[str, int]

# Each limit is shorter than the next, so that the inner one is noticed and acted on.
REQUEST_SECONDS = 5
COMMIT_SECONDS = 12
TRANSACTION_SECONDS = 15  # readers of the outputs wait this long for a worker that died
_THROTTLED_SECONDS = 60  # for which a client counts as throttled, after the broker's last pause

GROUP, TRANSACTION = range(2)  # kinds of coordinator


class RetriableError(BrokerError):
    """The broker has answered that it did nothing, and that the request may be repeated."""


class BusyError(RetriableError):
    """The transaction before is still being finished, which takes milliseconds."""


# By Kafka's error codes.
_KINDS: dict[int, type[BrokerError]] = {
    1: OutOfRangeError,
    **dict.fromkeys((10, 18), RecordTooLargeError),
    **dict.fromkeys((22, 25, 27, 82), RebalancedError),
    **dict.fromkeys((3, 5, 6, 9, 14, 15, 16, 19, 56, 74, 75, 78), RetriableError),
    **dict.fromkeys((12, 17, 29, 30, 31, 32, 44, 50, 53, 87), RefusedError),
    51: BusyError,
    88: UnstableOffsetError,
}


def check(code: int, subject: object, partitions: Sequence[Partition] = ()) -> None:
    """Raise the error that a response's code stands for, if any."""
    if code:
        name = getattr(errors.for_code(code), "message", None) if code != 88 else "UNSTABLE_OFFSET"
        raise _KINDS.get(code, BrokerError)(f"{subject}: {name} (error {code})", partitions)


def by_topic(entries: Iterable[tuple[Partition, Any]]) -> list[tuple[str, list[Any]]]:
    """Partitions' entries, grouped as requests list them."""
    topics = defaultdict(list)
    for partition, entry in entries:
        topics[partition.topic].append(entry)
    return list(topics.items())


class Cluster:
    def __init__(self, connection: Connection) -> None:
        self._options = connection.client_options()
        del self._options["bootstrap_servers"]
        self._addresses = [
            (host.strip("[]"), port) for host, port in connection.options.addresses()
        ]
        self._channels: dict[tuple[Address, str], Channel] = {}
        self._locks: defaultdict[object, asyncio.Lock] = defaultdict(asyncio.Lock)
        self.known_leaders: dict[Partition, Address] = {}
        self._coordinators: dict[tuple[int, str], Address] = {}
        self._throttled_until = 0.0

    @property
    def is_throttled(self) -> bool:
        return time.monotonic() < self._throttled_until

    async def send(
        self, address: Address, request: Any, channel: str, partitions: Sequence[Partition] = ()
    ) -> Any:
        """A broker answers one request of a connection at a time, so each `channel` has its own."""
        try:
            answer = await (await self._channel(address, channel)).send(request)
        except (errors.KafkaError, OSError, TimeoutError) as error:
            self._distrust(address, channel)
            cause = "no answer" if isinstance(error, TimeoutError) else described(error)
            raise BrokerError(f"broker {address[0]}:{address[1]}: {cause}", partitions) from None
        if pause := throttle_seconds(answer):
            if not self.is_throttled:
                logging.getLogger("tradewind").warning(
                    "Broker %s:%d is slowing this client's %s requests: it has exceeded a quota.",
                    *(*address, channel),
                )
            self._throttled_until = time.monotonic() + pause + _THROTTLED_SECONDS
        return answer

    async def leaders(self, partitions: Iterable[Partition]) -> dict[Address, list[Partition]]:
        wanted = list(partitions)
        if any(at not in self.known_leaders for at in wanted):
            async with self._locks["metadata"]:
                if unknown := [at for at in wanted if at not in self.known_leaders]:
                    await self.look_up(unknown)
        if lacking := [at for at in wanted if at not in self.known_leaders]:
            raise RetriableError(f"{lacking[0]} has no leader", lacking)
        groups = defaultdict(list)
        for partition in wanted:
            groups[self.known_leaders[partition]].append(partition)
        return groups

    async def look_up(self, partitions: Sequence[Partition]) -> None:
        """Learn the leaders of their topics. One topic's error keeps none of the others unknown."""
        topics = sorted({at.topic for at in partitions})
        answer = await self._ask_any(MetadataRequest(topics, allow_auto_topic_creation=False))
        nodes = {node: (host, port) for node, host, port, *_ in answer.brokers}
        self._addresses += [each for each in nodes.values() if each not in self._addresses]
        for _, topic, _, entries in answer.topics:
            for _, number, leader, *_ in entries:
                if leader in nodes:
                    self.known_leaders[Partition(topic, number)] = nodes[leader]
        for code, topic, *_ in answer.topics:
            check(code, topic, [at for at in partitions if at.topic == topic])

    async def coordinator(self, kind: int, key: str) -> Address:
        async with self._locks[kind]:
            if (kind, key) not in self._coordinators:
                answer = await self._ask_any(FindCoordinatorRequest(key, kind))
                check(answer.error_code, f"the coordinator of {key}")
                self._coordinators[kind, key] = answer.host, answer.port
            return self._coordinators[kind, key]

    async def retrying(
        self, attempt: Callable[[], Awaitable[T]], seconds: float, repeatable: bool = False
    ) -> T:
        """Repeat after a `RetriableError`. A `repeatable` request is also repeated if lost."""
        clock = asyncio.get_running_loop().time
        started = clock()
        while True:
            try:
                return await attempt()
            except BrokerError as error:
                is_lost = type(error) is BrokerError
                if not (isinstance(error, RetriableError) or (repeatable and is_lost)):
                    raise
                if not isinstance(error, BusyError):
                    self.forget(error.partitions)
                if clock() > started + seconds:
                    raise
                pause = 0.002 if isinstance(error, BusyError) else 0.05
                await asyncio.sleep(min(pause + (clock() - started) / 5, 0.5))

    def forget(self, partitions: Sequence[Partition]) -> None:
        """Their leaders, or if there are none, the coordinators."""
        for partition in partitions:
            self.known_leaders.pop(partition, None)
        if not partitions:
            self._coordinators.clear()

    async def close(self) -> None:
        for channel in self._channels.values():
            channel.connection.close()
        await asyncio.sleep(0)

    async def _channel(self, address: Address, channel: str) -> Channel:
        key = address, channel
        if (found := self._channels.get(key)) and found.connection.connected():
            return found
        # The wait for the lock counts, or each waiter would try a frozen broker in its turn.
        async with asyncio.timeout(REQUEST_SECONDS), self._locks[key]:
            if not (key in self._channels and self._channels[key].connection.connected()):
                connection = await create_conn(
                    *address, request_timeout_ms=REQUEST_SECONDS * 1000, **self._options
                )
                self._channels[key] = Channel(connection, REQUEST_SECONDS)
            return self._channels[key]

    async def _ask_any(self, request: Any) -> Any:
        for address in self._addresses[:-1]:
            try:
                return await self.send(address, request, "metadata")
            except BrokerError:
                continue
        return await self.send(self._addresses[0], request, "metadata")

    def _distrust(self, address: Address, channel: str) -> None:
        if found := self._channels.pop((address, channel), None):
            found.connection.close()
        self._addresses.sort(key=address.__eq__)
        self.known_leaders = {
            at: there for at, there in self.known_leaders.items() if there != address
        }
        self._coordinators = {
            k: there for k, there in self._coordinators.items() if there != address
        }

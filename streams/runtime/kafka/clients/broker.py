"""Apache Kafka behind the `Broker` interface."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping, Sequence
from functools import partial
from typing import Any, Self, TypeVar

from streams.model.errors import InputError
from streams.runtime.kafka.broker.interface import (
    DEFAULT_MESSAGE_BYTES,
    Broker,
    BrokerError,
    ClusterInfo,
    FetchResult,
    GroupOffset,
    Message,
    Partition,
    Producer,
    TopicInfo,
)
from streams.runtime.kafka.clients import admin
from streams.runtime.kafka.clients.channel import throttle_seconds
from streams.runtime.kafka.clients.cluster import GROUP, Address, Cluster, by_topic, check
from streams.runtime.kafka.clients.connection import Connection
from streams.runtime.kafka.clients.records import fetch_request, unpack
from streams.runtime.kafka.clients.requests import ListOffsetsRequest, OffsetFetchRequest
from streams.runtime.kafka.clients.transactions import TransactionalProducer
from streams.runtime.kafka.clients.writer import Identity, Writer, all_of

T = TypeVar("T")

_LATEST, _EARLIEST = -1, -2
_TOOL_PATIENCE = 60  # long enough for another broker to take over from one that has failed


class KafkaBroker:
    """A read that fails is repeated for `patience` seconds."""

    def __init__(self, connection: Connection, patience: float = 3) -> None:
        self._connection, self._group = connection, connection.options.prefix
        self._cluster, self._patience = Cluster(connection), patience
        self._limits: dict[str, int] = {}

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._cluster.close()

    async def describe(self, topics: Sequence[str]) -> dict[str, TopicInfo]:
        found = await self._reading(
            lambda: asyncio.to_thread(admin.describe, self._connection, topics)
        )
        for name, info in found.items():
            if limit := info.config.get("max.message.bytes"):
                self._limits[name] = int(limit)
        return found

    async def cluster(self) -> ClusterInfo:
        return await self._reading(lambda: asyncio.to_thread(admin.cluster, self._connection))

    async def create(
        self, topic: str, partitions: int, replicas: int, config: Mapping[str, str]
    ) -> None:
        await asyncio.to_thread(admin.create, self._connection, topic, partitions, replicas, config)

    async def configure(self, topic: str, config: Mapping[str, str]) -> None:
        await asyncio.to_thread(admin.configure, self._connection, topic, config)

    def message_bytes(self, topic: str) -> int:
        return self._limits.get(topic, DEFAULT_MESSAGE_BYTES)

    async def starts(self, partitions: Sequence[Partition]) -> dict[Partition, int]:
        return await self._offsets(partitions, _EARLIEST, stable=False)

    async def ends(
        self, partitions: Sequence[Partition], stable: bool = False
    ) -> dict[Partition, int]:
        return await self._offsets(partitions, _LATEST, stable)

    async def offset_at(self, partition: Partition, milliseconds: int) -> int:
        end = (await self.ends([partition], stable=True))[partition]
        found = (await self._offsets([partition], max(0, milliseconds), stable=True))[partition]
        return found if found >= 0 else end

    async def fetch(
        self, partition: Partition, offset: int, most_bytes: int = 1 << 20
    ) -> FetchResult:
        request = fetch_request({partition: offset}, most_bytes, most_bytes)

        async def attempt() -> tuple[Any, Any]:
            [address] = await self._cluster.leaders([partition])
            ask = partial(self._cluster.send, address, request, "read", [partition])
            while throttle_seconds(answer := await ask()) and not answer.topics:
                pass  # Over its quota, a client is sent nothing. The broker paces the repeats.
            check(answer.error_code, partition, [partition])
            [(_, [(_, code, _, aborted, data)])] = answer.topics
            check(code, f"{partition} at offset {offset}", [partition])
            return aborted, data

        return unpack(partition, offset, *await self._reading(attempt))

    async def append(self, partition: Partition, messages: Sequence[Message]) -> int:
        writer = Writer(self._cluster, self._limits, Identity())
        return (await self._reading(lambda: writer.write({partition: messages})))[partition]

    async def committed(self, partition: Partition, stable: bool = True) -> GroupOffset | None:
        wanted = [(partition.topic, [partition.partition], {})]  # type: ignore[var-annotated]

        async def attempt() -> GroupOffset | None:
            address = await self._cluster.coordinator(GROUP, self._group)
            request = OffsetFetchRequest(self._group, wanted, stable, {})
            answer = await self._cluster.send(address, request, "group")
            check(answer.error_code, f"the group {self._group}")
            [(_, [(_, offset, _, metadata, code, _)], _)] = answer.topics
            check(code, f"the offset of {partition}")
            return GroupOffset(offset, metadata or "") if offset >= 0 else None

        return await self._reading(attempt)

    async def producer(self, transactional_id: str) -> Producer:
        producer = TransactionalProducer(self._cluster, self._limits, self._group, transactional_id)
        await producer.start()
        return producer

    async def _offsets(
        self, partitions: Sequence[Partition], time: int, stable: bool
    ) -> dict[Partition, int]:
        found: dict[Partition, int] = {}

        async def ask(address: Address, led: list[Partition]) -> None:
            topics = by_topic((at, (at.partition, time)) for at in led)
            request = ListOffsetsRequest(-1, int(stable), topics)
            for topic, results in (
                await self._cluster.send(address, request, "offsets", led)
            ).topics:
                for number, code, offset in results:
                    check(code, at := Partition(topic, number), [at])
                    found[at] = offset

        async def attempt() -> None:
            leaders = await self._cluster.leaders(partitions)
            await all_of(ask(*each) for each in leaders.items())

        await self._reading(attempt)
        return {at: found[at] for at in partitions}

    async def _reading(self, attempt: Callable[[], Awaitable[T]]) -> T:
        return await self._cluster.retrying(attempt, self._patience, repeatable=True)


def with_broker(connection: Connection, work: Callable[[Broker], Awaitable[T]]) -> T:
    """Do a command's work from code that has no event loop. A failure becomes a plain message."""

    async def run() -> T:
        async with KafkaBroker(connection, _TOOL_PATIENCE) as broker:
            return await work(broker)

    try:
        return asyncio.run(run())
    except BrokerError as error:
        raise InputError(f"Kafka at {connection.options.broker}: {error}") from None

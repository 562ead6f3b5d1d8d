"""Writes records to their partitions' leaders, in batches that fit each topic's limit."""

import asyncio
import time
from collections.abc import Awaitable, Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

from aiokafka.record.default_records import DefaultRecordBatchBuilder

from streams.runtime.kafka.broker.interface import (
    DEFAULT_MESSAGE_BYTES,
    BrokerError,
    Message,
    Messages,
    Partition,
    RecordTooLargeError,
    RefusedError,
)
from streams.runtime.kafka.clients.cluster import REQUEST_SECONDS, Address, Cluster, by_topic, check
from streams.runtime.kafka.clients.requests import ProduceRequest

_MOST_BATCH_BYTES = 512 << 10
_LEAST_LIMIT = 4096
_ALL_REPLICAS = -1
# The other partitions of a transaction wait this long for one that has no leader.
_LEADER_SECONDS = 2


class Identity(NamedTuple):
    """Whose records they are. The default is that of a producer without transactions."""

    transactional_id: str | None = None
    producer_id: int = -1
    epoch: int = -1


async def all_of(steps: Iterable[Awaitable[Any]]) -> list[Any]:
    """Run them side by side. An error is raised only when none is under way any more."""
    results = await asyncio.gather(*steps, return_exceptions=True)
    raise_first([each for each in results if isinstance(each, BaseException)])
    return results


def raise_first(failures: Sequence[BaseException]) -> None:
    """A refusal comes first, as it will not pass. It names all the partitions of its kind."""
    if failures:
        first = min(failures, key=lambda each: not isinstance(each, RefusedError))
        if isinstance(first, BrokerError) and first.partitions:
            alike = [each for each in failures if type(each) is type(first)]
            first.partitions = [at for each in alike for at in getattr(each, "partitions", ())]
        raise first


class Writer:
    """`limits` holds max.message.bytes by topic. A refusal lowers it, as it may not be readable."""

    def __init__(self, cluster: Cluster, limits: dict[str, int], identity: Identity) -> None:
        self._cluster, self._limits, self._identity = cluster, limits, identity
        self._sequences: dict[Partition, int] = {}

    async def write(self, messages: Messages) -> dict[Partition, int]:
        """Returns each partition's first new offset."""
        left = {at: some for at, some in messages.items() if some}
        firsts: dict[Partition, int] = {}

        async def send_round() -> None:
            leaders = await self._cluster.leaders(left)
            await all_of(map(partial(self._send, left, firsts), leaders.items()))

        while left:
            await self._cluster.retrying(send_round, _LEADER_SECONDS)
        return firsts

    async def _send(
        self,
        left: dict[Partition, Sequence[Message]],
        firsts: dict[Partition, int],
        led: tuple[Address, list[Partition]],
    ) -> None:
        """One batch for each of a leader's partitions. What it takes leaves `left`."""
        address, partitions = led
        batches = {at: self._batch(at, left[at]) for at in partitions}
        topics = by_topic((at, (at.partition, data)) for at, (_, data) in batches.items())
        writer = self._identity.transactional_id
        request = ProduceRequest(writer, _ALL_REPLICAS, REQUEST_SECONDS * 900, topics)
        channel = "produce" if writer else "append"  # so that no decision waits for a checkpoint
        answer = await self._cluster.send(address, request, channel, partitions)
        failures = []
        for topic, results in answer.topics:
            for number, code, offset in results:
                count, data = batches[at := Partition(topic, number)]
                try:
                    check(code, at, [at])
                except BrokerError as error:
                    if isinstance(error, RecordTooLargeError):
                        self._limits[topic] = max(_LEAST_LIMIT, len(data) // 2)
                        if count > 1 and len(data) > _LEAST_LIMIT:
                            continue
                    failures.append(error)
                    continue
                firsts.setdefault(at, offset)
                self._sequences[at] = (self._sequences.get(at, 0) + count) % 2**31
                if rest := left.pop(at)[count:]:
                    left[at] = rest
        raise_first(failures)

    def _batch(self, partition: Partition, messages: Sequence[Message]) -> tuple[int, bytes]:
        """How many of the first messages fit one batch, which is at least one, and its bytes."""
        writer, producer_id, epoch = self._identity
        limit = min(self._limits.get(partition.topic, DEFAULT_MESSAGE_BYTES), _MOST_BATCH_BYTES)
        sequence = self._sequences.get(partition, 0) if writer else -1
        builder = DefaultRecordBatchBuilder(2, 0, bool(writer), producer_id, epoch, sequence, limit)
        append, now, count = builder.append, int(time.time() * 1000), 0
        for key, value, timestamp, headers in messages:
            if append(count, timestamp or now, key, value, headers) is None:
                break
            count += 1
        return count, bytes(builder.build())

"""A producer whose transactions hold records and input offsets, fenced by the group's generation.

A request that gets no answer is never repeated: it might still arrive, and end the next transaction
half way. The commit fails instead, and a new producer of the same id fences this one.
"""

import asyncio
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from aiokafka import errors
from aiokafka.protocol.transaction import (
    AddOffsetsToTxnRequest,
    EndTxnRequest,
    InitProducerIdRequest,
)

from streams.runtime.kafka.broker.interface import (
    BrokerError,
    GroupOffset,
    Membership,
    Messages,
    Partition,
    RefusedError,
)
from streams.runtime.kafka.clients.cluster import (
    COMMIT_SECONDS,
    GROUP,
    REQUEST_SECONDS,
    TRANSACTION,
    TRANSACTION_SECONDS,
    Cluster,
    by_topic,
    check,
)
from streams.runtime.kafka.clients.requests import AddPartitionsToTxnRequest, TxnOffsetCommitRequest
from streams.runtime.kafka.clients.writer import Identity, Writer, all_of

# A transaction that has to wait for a quota gets the first of these that the broker allows.
_THROTTLED_SECONDS = 300, 60


class TransactionalProducer:
    def __init__(
        self, cluster: Cluster, limits: dict[str, int], group: str, transactional_id: str
    ) -> None:
        self._cluster, self._limits, self._group = cluster, limits, group
        self._id = transactional_id

    async def start(self) -> None:
        """Fence the earlier producers of this id, and agree on a time limit with the broker."""
        self._is_throttled = self._cluster.is_throttled
        for seconds in _THROTTLED_SECONDS if self._is_throttled else ():
            with suppress(RefusedError):
                return await self._start(seconds)
        return await self._start(TRANSACTION_SECONDS)

    async def _start(self, seconds: int) -> None:
        async def attempt() -> Any:
            address = await self._cluster.coordinator(TRANSACTION, self._id)
            request = InitProducerIdRequest(self._id, seconds * 1000)
            answer = await self._cluster.send(address, request, "transaction")
            check(answer.error_code, f"the transactional id {self._id}")
            return answer

        answer = await self._cluster.retrying(attempt, REQUEST_SECONDS)
        self._identity = Identity(self._id, answer.producer_id, answer.producer_epoch)
        self._writer = Writer(self._cluster, self._limits, self._identity)
        self._seconds = seconds - (TRANSACTION_SECONDS - COMMIT_SECONDS)

    async def commit(
        self, messages: Messages, offsets: Mapping[Partition, GroupOffset], membership: Membership
    ) -> None:
        if self._is_throttled != self._cluster.is_throttled:
            await self.start()
        try:
            async with asyncio.timeout(self._seconds):
                if topics := by_topic((at, (at.partition,)) for at in messages if messages[at]):
                    request = AddPartitionsToTxnRequest(*self._identity, topics)
                    await self._ask(TRANSACTION, request, _check_each)
                request = AddOffsetsToTxnRequest(*self._identity, self._group)
                adding = self._ask(TRANSACTION, request, _check_whole)
                await all_of([self._writer.write(messages), adding])
                # Not beside the records: a broker verifies one write of a transaction at a time,
                # and fails the earlier one.
                await self._send(offsets, membership)
                await self._ask(TRANSACTION, EndTxnRequest(*self._identity, True), _check_whole)
        except TimeoutError:
            raise BrokerError(f"a transaction took more than {self._seconds} s") from None

    async def _send(self, offsets: Mapping[Partition, GroupOffset], membership: Membership) -> None:
        entries = by_topic([(at, (at.partition, *offset)) for at, offset in offsets.items()])
        topics: list[Any] = [(topic, partitions, {}) for topic, partitions in entries]
        request = TxnOffsetCommitRequest(
            self._id, self._group, *self._identity[1:], *membership, None, topics, {}
        )
        await self._ask(GROUP, request, _check_each)

    async def _ask(self, kind: int, request: Any, checked: Callable[[Any], None]) -> None:
        async def attempt() -> None:
            address = await self._cluster.coordinator(kind, self._id if kind else self._group)
            checked(await self._cluster.send(address, request, "transaction"))

        await self._cluster.retrying(attempt, COMMIT_SECONDS)


def _check_whole(answer: Any) -> None:
    check(answer.error_code, "the transaction")


def _check_each(answer: Any) -> None:
    for topic, partitions, *_ in answer.topics:
        for number, code in partitions:
            if code:
                _check_partition(Partition(topic, number), code)


def _check_partition(partition: Partition, code: int) -> None:
    """A coordinator repeats the error of a whole request for each partition in it."""
    if code == errors.UnknownTopicOrPartitionError.errno:
        raise BrokerError(f"there is no partition {partition}", [partition])
    if code == errors.TopicAuthorizationFailedError.errno:
        check(code, partition, [partition])
    elif code != errors.OperationNotAttempted.errno:
        check(code, "the transaction")

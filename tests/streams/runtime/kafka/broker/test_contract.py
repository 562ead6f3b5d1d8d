"""One suite for both brokers, so that what is tested in memory also holds on Kafka."""

import asyncio
import re
import time
from contextlib import closing

import pytest
from aiokafka import AIOKafkaConsumer
from kafka import KafkaAdminClient, TopicPartition

from streams.runtime.kafka.broker.interface import (
    NO_MEMBERSHIP,
    BrokerError,
    GroupOffset,
    Membership,
    OutOfRangeError,
    Partition,
    RebalancedError,
    RecordTooLargeError,
    RefusedError,
    UnstableOffsetError,
    read,
    span,
    stable_offset,
)
from streams.runtime.kafka.broker.memory import MemoryBroker, MemoryCluster
from streams.runtime.kafka.clients.broker import KafkaBroker
from streams.runtime.kafka.clients.cluster import Cluster
from streams.runtime.kafka.clients.connection import Connection
from streams.runtime.kafka.clients.transactions import EndTxnRequest
from streams.runtime.kafka.options import BrokerOptions
from tests.streams.runtime.kafka.tools import NEEDS_BROKER


class InMemory:
    def __init__(self):
        self._cluster = MemoryCluster()
        self.broker = MemoryBroker(self._cluster)

    async def join(self, topic):
        return self._cluster.rebalance(["a"])[0]

    def delete_before(self, partition, offset):
        self._cluster.logs[partition].delete_before(offset)

    def lose_the_end_of_transactions(self):
        async def network(step):
            if step == "end":
                raise BrokerError("lost")

        self.broker.network = network

    async def close(self):
        pass


class OnKafka:
    def __init__(self, address, group):
        self._connection = Connection(BrokerOptions(broker=address, prefix=group))
        self.broker, self._member = KafkaBroker(self._connection, patience=60), None

    async def join(self, topic):
        if self._member:
            await self._member.stop()
        options = self._connection.client_options() | {"enable_auto_commit": False}
        self._member = AIOKafkaConsumer(topic, group_id=self._connection.options.prefix, **options)
        await self._member.start()
        return Membership(self._member._coordinator.generation, self._member._coordinator.member_id)

    def delete_before(self, partition, offset):
        with closing(KafkaAdminClient(**self._connection.client_options())) as admin:
            admin.delete_records({TopicPartition(*partition): offset})

    def lose_the_end_of_transactions(self):
        send = self.broker._cluster.send

        async def lossy(address, request, *more):
            if isinstance(request, EndTxnRequest):
                raise BrokerError("lost")
            return await send(address, request, *more)

        self.broker._cluster.send = lossy

    async def close(self):
        if self._member:
            await self._member.stop()
        await self.broker.__aexit__()


@pytest.fixture(params=["memory", pytest.param("kafka", marks=NEEDS_BROKER)])
def check(request):
    """Runs a coroutine function on the broker's world and the two partitions of a new topic."""
    name = re.sub(r"\W", "", request.node.name)[:90]
    address = request.param == "kafka" and request.getfixturevalue("broker").address

    async def run(test, config):
        world = OnKafka(address, name) if address else InMemory()
        try:
            await world.broker.create(name, 2, 1, config)
            await world.broker.ends(partitions := [Partition(name, 0), Partition(name, 1)])
            await world.broker.committed(partitions[0])  # the first use makes Kafka's own topic
            await test(world, world.broker, *partitions)
        finally:
            await world.close()

    return lambda test, **config: asyncio.run(run(test, config))


def messages(*values, timestamp=None):
    return [(b"key", value, timestamp, []) for value in values]


async def values(broker, partition):
    lists = read(broker, partition, *await span(broker, partition))
    return [record.value async for records in lists for record in records]


async def producer(broker, name):
    """The first one has to wait until Kafka has made its own topic."""
    for _ in range(30):
        try:
            return await broker.producer(name)
        except BrokerError:
            continue
    raise TimeoutError


def test_records_come_back_as_they_were_written(check):
    async def test(_, broker, a, b):
        then = int(time.time() * 1000) - 5000
        written = [
            (b"k", b"v", then, [("h", b"1")]),
            (None, b"", then + 1, []),
            (b"k", None, then + 9, []),
        ]
        assert [await broker.append(a, written[:1]), await broker.append(a, written[1:])] == [0, 1]
        fetched = await broker.fetch(a, 0)
        assert [(r.key, r.value, r.timestamp, list(r.headers)) for r in fetched.records] == written
        assert [record.offset for record in (await broker.fetch(a, 2)).records] == [2]
        assert (fetched.stop, await broker.ends([a, b])) == (3, {a: 3, b: 0})
        assert (await broker.fetch(a, 3))[1:4] == (3, 3, [])
        assert [await broker.offset_at(a, then + step) for step in (0, 2, 10)] == [0, 2, 3]

    check(test)


def test_topics_are_described_created_once_and_configured(check):
    async def test(_, broker, a, b):
        await broker.create(a.topic, 5, 1, {})
        [info] = (await broker.describe([a.topic, "absent"])).values()
        assert (info.partitions, info.replicas, info.config["retention.ms"]) == (2, 1, "777000")
        await broker.configure(a.topic, {"max.message.bytes": "50000"})
        while broker.message_bytes(a.topic) != 50_000:
            assert (await broker.describe([a.topic]))[a.topic].id == info.id
        cluster = await broker.cluster()
        assert (cluster.brokers, cluster.config["group.min.session.timeout.ms"]) == (1, "6000")
        with pytest.raises(RefusedError):
            await broker.create("copied", 1, 3, {})

    check(test, **{"retention.ms": "777000"})


def test_deleted_and_future_offsets_are_out_of_range(check):
    async def test(world, broker, a, b):
        await broker.append(a, messages(b"1", b"2", b"3"))
        world.delete_before(a, 2)
        assert (await span(broker, a), await values(broker, a)) == ((2, 3), [b"3"])
        for offset in (1, 99):
            with pytest.raises(OutOfRangeError):
                await broker.fetch(a, offset)

    check(test)


def test_a_transaction_commits_records_and_offsets_together(check):
    async def test(world, broker, a, b):
        assert await broker.committed(a) is None
        writer, membership = await producer(broker, a.topic), await world.join(a.topic)
        for offset in (5, 6):
            offsets = {a: GroupOffset(offset, "é x=1"), b: GroupOffset(1, "")}
            await writer.commit({a: messages(b"1"), b: messages(b"2", b"3")}, offsets, membership)
        await writer.commit({}, {b: GroupOffset(2, "")}, membership)
        assert [await stable_offset(broker, at) for at in (a, b)] == [(6, "é x=1"), (2, "")]
        assert [await values(broker, at) for at in (a, b)] == [[b"1"] * 2, [b"2", b"3"] * 2]
        assert await broker.ends([a]) == {a: 4}  # a marker takes an offset

    check(test)


def test_an_open_transaction_hides_what_follows_until_its_id_is_fenced(check):
    async def test(world, broker, a, b):
        writer = await producer(broker, a.topic)
        await writer.commit({}, {b: GroupOffset(1, "")}, NO_MEMBERSHIP)
        world.lose_the_end_of_transactions()
        with pytest.raises(BrokerError, match="lost"):
            await writer.commit({a: messages(b"open")}, {b: GroupOffset(2, "")}, NO_MEMBERSHIP)
        await broker.append(a, messages(b"later"))
        assert (await broker.ends([a], stable=True), await broker.ends([a])) == ({a: 0}, {a: 2})
        assert (await broker.fetch(a, 0)).stop == 0
        with pytest.raises(UnstableOffsetError):
            await broker.committed(b)
        assert await broker.committed(b, stable=False) == (1, "")
        await producer(broker, a.topic)
        assert (await values(broker, a), await stable_offset(broker, b)) == ([b"later"], (1, ""))

    check(test)


def test_a_later_producer_or_generation_fences_the_earlier(check):
    async def test(world, broker, a, b):
        old, old_membership = await producer(broker, a.topic), await world.join(a.topic)
        new, membership = await producer(broker, a.topic), await world.join(a.topic)
        work = {a: messages(b"zombie")}, {b: GroupOffset(9, "")}
        with pytest.raises(BrokerError):
            await old.commit(*work, membership)
        with pytest.raises(RebalancedError):
            await new.commit(*work, old_membership)
        await producer(broker, a.topic)
        assert (await values(broker, a), await stable_offset(broker, b)) == ([], None)

    check(test)


def test_many_records_fit_an_unknown_limit_and_one_too_large_names_its_partition(check):
    async def test(_, broker, a, b):
        many, offsets = [b"%0100d" % i for i in range(8000)], {a: GroupOffset(1, "")}
        writer = await producer(broker, a.topic)
        await writer.commit({a: messages(*many)}, offsets, NO_MEMBERSHIP)
        assert await values(broker, a) == many
        with pytest.raises(RecordTooLargeError) as refusal:
            await writer.commit(
                {a: messages(b"1"), b: messages(b"x" * 70_000)}, offsets, NO_MEMBERSHIP
            )
        assert list(refusal.value.partitions) == [b]
        assert broker.message_bytes(a.topic) < 70_000

    check(test, **{"max.message.bytes": "65536"})


def test_an_old_timestamp_can_be_refused(check):
    async def test(_, broker, a, b):
        with pytest.raises(RefusedError) as refusal:
            await broker.append(a, messages(b"old", timestamp=1000))
        assert list(refusal.value.partitions) == [a]

    check(test, **{"message.timestamp.before.max.ms": "60000"})


@pytest.mark.parametrize("check", [pytest.param("kafka", marks=NEEDS_BROKER)], indirect=True)
def test_a_healthy_broker_is_sent_a_transactions_records_once(check, monkeypatch):
    """Kafka fails one of two writes that it verifies at once, and the repeat costs 50 ms."""
    refused, original = [], Cluster.forget
    monkeypatch.setattr(Cluster, "forget", lambda *it: refused.append(it) or original(*it))

    async def test(world, broker, source, target):
        writer = await producer(broker, source.topic)
        for offset in range(1, 151):
            offsets = {source: GroupOffset(offset, "")}
            await writer.commit({target: messages(b"v")}, offsets, NO_MEMBERSHIP)
            if offset == 1:  # A new broker is still choosing coordinators.
                refused.clear()
        assert not refused

    check(test)

"""The worker's fetcher, on a real broker."""

import asyncio
import time

import pytest
from aiokafka.record.default_records import DefaultRecordBatchBuilder
from kafka import TopicPartition

from streams.runtime.kafka.broker.interface import OutOfRangeError, Partition, RefusedError
from streams.runtime.kafka.clients.broker import KafkaBroker
from streams.runtime.kafka.clients.cluster import Cluster
from streams.runtime.kafka.clients.fetcher import Fetcher
from streams.runtime.kafka.clients.records import unpack
from streams.runtime.kafka.tasks.record_queue import RecordQueue
from tests.streams.runtime.kafka.tools import NEEDS_BROKER

pytestmark = NEEDS_BROKER
NEVER = 3600


class Reading:
    """Partitions that are read from their start, and the values that have come from each."""

    def __init__(self, connection, interval):
        self.broker, self.queues, self.values = KafkaBroker(connection, patience=60), {}, {}
        self.fetcher = Fetcher(Cluster(connection), lambda: self.queues, interval)

    def start(self, *partitions):
        for at in partitions:
            self.queues[at], self.values[at] = RecordQueue(), []
            self.queues[at].restart(0)

    async def write(self, at, *values):
        await self.broker.append(at, [(None, value, None, []) for value in values])

    async def poll(self, taking=None):
        for fetched in await self.fetcher.poll():
            self.queues[fetched.partition].receive(fetched)
        for at in taking or self.queues:
            self.values[at] += [record.value for record in self.queues[at].take()[0]]

    async def until(self, at, count, taking=None):
        while len(self.values[at]) < count:
            await self.poll(taking)


@pytest.fixture
def check(pipeline):
    async def run(test, interval):
        reading = Reading(pipeline.connection, interval)
        async with asyncio.timeout(120), reading.broker:
            await test(reading, *pipeline.topic_set.partitions("queries"))
            await reading.fetcher.close()

    return lambda test, interval=0.001: asyncio.run(run(test, interval))


def test_records_gather_after_a_small_fetch_and_not_after_an_empty_one_or_a_backlog(check):
    async def test(reading, a, b):
        reading.start(a, b)
        for _ in range(3):
            await reading.poll()
        for count, size in enumerate((300_000, 300_000, 10), 1):
            await reading.write(a, b"x" * size)
            await reading.until(a, count)
        await reading.write(a, b"late")
        for _ in range(5):
            await reading.poll()
        assert [*map(len, reading.values[a])] == [300_000, 300_000, 10]

    check(test, interval=NEVER)


def test_a_batch_larger_than_a_fetch_does_not_wait_for_another_partitions_backlog(check):
    async def test(reading, *_):
        await reading.broker.create("oversized", 2, 1, {"max.message.bytes": "9000000"})
        busy, large = Partition("oversized", 0), Partition("oversized", 1)
        await reading.broker.ends([busy, large])
        await reading.write(busy, *[b"x" * 100_000] * 100)
        await reading.write(large, b"y" * 5_000_000)
        reading.start(busy, large)
        await reading.until(large, 1)
        assert 0 < len(reading.values[busy]) < 50
        await reading.until(busy, 100)

    check(test)


def test_a_queue_that_nobody_takes_from_stops_filling_and_holds_up_no_other(check):
    async def test(reading, stuck, other):
        backlog = [b"%0100000d" % i for i in range(100)]
        await reading.write(stuck, *backlog)
        reading.start(stuck, other)
        for count in range(1, 21):
            await reading.write(other, b"x")
            await reading.until(other, count, taking=[other])
        assert reading.queues[stuck].end == 100
        await reading.poll()
        assert 0 < len(reading.values[stuck]) < 70
        await reading.until(stuck, 100)
        assert reading.values[stuck] == backlog

    check(test)


def test_a_fetch_that_is_dropped_on_its_way_comes_again(check):
    async def test(reading, a, _):
        await reading.write(a, b"only")
        reading.start(a)
        while not await reading.fetcher.poll():
            pass
        await reading.until(a, 1)
        assert reading.values[a] == [b"only"]

    check(test)


def test_a_missing_topic_or_deleted_records_stop_only_their_own_partition(check, pipeline):
    async def test(reading, deleted, sound):
        await reading.write(deleted, b"1", b"2")
        pipeline.admin.delete_records({TopicPartition(*deleted): 1})
        await reading.write(sound, b"1")
        reading.start(absent := Partition("a-topic-made-later", 0), deleted, sound)
        await reading.until(sound, 1, taking=[sound])
        with pytest.raises(OutOfRangeError, match=f"{deleted} no longer holds offset 0"):
            await reading.poll()
        assert await reading.broker.describe([absent.topic]) == {}

        reading.queues[deleted].restart(1)
        await reading.broker.create(absent.topic, 1, 1, {})
        await reading.write(absent, b"new")
        await reading.until(absent, 1)
        assert reading.values == {absent: [b"new"], deleted: [b"2"], sound: [b"1"]}

    check(test)


def test_records_before_a_damaged_batch_are_read_and_then_its_place_is_named():
    def batch(offset):
        builder = DefaultRecordBatchBuilder(2, 0, False, -1, -1, -1, 1000)
        builder.append(0, int(time.time() * 1000), None, b"value", [])
        return offset.to_bytes(8) + bytes(builder.build())[8:]

    at, damaged = Partition("t", 3), batch(8).replace(b"value", b"vague")
    fetched = unpack(at, 7, [], batch(7) + damaged + batch(9))
    assert ([record.offset for record in fetched.records], fetched.stop) == ([7], 8)
    with pytest.raises(RefusedError, match=f"{at} cannot be read at offset 8"):
        unpack(at, 8, [], damaged + batch(9))

"""What the Kafka benchmarks share: a broker, generated events, and a quick producer."""

import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import msgspec
import psutil
from confluent_kafka import Consumer, Producer, TopicPartition
from kafka.partitioner.default import murmur2

from deploy.local_kafka import QUICK_START, LocalKafka
from deploy.local_pipeline import LocalPipeline
from streams.simulation.marketplace import marketplace
from streams.simulation.params import MarketParams


class Event(NamedTuple):
    key: bytes
    line: bytes


class _Keyed(msgspec.Struct):
    market: str = ""
    graph: str = "default"


@contextmanager
def scratch_broker(
    properties: dict[str, object] | None = None, tuning: Sequence[str] = QUICK_START
) -> Iterator[tuple[LocalKafka, Path]]:
    with (
        TemporaryDirectory(prefix="kafka-") as folder,
        LocalKafka(Path(folder), properties=properties, tuning=tuning) as broker,
    ):
        yield broker, Path(folder)


def events_of(pieces: Iterable[bytes]) -> Iterator[Event]:
    decode = msgspec.json.Decoder(_Keyed).decode
    for piece in pieces:
        for line in piece.splitlines():
            keyed = decode(line)
            yield Event((keyed.market or keyed.graph).encode(), line)


def market_events(queries: int, markets: int, **sizes: Any) -> tuple[list[Event], list[Event]]:
    """The budgets and bids, and then the queries. As many partitions get one market each."""
    names = (f"shard-{number}".encode() for number in range(100 * markets))
    name_at = {(murmur2(name) & 0x7FFFFFFF) % markets: name for name in names}
    log = b"".join(marketplace(MarketParams(queries=queries, markets=markets, **sizes), seed=1))
    for partition, name in name_at.items():
        log = log.replace(b'"market-%d"' % partition, b'"%s"' % name)
    events = list(events_of([log]))
    return events[:-queries], events[-queries:]


class Load:
    """Sends one event a record with librdkafka, which takes little from what is being measured."""

    def __init__(self, pipeline: LocalPipeline, **options: object) -> None:
        self._topic_set = pipeline.topic_set
        common = {"bootstrap.servers": pipeline.address, "partitioner": "murmur2", "log_level": 2}
        self.producer = Producer(common | {"enable.idempotence": True} | options)

    def send(self, role: str, events: Iterable[Event]) -> None:
        topic = self._topic_set.topic(role)
        for count, (key, line) in enumerate(events, 1):
            self.producer.produce(topic, line, key)
            if count % 50_000 == 0:
                self.producer.flush()
        self.producer.poll(0)


@contextmanager
def held_back(pipeline: LocalPipeline, queries: Iterable[Event]) -> Iterator[None]:
    """Put queries on the topic in a transaction, so that all appear at the end of the `with`."""
    load = Load(pipeline, **{"transactional.id": "load", "transaction.timeout.ms": 600_000})
    load.producer.init_transactions()
    load.producer.begin_transaction()
    load.send("queries", queries)
    load.producer.flush()
    yield
    load.producer.commit_transaction()


@contextmanager
def decision_reader(pipeline: LocalPipeline) -> Iterator[Consumer]:
    """A consumer of the committed decisions, from the first."""
    options = {"bootstrap.servers": pipeline.address, "group.id": "benchmark", "log_level": 3}
    consumer = Consumer(options | {"enable.auto.commit": False, "fetch.queue.backoff.ms": 10})
    consumer.assign([TopicPartition(*at, 0) for at in pipeline.topic_set.partitions("decisions")])
    try:
        yield consumer
    finally:
        consumer.close()


def cpu_of(pid: int) -> float:
    """The CPU seconds of a process, with those of its children."""
    process = psutil.Process(pid)
    return sum(sum(each.cpu_times()[:4]) for each in [process, *process.children(recursive=True)])


def paced(seconds: float, step: float) -> Iterator[int]:
    """Counts from 0, once every `step` seconds. After a delay it catches up."""
    started = time.monotonic()
    for count in range(round(seconds / step)):
        time.sleep(max(0, started + count * step - time.monotonic()))
        yield count

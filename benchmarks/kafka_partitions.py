"""The latency of decisions with 64 busy partitions against that with 4, at 2,000 queries a second.

Both serve the same 64 markets. They take turns on one broker, so that a slow spell of the machine
hits both. Its Java has Kafka's usual collector, as one long pause would set either p99, and a first
round that does not count lets it compile. A measurement is long enough for every partition to write
its snapshots and a checkpoint.
"""

import argparse
import asyncio
import gc
import sys
from collections import defaultdict, deque
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np

from benchmarks.harness import report
from benchmarks.kafka_latency import delays
from benchmarks.kafka_load import (
    Event,
    Load,
    cpu_of,
    decision_reader,
    market_events,
    scratch_broker,
)
from deploy.local_kafka import SHORT_PAUSES
from deploy.local_pipeline import LocalPipeline
from streams.runtime.kafka.clients.cluster import Cluster
from streams.runtime.kafka.clients.writer import Identity, Writer

RATE = 2000
SIZES = (4, 64)
WARM_UP_SECONDS = 8


class BatchedLoad(Load):
    """Sends one request for all partitions, as Java's producer does. librdkafka sends one for each,
    which with 64 of them takes processor time from the worker and the broker."""

    def __init__(self, pipeline: LocalPipeline) -> None:
        self._pipeline, self._waiting = pipeline, deque[tuple[str, Event]]()
        self._is_open, threads = True, ThreadPoolExecutor()
        self._running = threads.submit(asyncio.run, self._write())

    def send(self, role: str, events: Iterable[Event]) -> None:
        self._waiting.extend((role, event) for event in events)

    def close(self) -> None:
        self._is_open = False
        self._running.result()

    async def _write(self) -> None:
        writer = Writer(cluster := Cluster(self._pipeline.connection), {}, Identity())
        while self._is_open:
            await asyncio.sleep(0.005)
            messages = defaultdict(list)
            for role, (key, line) in (self._waiting.popleft() for _ in range(len(self._waiting))):
                messages[self._pipeline.topic_set.partition_for(role, key)].append(
                    (key, line, None, [])
                )
            await writer.write(messages)
        await cluster.close()


def measure(pipeline: LocalPipeline, seconds: float) -> tuple[list[float], float]:
    """Each query's delay, and the share of a core that the worker took."""
    total = round(RATE * (WARM_UP_SECONDS + seconds + 1))
    setup, asked = market_events(total, max(SIZES), advertisers=40, keywords=100)
    gc.freeze()  # a pause of this process would count as the worker's
    worker, load, queries = pipeline.worker("--every", 0), Load(pipeline), iter(asked)
    load.send("queries", setup)
    load.producer.flush()
    pipeline.drain(worker)
    with decision_reader(pipeline) as consumer, closing(BatchedLoad(pipeline)) as load:
        delays(load, consumer, queries, iter(()), WARM_UP_SECONDS, RATE)
        before = cpu_of(worker.process.pid)
        found = delays(load, consumer, queries, iter(()), seconds, RATE)
    return found, (cpu_of(worker.process.pid) - before) / seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60, help="of each measurement")
    parser.add_argument("--rounds", type=int, default=2)
    wish, found, cores = parser.parse_args(), defaultdict(list), {}
    sys.setswitchinterval(0.0005)  # or the load's thread would wait for this one
    with scratch_broker(tuning=SHORT_PAUSES) as (broker, folder):
        for turn, size in enumerate(SIZES * (1 + wish.rounds)):
            with LocalPipeline(broker, folder, f"partitions{turn}", size) as pipeline:
                some, cores[size] = measure(pipeline, wish.seconds)
                found[size] += some if turn >= len(SIZES) else []
    p99 = {size: np.percentile(found[size], 99) for size in SIZES}
    for size in SIZES:
        detail = (
            f"p50 {1000 * np.median(found[size]):.0f} ms; the worker took {cores[size]:.2f} cores"
        )
        report(f"{size} partitions: p99", 1000 * p99[size], "ms", detail=detail)
    report("p99 with 64 partitions over that with 4", p99[64] / p99[4], at_most=2)


if __name__ == "__main__":
    main()

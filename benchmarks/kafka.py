"""A worker's events per CPU-second beside its peers', on a real broker.

All run exactly once, read one query a record, and must make the same decisions. The worker writes a
checkpoint of each partition every second. A measurement takes only seconds, so they take turns, and
the median of each counts.
"""

import argparse
import subprocess
import sys
from collections import defaultdict
from itertools import islice
from statistics import median
from typing import Any

import msgspec
from confluent_kafka import Consumer

from benchmarks.harness import report
from benchmarks.kafka_load import (
    Event,
    Load,
    cpu_of,
    decision_reader,
    held_back,
    market_events,
    scratch_broker,
)
from deploy.local_pipeline import LocalPipeline
from deploy.local_release import released_source

MARKETS = PARTITIONS = 4
WARM_UP, ROUNDS = 2000, 5
QUERIES = {"tradewind": 600_000, "released": 600_000, "quix": 200_000, "faust": 20_000}
PEERS = {
    "released": ("the released version, which has no checkpoints", 1),
    "quix": ("Quix Streams", 2),
    "faust": ("an idiomatic Faust agent", 20),
}
_PATIENCE = 300

Decisions = dict[str, list[Any]]


def start(name: str, pipeline: LocalPipeline) -> int:
    if name == "tradewind":
        flags = ["--every", 0, "--checkpoint-interval", 1]  # the peers run no jobs either
        return pipeline.worker(*flags).process.pid
    if name == "released":
        return pipeline.worker("--every", 0, name=name, source=released_source()).process.pid
    program = "from benchmarks.kafka_peers import main; main()"
    command = [sys.executable, "-Wignore", "-c", program, name, pipeline.address, pipeline.prefix]
    process = subprocess.Popen([*command, pipeline.folder], stdout=subprocess.DEVNULL)
    pipeline.callback(process.wait)
    pipeline.callback(process.kill)
    return process.pid


def read(consumer: Consumer, count: int) -> list[bytes]:
    lines: list[bytes] = []
    while len(lines) < count:
        if not (messages := consumer.consume(min(count - len(lines), 10_000), _PATIENCE)):
            sys.exit(f"only {len(lines):,} of {count:,} decisions came")
        lines += [message.value() for message in messages]
    return lines


def measure(
    name: str, pipeline: LocalPipeline, setup: list[Event], queries: list[Event]
) -> tuple[float, Decisions]:
    """Start-up is left out: the clock runs from when the queries appear to the last decision."""
    load = Load(pipeline)
    load.send("queries", [*setup, *queries[:WARM_UP]])
    load.producer.flush()
    pid = start(name, pipeline)
    with decision_reader(pipeline) as consumer:
        lines = read(consumer, WARM_UP)
        with held_back(pipeline, islice(queries, WARM_UP, WARM_UP + QUERIES[name])):
            before = cpu_of(pid)
        lines += read(consumer, QUERIES[name])
        seconds = cpu_of(pid) - before
    decisions = defaultdict(list)
    for decision in map(msgspec.json.decode, lines):
        decisions[decision["market"]].append((decision["query"], decision["ads"]))
    return QUERIES[name] / seconds, decisions


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", action="append", choices=list(PEERS), help="default: all")
    peers = parser.parse_args().peer or list(PEERS)
    setup, queries = market_events(WARM_UP + max(QUERIES.values()), MARKETS)
    found, decisions = defaultdict(list), {}
    with scratch_broker() as (broker, folder):
        for turn, name in enumerate(["tradewind", *peers] * ROUNDS):
            with LocalPipeline(broker, folder, f"{name}{turn}", PARTITIONS) as pipeline:
                rate, decisions[name] = measure(name, pipeline, setup, queries)
            found[name].append(rate)
            for market, made in decisions[name].items():
                assert made == decisions["tradewind"][market][: len(made)], f"{name} differs"
    rates = {name: median(each) for name, each in found.items()}
    for name, each in found.items():
        detail = f"from {min(each):,.0f} to {max(each):,.0f}"
        report(f"{name}: queries per CPU-second", rates[name], "/s", detail=detail)
    for name in peers:
        title, least = PEERS[name]
        report(f"against {title}", rates["tradewind"] / rates[name], at_least=least)


if __name__ == "__main__":
    main()

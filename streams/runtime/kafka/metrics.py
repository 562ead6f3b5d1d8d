"""What a worker's metrics are made from."""

import asyncio
import logging
import time
from collections.abc import Iterator
from heapq import nsmallest
from typing import NamedTuple

import numpy as np

from algorithms.core.amounts import MICROS
from streams.engine.processor import Processor
from streams.model import rows as kinds
from streams.model.outputs import Rejected
from streams.runtime import metrics
from streams.runtime.kafka.broker.interface import Partition
from streams.runtime.kafka.partition.state import BatchResult
from streams.runtime.metrics import MOST_SERIES, Metrics, Sample

_MARKET_GAUGES = metrics.REVENUE, metrics.ADVERTISERS, metrics.EXHAUSTED, metrics.FILL_RATE
_GUARDS = {
    "guard.ahead": metrics.AHEAD,
    "guard.too_late": metrics.TOO_LATE,
    "guard.duplicates": metrics.DUPLICATES,
}
_WARNING_SECONDS = 60
_GRAPH_GAUGES = metrics.EDGES, metrics.DENSE


class Tally(NamedTuple):
    """What the metrics need of a batch, so that the rest can be freed while it is in the cache."""

    kinds: bytes  # of each row, BAD for a rejected one
    sent: bytes  # each row's timestamp
    rejected: int
    forwarded: int


def tally(result: BatchResult) -> Tally:
    decoded, outputs, _, rejections = result
    rows, rejected = decoded.batch.records, len(rejections)
    applied = rows["kind"]
    if rejections:
        applied = applied.copy()
        applied[list(rejections)] = kinds.BAD
    if placed := outputs.placed():
        rejected += sum(isinstance(each, Rejected) for each in placed.outputs)
    sent = decoded.timestamps[rows["line"]]
    return Tally(applied.tobytes(), sent.tobytes(), rejected, len(decoded.repartitioned_events))


class CommitCounts:
    """Counts all the batches of a transaction at once, which costs little more than one does."""

    def __init__(self) -> None:
        self._waiting: list[Tally] = []

    def add(self, counts: Metrics, tallies: list[Tally]) -> None:
        if tallies and not self._waiting:
            asyncio.get_running_loop().call_soon(self._count, counts, time.time())
        self._waiting += tallies

    def _count(self, counts: Metrics, now: float) -> None:
        each_applied, each_sent, rejected, forwarded = zip(*self._waiting, strict=True)
        self._waiting = []
        applied = np.frombuffer(b"".join(each_applied), kinds.EVENT_ROW["kind"])
        sent = np.frombuffer(b"".join(each_sent), np.int64)
        for kind, count in enumerate(np.bincount(applied).tolist()):
            if count and kind != kinds.BAD:
                counts.add(metrics.EVENTS, count, kinds.KINDS[kind].type)
        counts.add(metrics.REJECTIONS, sum(rejected))
        counts.add(metrics.FORWARDED, sum(forwarded))
        sent = sent[(applied == kinds.QUERY) & (sent > 0)]
        counts.observe(metrics.LATENCY, np.maximum(now - sent / 1000, 0))


class GuardCounts:
    """Passes on what an engine's guards have counted since it was restored."""

    def __init__(self, counts: Metrics, engine: Processor, source: Partition) -> None:
        self._counts, self._engine, self._source = counts, engine, source
        self._seen = {member: engine.total(member) for member in _GUARDS}
        self._warn_at = 0.0

    def update(self) -> None:
        """It looks at every key, so it is not for each batch."""
        for member, metric in _GUARDS.items():
            before, self._seen[member] = self._seen[member], self._engine.total(member)
            if (more := self._seen[member] - before) <= 0:  # a dropped key takes its count along
                continue
            self._counts.add(metric, more)
            if metric is metrics.AHEAD and time.monotonic() >= self._warn_at:
                self._warn_at = time.monotonic() + _WARNING_SECONDS
                logging.getLogger("tradewind").warning(
                    "%s: %d events had a `ts` too far ahead, which did not move their key's time.",
                    *(self._source, more),
                )


def engine_samples(engine: Processor) -> Iterator[Sample]:
    """Of the first keys only, as there may be far more of them than a metric has series."""
    for keys, gauges in ((engine.markets, _MARKET_GAUGES), (engine.graphs, _GRAPH_GAUGES)):
        for gauge in gauges if len(keys) > MOST_SERIES else ():
            yield Sample(metrics.LEFT_OUT, len(keys) - MOST_SERIES, (gauge.name,))
    for name in nsmallest(MOST_SERIES, engine.markets):
        status = engine.markets[name].status()
        yield Sample(metrics.REVENUE, status.revenue / MICROS, (name,))
        yield Sample(metrics.ADVERTISERS, status.advertisers, (name,))
        yield Sample(metrics.EXHAUSTED, status.exhausted, (name,))
        if status.queries:
            yield Sample(metrics.FILL_RATE, status.filled / status.queries, (name,))
    for name in nsmallest(MOST_SERIES, engine.graphs):
        measures = engine.graphs[name].status()
        yield Sample(metrics.EDGES, measures.edges, (name,))
        yield Sample(metrics.DENSE, measures.dense, (name,))
        for watch, value in measures.flows.items():
            yield Sample(metrics.FLOW, value / MICROS, (name, watch))

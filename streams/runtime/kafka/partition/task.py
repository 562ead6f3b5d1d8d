"""Serves one partition of `queries` or `edges` with an engine of its own."""

import asyncio
import logging
import threading
import time
import uuid
import zlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

from streams.codec.encoding import encode_json
from streams.engine.processor import Processor
from streams.engine.routing import Key, graph_key, key_of
from streams.model.errors import InputError
from streams.model.events import SPEND_SUFFIX, SettingsChange
from streams.model.outputs import Report
from streams.model.settings import RawSettings
from streams.runtime import metrics
from streams.runtime.jobs.runner import JobRunner
from streams.runtime.kafka.broker.interface import ConsumerRecord, Partition
from streams.runtime.kafka.checkpoints.offsets import CommittedOffset
from streams.runtime.kafka.checkpoints.state_topic import LastCommit
from streams.runtime.kafka.metrics import CommitCounts, GuardCounts, Tally, tally
from streams.runtime.kafka.partition.checkpointer import Checkpointer
from streams.runtime.kafka.partition.live_jobs import LiveJobs
from streams.runtime.kafka.partition.record_collector import (
    RecordCollector,
    truncate_to_record,
)
from streams.runtime.kafka.partition.settings_log import SettingsVersion
from streams.runtime.kafka.partition.settings_text import differences
from streams.runtime.kafka.partition.state import PartitionState
from streams.runtime.kafka.recovery.history import History
from streams.runtime.kafka.recovery.restore import Fault, Recovered, cache_of, recover
from streams.runtime.kafka.tasks.committer import Committer
from streams.runtime.kafka.tasks.context import WorkerContext
from streams.runtime.kafka.tasks.reads import CommittedReads
from streams.runtime.kafka.tasks.task import Task, Transaction
from streams.state.snapshots import SnapshotStore
from streams.state.urls import open_store

log = logging.getLogger("tradewind")

T = TypeVar("T")


@dataclass(frozen=True)
class EngineSetup:
    """What all of a worker's engines run with."""

    settings: RawSettings
    state: str  # the folder or URL that caches snapshots
    runner: JobRunner
    said: set[str] = field(default_factory=set)  # so that all partitions together say it once
    counts: CommitCounts = field(default_factory=CommitCounts)


class PartitionTask(Task):
    def __init__(self, setup: EngineSetup, context: WorkerContext, source: Partition) -> None:
        super().__init__(context, source)
        self.state: PartitionState | None = None  # None while recovering
        # Held while a thread uses the engine. Even reading a key may move its state.
        self.lock = threading.Lock()
        self.checkpointer: Checkpointer | None = None
        self._setup, self._cache = setup, cache_of(setup.state, context.topic_set, source)
        self._jobs: LiveJobs | None = None
        self._guards: GuardCounts | None = None
        self._counted = 0, 0.0  # the offset and the time of their last update
        self._tick_due = False
        self._reads = CommittedReads(context.compute)

    def tick(self) -> None:
        self._tick_due = True
        self.queue.wake()

    async def first_committer(self, last: CommittedOffset | None) -> Committer:
        """The first release fences by a transactional id for each partition. Taking over under that
        id shuts its workers out, as they refuse the offset that this one commits."""
        if last and last.commit:
            return await super().first_committer(last)
        committer = Committer(self.context.broker, str(self.source))
        await committer.start()
        return committer

    async def restore(self, last: LastCommit) -> Transaction:
        context, started, loop = self.context, time.monotonic(), asyncio.get_running_loop()
        history = await History.read(context.state_topic, self.source)
        is_allowed = await context.state_topic.is_repair_allowed(self.source, last)
        cache = await asyncio.to_thread(self._open_cache)
        recovered = await recover(history, last, cache, partial(self._allow, is_allowed))
        state, epoch = recovered.state, recovered.epoch
        own = [each for each in history.checkpoints if each.epoch == epoch]
        newest = own[-1] if own else None
        checkpointer = Checkpointer(context, self.source, self._cache, newest, self.lock)
        if epoch is None:
            epoch = uuid.uuid4().hex[:8]
            await checkpointer.save_now(state, recovered.job_states, epoch)
        collector = self._collector()
        if state.settings is None or differences(state.settings, self._setup.settings):
            self._change_settings(state, collector)

        def start() -> None:
            wake = partial(loop.call_soon_threadsafe, self.queue.wake)
            self._jobs = LiveJobs(self._setup.runner, context.metrics, recovered.job_states, wake)
            self.state, self.checkpointer = state, checkpointer
            self._guards = GuardCounts(context.metrics, state.engine, self.source)
            self._announce(recovered, time.monotonic() - started)

        offset = CommittedOffset(state.offset, state.output_crc, epoch=epoch)
        return Transaction(offset, collector.messages, start)

    async def process(self, records: Sequence[ConsumerRecord], stop: int) -> Transaction | None:
        state, jobs, collector = self.state, self._jobs, self._collector()
        assert state and jobs and self.committed
        tallies: list[Tally] = []
        if records:
            work = partial(self._apply, state, jobs, records, stop, collector)
            tallies = await self.context.compute.run(work)
        state.offset = stop
        for report in jobs.take_reports():
            collector.add_report(
                report.graph, await self._fitted(report, collector.largest("reports"))
            )
        if self._tick_due:
            self._add_ticks(state, collector)
        if not collector.messages and stop == self.committed.offset:
            return None
        offset = self.committed._replace(offset=stop, output_crc=state.output_crc)
        count = partial(self._setup.counts.add, self.context.metrics, tallies)
        return Transaction(offset, collector.messages, count)

    async def read_committed(self, key: Key, work: Callable[[Processor, dict[str, Any]], T]) -> T:
        """Call `work` with the engine and its offset, when no transaction is under way."""

        def read() -> T:
            assert self.state and self._jobs
            name, engine = key.name + SPEND_SUFFIX * key.is_market, self.state.engine
            with self.lock:
                if (runs := self._jobs.runs_of(name)) and name in engine.graphs:
                    engine.graphs[name].latest_runs = runs
                return work(engine, self.source._asdict() | {"offset": self.state.offset})

        self.queue.wake()
        return await self._reads.add(read)

    async def between_transactions(self, is_last: bool) -> None:
        offset, since = self._counted
        is_due = offset != self.last_offset and (is_last or self._clock() > since + 1)
        if is_due and self._guards and self.lock.acquire(blocking=False):
            try:
                self._guards.update()
            finally:
                self.lock.release()
            self._counted = self.last_offset, self._clock()
        if self.state and self._reads:
            await self._reads.run()
        if self.state and self._jobs and self.checkpointer and self.committed:
            await self.checkpointer.save_if_due(self.state, self._jobs, self.committed, is_last)

    def forget(self) -> None:
        super().forget()
        if self._jobs:
            self._jobs.abandon()
        self.state = self._jobs = self.checkpointer = self._guards = None

    def _collector(self) -> RecordCollector:
        return RecordCollector(self.context.broker, self.context.topic_set, self.source)

    def _open_cache(self) -> SnapshotStore | None:
        with suppress(OSError):  # the first snapshot will say why
            return open_store(self._cache)
        return None

    def _allow(self, is_allowed: bool, fault: Fault) -> None:
        if not is_allowed:
            raise InputError(f"{fault.cause}; `tradewind repair` can mend that")
        log.warning("Repairing %s, as %s: %s.", self.source, *fault)

    def _apply(
        self,
        state: PartitionState,
        jobs: LiveJobs,
        records: Sequence[ConsumerRecord],
        stop: int,
        collector: RecordCollector,
    ) -> list[Tally]:
        with self.lock:
            results = state.run(records, stop, jobs)
        for result in results:
            collector.add_result(result)
            batch = result.decoded.batch
            for row, event in batch.control_events.items():
                if isinstance(event, SettingsChange) and row not in result.rejections:
                    whose = repr(key.name) if (key := key_of(batch, row)) else self.source
                    change = differences(state.settings, event.settings) or "the worker's own"
                    log.info("An event has changed the settings of %s: %s", whose, change)
        return [*map(tally, results)]

    async def _fitted(self, report: Report, largest: int) -> bytes:
        """A report that no record can hold counts as a failure, and goes into the state folder."""
        line, job = encode_json(report), report.job
        if len(line) <= largest:
            return line
        name = f"report-{zlib.crc32(encode_json([report.graph, job])):08x}.json"
        try:
            store = await asyncio.to_thread(open_store, self._cache)
            await asyncio.to_thread(store.put, name, [line])
            note = f"; the job's latest such report is in {store.place_of(name)}"
        except OSError as error:
            note = f", and it could not be written to the state folder: {error}"
        self.context.metrics.add(metrics.JOB_FAILURES, 1, job)
        log.warning("A report of %r is too large for Kafka%s", job, note)
        return truncate_to_record(line, largest, note)

    def _add_ticks(self, state: PartitionState, collector: RecordCollector) -> None:
        """Time reaches the engine as input, or a re-run could not see it."""
        self._tick_due, now = False, round(time.time(), 3)
        for market in state.engine.markets:
            collector.add_tick("market", market, now)
        for graph in state.engine.graphs:
            if not graph_key(graph).is_market:
                collector.add_tick("graph", graph, now)

    def _change_settings(self, state: PartitionState, collector: RecordCollector) -> None:
        if state.settings is not None:
            change = differences(state.settings, self._setup.settings)
            if change not in self._setup.said:
                self._setup.said.add(change)
                log.warning("This worker changes the settings of its partitions: %s", change)
        version = SettingsVersion(state.offset, self._setup.settings, state.changes_made)
        collector.add_change(version)
        state.change(version)

    def _announce(self, recovered: Recovered, seconds: float) -> None:
        self.context.metrics.add(metrics.RECOVERIES, 1)
        self.context.metrics.observe(metrics.RECOVERY_SECONDS, [seconds])
        if offset := recovered.state.offset:
            origin = recovered.origin
            log.info("%s recovered from %s to %d in %.1f s", self.source, origin, offset, seconds)
        if recovered.settled:
            log.warning(
                "%s took the spend of %s from the committed outputs, as a re-run differs.",
                *(self.source, ", ".join(map(repr, recovered.settled[:10]))),
            )

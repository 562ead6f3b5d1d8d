"""Saves a partition's committed state: as checkpoints in Kafka, and as snapshots in the cache."""

import asyncio
import logging
import threading

from algorithms.core.arrays import State
from streams.model.version import RESULTS_VERSION
from streams.runtime import metrics
from streams.runtime.kafka.broker.interface import BrokerError, Partition, stable_offset
from streams.runtime.kafka.checkpoints.offsets import CommittedOffset
from streams.runtime.kafka.checkpoints.store import CheckpointStore, Manifest
from streams.runtime.kafka.partition.live_jobs import LiveJobs
from streams.runtime.kafka.partition.state import PartitionState
from streams.runtime.kafka.tasks.context import WorkerContext
from streams.runtime.kafka.topics import OUTPUTS
from streams.state.urls import open_store

log = logging.getLogger("tradewind")

_GOLDEN_RATIO = 0.618034  # Its multiples fall evenly between two whole numbers, however many.
_RETRY_SECONDS = 5
_ENDS_SECONDS = 1  # the partition stands still meanwhile


class Checkpointer:
    """The partition pauses only while its state is copied. The writing goes on beside it.

    `newest` is its last checkpoint in Kafka, and `cache` names its part of the state folder.
    `lock` keeps other threads from the engine.
    """

    def __init__(
        self,
        context: WorkerContext,
        source: Partition,
        cache: str,
        newest: Manifest | None,
        lock: threading.Lock,
    ) -> None:
        self.newest, self._store = newest, CheckpointStore(context.state_topic, source)
        self._context, self._source, self._cache, self._lock = context, source, cache, lock
        self._clock = asyncio.get_running_loop().time
        self._writing: asyncio.Task[None] | None = None
        self._cached: tuple[str, int, int] | None = None
        self._origin = self._clock() - source.partition * _GOLDEN_RATIO % 1 * self.interval
        self._checkpoint_at = self._next_turn(self.interval)
        self._snapshot_at = self._next_turn(context.options.snapshot_interval)
        self._is_urgent, self._retry_at = False, 0.0

    @property
    def interval(self) -> float:
        """Short enough for the input's retention."""
        info = self._context.topic_set.info_of(self._source.topic)
        kept = int(info.config.get("retention.ms", -1)) / 1000 if info else -1
        wish = self._context.options.checkpoint_interval
        return min(wish, kept / 4) if kept > 0 else wish

    def follow_retention(self) -> None:
        """The input's configuration may have changed."""
        self._checkpoint_at = min(self._checkpoint_at, self._next_turn(self.interval))

    def hurry(self) -> None:
        """Write a checkpoint at the next chance."""
        self._is_urgent = True

    async def save_if_due(
        self, state: PartitionState, jobs: LiveJobs, committed: CommittedOffset, is_last: bool
    ) -> None:
        """Call it only when `state` is what is committed."""
        if self._writing and is_last:
            await self._writing
        if self._writing and not self._writing.done():
            return
        now, newest = self._clock(), self.newest
        # Once a checkpoint holds a change of settings, their log may expire.
        is_due = self._is_urgent or not newest or newest.changes_made != state.changes_made
        if not (is_due or is_last or now >= min(self._checkpoint_at, self._snapshot_at)):
            return
        if now >= self._checkpoint_at:
            is_due, self._checkpoint_at = True, self._next_turn(self.interval)
        if to_cache := now >= self._snapshot_at:
            self._snapshot_at = self._next_turn(self._context.options.snapshot_interval)
        version = committed.epoch, state.offset, state.changes_made
        saved = (newest.epoch, newest.offset, newest.changes_made) if newest else None
        is_due = is_last or (is_due and now >= self._retry_at)
        to_kafka = is_due and version != saved and self._context.state_topic.exists
        if not (to_kafka or ((to_cache or is_last) and version != self._cached)):
            return
        try:
            async with asyncio.timeout(None if is_last else _ENDS_SECONDS):
                outputs = await self._output_ends()
                in_group = await stable_offset(self._context.broker, self._source)
        except (BrokerError, TimeoutError) as error:
            self._note_failure(str(error) or "Kafka is slow to say where the outputs end")
            return
        if in_group and in_group != committed.to_group():
            return  # Another worker has taken over unnoticed, so those ends may follow its outputs.
        copy = await self._copy(state, jobs.save(), committed.epoch, outputs)
        self._writing = asyncio.create_task(self._write_in_background(*copy, to_kafka))
        if is_last:
            await self._writing

    async def save_now(self, state: PartitionState, job_states: State, epoch: str) -> None:
        """The checkpoint that starts an epoch. The epoch must not be committed if this fails."""
        manifest, saved = await self._copy(state, job_states, epoch, await self._output_ends())
        await self._snapshot(manifest, saved)
        if self._context.state_topic.exists:
            await self._checkpoint(manifest, saved)

    def _next_turn(self, interval: float) -> float:
        """Each partition has its own times, as many that saved at once would stall the worker."""
        return self._clock() + interval - (self._clock() - self._origin) % interval

    async def _output_ends(self) -> dict[str, list[int]]:
        topic_set = self._context.topic_set
        ends = await self._context.broker.ends(topic_set.key_partitions(*OUTPUTS))
        return {role: [ends[at] for at in topic_set.key_partitions(role)] for role in OUTPUTS}

    async def _copy(
        self, state: PartitionState, job_states: State, epoch: str, outputs: dict[str, list[int]]
    ) -> tuple[Manifest, State]:
        manifest = Manifest(
            offset=state.offset,
            epoch=epoch,
            results=RESULTS_VERSION,
            changes_made=state.changes_made,
            topic_id=self._context.topic_set.id_of(self._source.topic),
            outputs=outputs,
            gaps=list(state.gaps),
            writer=self._context.id,
        )

        def save() -> State:
            with self._lock:
                return state.save()

        copy = await asyncio.to_thread(save)
        return manifest, {"shard": copy, "jobs": job_states, "epoch": epoch, "outputs": outputs}

    async def _write_in_background(self, manifest: Manifest, saved: State, to_kafka: bool) -> None:
        try:
            if to_kafka:
                await self._checkpoint(manifest, saved)
                starts = await self._context.broker.starts([self._source])
                await self._store.prune(manifest, starts[self._source])
        except BrokerError as error:
            self._note_failure(str(error))
        await self._snapshot(manifest, saved)

    async def _checkpoint(self, manifest: Manifest, saved: State) -> None:
        self._is_urgent = False
        await self._store.write(manifest, saved)
        self.newest = manifest
        self._context.metrics.add(metrics.CHECKPOINTS, 1)

    async def _snapshot(self, manifest: Manifest, saved: State) -> None:
        self._cached = manifest.epoch, manifest.offset, manifest.changes_made
        try:
            # Opened each time, so that a folder that has gone is made again.
            await asyncio.to_thread(lambda: open_store(self._cache).write(manifest.offset, saved))
        except OSError as error:
            self._context.metrics.add(metrics.SNAPSHOT_FAILURES, 1)
            log.warning(
                "%s has no new snapshot, so recovery will be slower: %s", self._source, error
            )

    def _note_failure(self, cause: str) -> None:
        self._is_urgent, self._retry_at = True, self._clock() + _RETRY_SECONDS
        self._context.metrics.add(metrics.CHECKPOINT_FAILURES, 1)
        log.warning("%s has no new checkpoint: %s", self._source, cause)

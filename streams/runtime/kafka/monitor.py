"""Looks at the topics now and then, for what would stop a worker later if nobody acted."""

import logging
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from streams.model.errors import InputError
from streams.runtime import metrics
from streams.runtime.kafka.broker.interface import BrokerError, OutOfRangeError, Partition
from streams.runtime.kafka.checkpoints.store import deleted_checkpoints
from streams.runtime.kafka.partition.task import PartitionTask
from streams.runtime.kafka.provisioning.checks import topic_findings
from streams.runtime.kafka.sources.task import note_missing
from streams.runtime.kafka.tasks.manager import TaskManager
from streams.runtime.kafka.tasks.task import Task
from streams.runtime.metrics import Sample

log = logging.getLogger("tradewind")


class Monitor:
    def __init__(self, manager: TaskManager) -> None:
        self._manager, self._context = manager, manager.context
        self._risks: dict[Partition, bool] = {}
        self._retention_ms: dict[str, int] = {}
        self.missing: set[str] = set()  # the sources' topics that do not exist

    def samples(self) -> Iterator[Sample]:
        for source in list(self._manager.tasks):
            labels = source.topic, str(source.partition)
            yield Sample(metrics.RETENTION_RISK, self._risks.get(source, False), labels)

    async def check_topics(self) -> None:
        """Follow changes of configuration. Raises `InputError` if a topic has been replaced."""
        old = self._context.topic_set
        try:
            found = await self._context.broker.describe(
                list(dict.fromkeys([*map(old.topic, old.info), *self._manager.factories]))
            )
        except BrokerError as error:
            log.warning("The topics' configuration cannot be read: %s", error)
            return
        self._retention_ms = {
            topic: int(info.config.get("retention.ms", -1)) for topic, info in found.items()
        }
        missing = {t for t in self._manager.factories if t not in found and not old.info_of(t)}
        for topic in sorted(missing - self.missing):
            await note_missing(self._context, topic)
        self.missing = missing
        info = {role: found.get(old.topic(role), old.info[role]) for role in old.info}
        for role in info:
            if info[role].id != old.info[role].id:
                raise InputError(f"{old.topic(role)} was made anew; start the worker again")
        self._context.topic_set = new = replace(old, info=info)
        for task in self._manager.tasks.values():
            if isinstance(task, PartitionTask) and task.checkpointer:
                task.checkpointer.follow_retention()
        known = set(topic_findings(old))
        for finding in topic_findings(new):
            if finding not in known:
                log.log(logging.ERROR if finding.is_fatal else logging.WARNING, "%s", finding)

    async def check_retention(self) -> None:
        tasks = list(self._manager.tasks.values())
        with suppress(BrokerError):  # the tasks say so, or the next look will succeed
            await self._check_checkpoints(
                [each for each in tasks if isinstance(each, PartitionTask)]
            )
        with suppress(BrokerError):
            # One that is being restored may not know its offset yet.
            known = [t for t in tasks if (t.committed or t.parked) and not t.is_unreachable]
            starts = await self._context.broker.starts([task.source for task in known])
            for task in known:
                await self._check(task, starts[task.source])

    async def _check_checkpoints(self, tasks: list[PartitionTask]) -> None:
        newest = {t.source: it for t in tasks if t.checkpointer and (it := t.checkpointer.newest)}
        deleted = await deleted_checkpoints(self._context.state_topic, newest) if newest else []
        for task in tasks:
            if task.source in deleted and task.checkpointer:
                log.warning("The checkpoint of %s has been deleted; writing another.", task.source)
                task.checkpointer.newest = None
                task.queue.wake()

    async def _check(self, task: Task, start: int) -> None:
        """Input is needed from the last checkpoint on, or without one from the offset on."""
        needed, what = task.last_offset, "its first unread record"
        checkpointer = task.checkpointer if isinstance(task, PartitionTask) else None
        if checkpointer and checkpointer.newest and checkpointer.newest.offset < needed:
            needed, what = checkpointer.newest.offset, "input that its last checkpoint needs"
        is_at_risk = await self._is_at_risk(task.source, start, needed, task.queue.end or 0)
        if is_at_risk and checkpointer:
            checkpointer.hurry()
            task.queue.wake()
        if is_at_risk and not self._risks.get(task.source):
            log.warning(
                "Retention of %s is about to delete %s, at offset %d. Keep the topic for longer.",
                *(task.source, what, needed),
            )
        self._risks[task.source] = is_at_risk

    async def _is_at_risk(self, source: Partition, start: int, needed: int, end: int) -> bool:
        """Whether the record has used up half its time, or is among the oldest that are left."""
        if needed >= end:
            return False
        if needed < start or (start and needed - start < (end - start) / 4 and end - start > 1000):
            return True
        if (kept := self._retention_ms.get(source.topic, -1)) < 0:
            return False
        try:
            records = (await self._context.broker.fetch(source, needed, 1024)).records
        except OutOfRangeError:
            return True
        return bool(records) and time.time() * 1000 - records[0].timestamp > kept / 2

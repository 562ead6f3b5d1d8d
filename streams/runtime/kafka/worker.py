"""A worker process: it checks the topics, runs the Faust app, and stops in good order."""

import asyncio
import gc
import logging
import signal
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import msgspec

from streams.engine.processor import Processor
from streams.model.errors import InputError
from streams.model.executor_settings import ExecutorSettings
from streams.model.receivers import Receiver
from streams.model.settings import Settings, settings_to_table
from streams.query.warnings import LOOK_SECONDS, Warner, unknown_watches
from streams.runtime import metrics
from streams.runtime.jobs.runner import JobRunner
from streams.runtime.kafka.app import create_app
from streams.runtime.kafka.broker.interface import Broker, BrokerError, RefusedError
from streams.runtime.kafka.clients.broker import KafkaBroker
from streams.runtime.kafka.clients.connection import Connection
from streams.runtime.kafka.clients.faust_adapter import BatchApp
from streams.runtime.kafka.metrics import engine_samples
from streams.runtime.kafka.monitor import Monitor
from streams.runtime.kafka.options import TopicOptions, WorkerOptions
from streams.runtime.kafka.partition.settings_text import differences
from streams.runtime.kafka.partition.task import EngineSetup, PartitionTask
from streams.runtime.kafka.provisioning.checks import broker_findings, report, topic_findings
from streams.runtime.kafka.provisioning.discovery import discover
from streams.runtime.kafka.services.notifier import Notifier
from streams.runtime.kafka.services.questions import WorkerEngines
from streams.runtime.kafka.tasks.context import WorkerContext
from streams.runtime.kafka.tasks.manager import TaskFactory, TaskManager
from streams.runtime.kafka.topics import INPUTS, TopicSet
from streams.runtime.kafka.warmup import warm_up
from streams.runtime.metrics import Metrics, Sample
from streams.runtime.notifications.delivery import Endpoint

log = logging.getLogger("tradewind")

_LEAVE_SECONDS = 4
_STUCK_SECONDS = 60
_MOST_THREADS = 256  # started only as needed: one for each slow batch, recovery or checkpoint


class Worker:
    """`run` belongs to the main thread. The other public methods may be called from any.

    `more_tasks` names further topics to read, and what makes the tasks of their partitions.
    """

    def __init__(
        self,
        settings: Settings,
        options: WorkerOptions,
        state: str | Path,
        more_tasks: Mapping[str, TaskFactory] | None = None,
        receivers: Sequence[Receiver] = (),
    ) -> None:
        self.metrics = Metrics(self._samples)
        self.metrics.expect_jobs(job.name or job.job for job in settings.jobs)
        self._settings, self._options, self._state = settings, options, str(state)
        self._more_tasks = more_tasks or {}
        self._manager: TaskManager | None = None
        self._monitor: Monitor | None = None
        self.questions, self._endpoints = WorkerEngines(), [*map(Endpoint, receivers)]
        self._notifier: Notifier | None = None
        self._pulse: float | None = None

    def run(self, connection: Connection) -> None:
        """Serve until SIGTERM or SIGINT."""
        with JobRunner(self._settings.executor, isolated=True) as runner:
            asyncio.run(self._serve(connection, runner))

    async def prepare(self, broker: Broker, prefix: str, runner: JobRunner) -> TaskManager:
        """Check the topics, and make what serves the partitions once they are assigned."""
        topic_set = await self._checked_topics(broker, prefix)
        # Where jobs run has no bearing on the outputs, so it stays out of the settings log.
        recorded = msgspec.structs.replace(self._settings, executor=ExecutorSettings())
        setup = EngineSetup(settings_to_table(recorded), self._state, runner)
        departures = differences(None, setup.settings)
        log.info("Settings: the defaults%s.", f", but {departures}" if departures else "")
        own = {topic_set.topic(role): partial(PartitionTask, setup) for role in INPUTS}
        context = WorkerContext(broker, topic_set, self._options, self.metrics)
        # Not left until they are needed: Kafka may issue no producer id while a broker is frozen.
        with suppress(BrokerError):
            for committer in context.committers:
                await committer.start()
        manager = TaskManager(context, {**own, **self._more_tasks})
        self._monitor, self._manager = Monitor(manager), manager
        rules = {rule.name for rule in self._settings.alerts}
        self._notifier = Notifier(manager, self._endpoints, rules)
        await self._notifier.prepare()
        return manager

    async def run_beside_tasks(self) -> None:
        """After `prepare`, and until it is cancelled: notifications, questions and warnings."""
        assert self._manager and self._notifier
        await asyncio.gather(self._notifier.run(), self.questions.run(self._manager), self._warn())

    @property
    def monitor(self) -> Monitor:
        assert self._monitor, "`prepare` makes it"
        return self._monitor

    def not_ready(self) -> str | None:
        """Why this worker is not deciding for all of its partitions, if it is not."""
        if not self._manager:
            return "it has not joined the group"
        missing = self.monitor.missing - {source.topic for source in list(self._manager.tasks)}
        return self._manager.problem() or (f"there is no topic {min(missing)}" if missing else None)

    def not_alive(self) -> str | None:
        stuck = self._pulse is not None and time.monotonic() > self._pulse + _STUCK_SECONDS
        return "its event loop is stuck" if stuck else None

    def engines(self) -> Iterator[Processor]:
        """Each partition's engine, which stands still until the next is asked for."""
        for task in list(self._manager.tasks.values()) if self._manager else ():
            if isinstance(task, PartitionTask):
                with task.lock:
                    if state := task.state:
                        yield state.engine

    def _samples(self) -> Iterator[Sample]:
        yield Sample(metrics.READY, self.not_ready() is None)
        for part in (self._manager, self._monitor, self._notifier):
            yield from part.samples() if part else ()
        for engine in self.engines():
            yield from engine_samples(engine)

    async def _checked_topics(self, broker: Broker, prefix: str) -> TopicSet:
        while True:
            try:
                cluster = await broker.cluster()
                topic_set = await discover(broker, prefix, TopicOptions())
                break
            except RefusedError as error:
                raise InputError(f"Kafka refuses {error}") from None
            except BrokerError as error:
                log.warning("Waiting for Kafka: %s", error)
                await asyncio.sleep(2)
        findings = broker_findings(cluster, self._options.session_timeout)
        report([*findings, *topic_findings(topic_set, cluster.brokers)], refuse=True)
        return topic_set

    async def _serve(self, connection: Connection, runner: JobRunner) -> None:
        stop, loop = asyncio.Event(), asyncio.get_running_loop()
        loop.set_default_executor(ThreadPoolExecutor(_MOST_THREADS))
        async with KafkaBroker(connection) as broker:
            manager = await self.prepare(broker, connection.options.prefix, runner)
            await self.monitor.check_topics()
            warm_up(self._settings)
            for number in (signal.SIGTERM, signal.SIGINT):
                loop.add_signal_handler(number, stop.set)
            app = create_app(connection, manager, self.monitor)
            # Both bound a decision's wait: for a full collection, and for another thread's turn.
            gc.freeze()
            sys.setswitchinterval(0.001)
            starting, watching = (
                asyncio.create_task(app.start()),
                asyncio.create_task(self._watch()),
            )
            beside = asyncio.create_task(self.run_beside_tasks())
            for running in (starting, beside):
                running.add_done_callback(partial(_pass_on_failure, app))
            endings: list[asyncio.Future[Any]] = [asyncio.create_task(stop.wait()), app.failure]
            await asyncio.wait(endings, return_when=asyncio.FIRST_COMPLETED)
            failure = app.failure.result() if app.failure.done() else None
            watching.cancel()
            await manager.stop()
            beside.cancel()
            aborts = [asyncio.create_task(each.abort()) for each in manager.context.committers]
            await asyncio.gather(
                asyncio.wait(aborts, timeout=_LEAVE_SECONDS), app.leave(_LEAVE_SECONDS)
            )
        if failure:
            raise failure
        log.info("Stopped.")

    async def _warn(self) -> None:
        def look() -> None:
            for engine in self.engines():
                warner.check(engine, is_whole=False)

        warner = Warner()
        warner.say(unknown_watches(self._settings, ()))
        while True:
            await asyncio.sleep(LOOK_SECONDS)
            await asyncio.to_thread(look)

    async def _watch(self) -> None:
        """Say when the worker becomes ready, and when it stops being so."""
        was_ready = False
        while self._manager:
            self._pulse, problem = time.monotonic(), self.not_ready()
            if problem is None and not was_ready:
                log.info("Ready; partitions: %d.", len(self._manager.tasks))
            elif problem and was_ready:
                log.info("Not ready: %s.", problem)
            was_ready = problem is None
            await asyncio.sleep(0.2)


def _pass_on_failure(app: BatchApp, running: asyncio.Task[None]) -> None:
    if not running.cancelled() and (error := running.exception()) and not app.failure.done():
        app.failure.set_result(error)

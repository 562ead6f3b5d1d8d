"""The engine and its jobs. Jobs run beside the stream, but each report lands where it was due."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future
from functools import partial
from typing import NamedTuple, Protocol

from msgspec import UNSET

from algorithms.core.arrays import State
from streams.codec.building import batch_of
from streams.codec.lines import Lines, encode_outputs
from streams.codec.outputs import Outputs
from streams.engine.job_trigger import JobTrigger
from streams.engine.processor import Processor
from streams.model.batch import Batch
from streams.model.outputs import Rejected
from streams.runtime.jobs.runner import JobResult, JobRunner

# How many outputs may wait for a slow job before the stream waits too. A batch counts for some.
_BACKLOG_OUTPUTS = 2**19


class Observer(Protocol):
    """Sees a run as it goes, in the stream's own thread, so it must be quick."""

    def applied(self, engine: Processor, batch: Batch, outputs: Outputs, events: int) -> None:
        """`events` counts the whole log up to the end of this batch."""

    def reported(self, finished: JobResult) -> None: ...


Reports = list[tuple[int, Future[JobResult]]]


class _Waiting(NamedTuple):
    first_event: int
    outputs: Outputs
    reports: Reports


class Pipeline:
    def __init__(self, engine: Processor, observers: tuple[Observer, ...] = ()) -> None:
        self.engine = engine
        self.events = 0
        self._observers = observers
        self._runner = JobRunner(engine.settings.executor, isolated=False)
        # By graph and job: the state that its last run left, or that run while it may be going.
        self._job_states: dict[str, dict[str, State | Future[JobResult]]] = {}
        self._waiting: deque[_Waiting] = deque()

    def close(self) -> None:
        self._runner.close()

    def feed(self, batch: Batch, file: str | None = None) -> dict[int, str]:
        """Apply a batch, and return its rejections by row. They name `file` if it is given."""
        reports: Reports = []
        outputs = self.engine.apply(batch, partial(self._start, reports), self._forget)
        self._waiting.append(_Waiting(self.events, outputs, reports))
        self.events += len(batch)
        for row, reason in outputs.rejections.items():
            outputs.add(row, Rejected(reason, int(batch.records["line"][row]), file or UNSET))
        for observer in self._observers:
            observer.applied(self.engine, batch, outputs, self.events)
        return outputs.rejections

    def announce(self) -> None:
        """Show the observers a state that was loaded, as the next event may be long in coming."""
        for observer in self._observers if self.events else ():
            observer.applied(self.engine, batch_of([]), Outputs(), self.events)

    def finish(self) -> None:
        """The log has ended. Its last reports count as the outputs of one more event."""
        reports: Reports = []
        outputs = self.engine.finish(partial(self._start, reports))
        self._waiting.append(_Waiting(self.events, outputs, reports))

    def drain(self, wait: bool) -> Iterator[Lines]:
        """The outputs that are complete, or all of them. Their rows count from the log's start."""
        while self._waiting:
            first_event, outputs, reports = self._waiting[0]
            if not (wait or all(run.done() for _, run in reports) or self._is_backlog_full()):
                return
            self._waiting.popleft()
            for row, run in reports:
                outputs.add(row, report := run.result().report)
                self._note_run(report.graph, report.job, report.at, run.result().state)
                for observer in self._observers:
                    observer.reported(run.result())
            yield encode_outputs(outputs, first_event)

    def save(self) -> State:
        """Call it once the outputs are drained."""
        jobs = sorted((graph, job) for graph, own in self._job_states.items() for job in own)
        states = [[*job, self._job_state(*job)] for job in jobs]
        return {"engine": self.engine.save(), "events": self.events, "memories": states}

    def load(self, saved: State) -> None:
        self.engine, self.events = Processor.load(saved["engine"]), saved["events"]
        self._job_states = {}
        for graph, job, state in saved["memories"]:
            self._job_states.setdefault(graph, {})[job] = state
            self._note_run(graph, job, None, state)

    def _note_run(self, graph: str, job: str, at: int | None, state: State) -> None:
        # The graph may have been dropped since the job began.
        if state and job in self._job_states.get(graph, ()) and graph in self.engine.graphs:
            self.engine.graphs[graph].latest_runs[job] = at, state

    def _is_backlog_full(self) -> bool:
        return sum(len(each.outputs) + 128 for each in self._waiting) >= _BACKLOG_OUTPUTS

    def _start(self, reports: Reports, due: JobTrigger) -> None:
        for name in due.names:
            # Waiting for the job's last run also bounds the number of frozen copies.
            run = self._runner.run_or_submit(due.job(name, self._job_state(due.graph, name)))
            self._job_states.setdefault(due.graph, {})[name] = run
            reports.append((due.row, run))

    def _job_state(self, graph: str, job: str) -> State:
        state = self._job_states.get(graph, {}).get(job, {})
        return state.result().state if isinstance(state, Future) else state

    def _forget(self, graph: str) -> None:
        self._job_states.pop(graph, None)

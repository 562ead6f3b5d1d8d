"""Runs jobs beside the stream. However a job ends, it ends in a report."""

import threading
import time
from concurrent.futures import Future, wait
from queue import SimpleQueue
from typing import Self

from streams.analyses.common.job import Job, JobLostError, JobResult, failure, run_job
from streams.model.executor_settings import ExecutorSettings
from streams.runtime.jobs.dask_executor import DaskExecutor
from streams.runtime.jobs.executors import worker_count
from streams.runtime.jobs.process import STOPPED, JobProcess, packed

__all__ = ["Job", "JobResult", "JobRunner"]

_FEW_EDGES, _QUICK_SECONDS = 2_000, 0.05


class JobRunner:
    """Starts jobs in the order given, a few at a time.

    A job runs on the Dask cluster if there is one. Otherwise it runs in a child process if it has
    a time limit or the runner is `isolated`, and else in a thread. An isolated runner's children
    have low priority, so that a job takes nothing from a live stream.
    """

    def __init__(self, settings: ExecutorSettings, isolated: bool) -> None:
        self._timeout = settings.timeout
        self._isolated = isolated
        self._dask = DaskExecutor(settings.dask) if settings.dask else None
        self._most_threads = worker_count(settings, spare_cores=int(isolated))
        self._processes: list[JobProcess] = []  # one for each thread
        self._idle = threading.Semaphore(0)
        self._waiting: SimpleQueue[tuple[Job, Future[JobResult]] | None] = SimpleQueue()
        self._is_quick: dict[str, bool] = {}  # by job, going by its last run on a small graph
        self._closed = False
        self._lock = threading.Lock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def submit(self, job: Job) -> Future[JobResult]:
        """Queue a job. This never blocks, and the future never ends in an exception."""
        future: Future[JobResult] = Future()
        with self._lock:
            if self._closed:
                future.set_result(failure(job, JobLostError(STOPPED), 0.0))
                return future
            self._waiting.put((job, future))
            if not self._idle.acquire(blocking=False) and len(self._processes) < self._most_threads:
                process = JobProcess(low_priority=self._isolated)
                self._processes.append(process)
                # A daemon, so that Ctrl-C need not wait for a job that cannot be interrupted.
                threading.Thread(target=self._work, args=[process], name="job", daemon=True).start()
        return future

    def run_or_submit(self, job: Job) -> Future[JobResult]:
        """Run it here if it is likely to be quick: threads that take turns would cost more."""
        is_apart = self._dask or self._isolated or job.timeout or self._timeout
        if is_apart or len(job.snapshot.graph.src) > _FEW_EDGES:
            return self.submit(job)
        if self._is_quick.get(job.name):
            future: Future[JobResult] = Future()
            future.set_result(run_job(job))
        else:
            future = self.submit(job)
        future.add_done_callback(self._note_time)
        if job.name not in self._is_quick:
            wait([future], _QUICK_SECONDS)
        return future

    def _note_time(self, future: Future[JobResult]) -> None:
        report, _, seconds = future.result()
        self._is_quick[report.job] = seconds < _QUICK_SECONDS

    def close(self) -> None:
        """End every child process. Unfinished jobs fail, except one that a thread has begun."""
        with self._lock:
            self._closed = True
        for process in self._processes:
            process.close()
            self._waiting.put(None)
        if self._dask:
            self._dask.close()

    def _work(self, process: JobProcess) -> None:
        while entry := self._waiting.get():
            self._finish(*entry, process)
            del entry  # or the frozen graph would live until the next job

    def _finish(self, job: Job, future: Future[JobResult], process: JobProcess) -> None:
        result = self._run(job, process) if future.set_running_or_notify_cancel() else None
        # Before the result is out, so that a job submitted in answer to it starts no new thread.
        self._idle.release()
        if result:
            future.set_result(result)

    def _run(self, job: Job, process: JobProcess) -> JobResult:
        timeout = job.timeout or self._timeout
        started = time.monotonic()
        try:
            if self._closed:
                raise JobLostError(STOPPED)
            if self._dask:
                return self._dask.run(packed(job), timeout)
            if self._isolated or timeout:
                return process.run(packed(job), timeout)
            return run_job(job)
        except BaseException as error:  # `run_job` lets KeyboardInterrupt through
            return failure(job, error, time.monotonic() - started)

"""One run of one analysis, and the report that it ends in."""

import copy
import logging
import time
from dataclasses import dataclass, field
from typing import NamedTuple

from msgspec import UNSET, Raw, UnsetType

from algorithms.core.arrays import State
from streams.analyses.common.contract import Context, GraphSnapshot, Result
from streams.analyses.common.registry import analysis_named
from streams.codec.encoding import encode_json
from streams.model.options import Options
from streams.model.outputs import Report


@dataclass(frozen=True)
class Job:
    graph: str
    at: int
    name: str
    analysis: str
    settings: Options
    snapshot: GraphSnapshot
    state: State
    limit: int
    timeout: float | None = None  # None takes the executor's
    inputs: dict[str, list[tuple[str, ...]]] = field(default_factory=dict)


class JobResult(NamedTuple):
    report: Report
    state: State  # for the job's next run; the old one after a failure
    seconds: float

    @property
    def failed(self) -> bool:
        return self.report.error is not UNSET


class JobLostError(Exception):
    """A job ended without an answer of its own: it was stopped, or its process or cluster was."""


def run_job(job: Job) -> JobResult:
    """Run a job in this thread. Whatever it raises, but Ctrl-C, becomes the report's `error`."""
    started = time.monotonic()
    try:
        context = Context(job.limit, copy.deepcopy(job.state), inputs=job.inputs, is_job=True)
        result = analysis_named(job.analysis).run(job.snapshot, job.settings, context)
        return JobResult(_report(job, result), context.state, time.monotonic() - started)
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # a library may call sys.exit
        return failure(job, error, time.monotonic() - started)


def failure(job: Job, error: BaseException, seconds: float) -> JobResult:
    if isinstance(error, ValueError | JobLostError):
        reason = str(error)
    elif isinstance(error, MemoryError):
        reason = "ran out of memory"
    else:
        reason = f"{type(error).__name__}: {error}"
        logging.getLogger("tradewind").debug("job %s failed", job.name, exc_info=error)
    printable = reason.encode(errors="replace").decode()
    return JobResult(_report(job, None, error=printable), job.state, seconds)


def _report(job: Job, result: Result | None, error: str | UnsetType = UNSET) -> Report:
    return Report(job.graph, job.at, job.name, Raw(encode_json(result)), error)

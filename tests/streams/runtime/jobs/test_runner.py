import json
import os
import signal
import threading
from functools import partial

import pytest

from streams.analyses.common.job import run_job
from streams.model.executor_settings import ExecutorSettings
from streams.runtime.jobs.executors import open_executor
from streams.runtime.jobs.runner import JobRunner
from tests.streams.runtime.jobs.faults import (
    PATIENCE,
    chatter,
    die,
    hang,
    job,
    report,
    throw,
    wait_until,
)

ONE_WORKER = ExecutorSettings(workers=1)


@pytest.fixture(scope="module")
def isolated():
    with JobRunner(ONE_WORKER, isolated=True) as runner:
        yield runner


@pytest.fixture
def threaded():
    with JobRunner(ONE_WORKER, isolated=False) as runner:
        yield runner


def test_a_report_is_the_same_from_a_thread_and_from_a_process(threaded, isolated):
    expected = report(threaded.submit(job()))
    assert expected["result"]["parts"] == {"a": 0, "b": 1, "c": 2, "d": 3}
    assert expected | {"result": None} == {
        "type": "report",
        "graph": "g",
        "at": 3,
        "job": "shards",
        "result": None,
    }
    assert report(isolated.submit(job())) == expected


def test_only_a_job_that_was_quick_last_time_runs_in_the_callers_thread(threaded, monkeypatch):
    threads = []

    def is_inline(limit):
        monkeypatch.setattr("streams.runtime.jobs.runner._QUICK_SECONDS", limit)
        future = threaded.run_or_submit(job(lambda: threads.append(threading.current_thread())))
        assert report(future) == report(threaded.submit(job()))
        return threads[-1] is threading.current_thread()

    limits = PATIENCE, PATIENCE, 0, PATIENCE, PATIENCE
    assert [*map(is_inline, limits)] == [False, True, True, False, True]
    with pytest.raises(KeyboardInterrupt):
        threaded.run_or_submit(job(partial(throw, KeyboardInterrupt())))
    in_thread = threaded.submit(job(partial(throw, KeyboardInterrupt())))
    assert report(in_thread)["error"].startswith("KeyboardInterrupt")


def test_what_a_library_prints_spoils_neither_the_report_nor_standard_output(isolated, capfd):
    assert report(isolated.submit(job(chatter))) == report(isolated.submit(job()))
    assert capfd.readouterr().out == ""


def test_state_reaches_the_next_run_and_outlives_a_failure(isolated):
    first = job()
    state = isolated.submit(first).result(PATIENCE).state
    failed = run_job(job(partial(throw, ValueError()), state=state))
    assert failed.failed
    assert first.state == {}
    assert report(isolated.submit(job(state=failed.state)))["result"]["moved"] == 0


def test_long_lists_are_cut_and_their_lengths_given():
    result = json.loads(bytes(run_job(job(limit=2)).report.result))
    assert (result["parts"], result["nodes"]) == ({"a": 0, "b": 1}, 4)


@pytest.mark.parametrize(
    ("error", "reason"),
    [
        (ValueError("no such node"), "no such node"),
        (ValueError("half a pair \ud800"), "half a pair ?"),
        (MemoryError(), "ran out of memory"),
        (KeyError("x"), "KeyError: 'x'"),
        (SystemExit(3), "SystemExit: 3"),
    ],
    ids=ascii,
)
def test_an_exception_becomes_a_report(threaded, isolated, error, reason):
    for runner in (threaded, isolated):
        failed, after = runner.submit(job(partial(throw, error))), runner.submit(job())
        assert (report(failed)["result"], report(failed)["error"]) == (None, reason)
        assert report(after)["result"]["cut"] == 3


@pytest.mark.parametrize(
    ("doomed", "reason"),
    [
        (job(partial(die, signal.SIGSEGV)), "its process died: Segmentation fault"),
        (job(die), "its process was killed, perhaps for lack of memory"),
        (job(hang, timeout=0.1), "timed out after 0.1 s"),
    ],
    ids=["crash", "kill", "hang"],
)
def test_a_lost_process_is_reported_and_replaced(isolated, doomed, reason):
    failed, after = isolated.submit(doomed), isolated.submit(job())
    assert report(failed)["error"].startswith(reason)
    assert report(after)["result"]["cut"] == 3


def test_closing_ends_the_child_and_settles_every_job(tmp_path):
    with JobRunner(ONE_WORKER, isolated=True) as runner:
        running, queued = runner.submit(job(partial(hang, tmp_path / "pid"))), runner.submit(job())
        wait_until((tmp_path / "pid").exists)
    for future in (running, queued, runner.submit(job())):
        assert report(future)["error"].startswith("stopped")
    with pytest.raises(ProcessLookupError):
        os.getpgid(int((tmp_path / "pid").read_text()))


def test_the_local_executor_runs_pieces_in_this_process():
    with open_executor(ExecutorSettings()) as executor:
        assert executor.submit(os.getpid).result() == os.getpid()


@pytest.mark.parametrize("bad", [{"dask": "somewhere"}, {"workers": 0}, {"timeout": 0.0}], ids=str)
def test_bad_executor_settings_are_named(bad):
    with pytest.raises(ValueError, match=f"^{next(iter(bad))} must"):
        ExecutorSettings(**bad)

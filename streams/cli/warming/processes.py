"""Runs the parts of the warm-up in child processes, which leave their code in the cache."""

import os
import subprocess
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from numba.core import event

from algorithms.core.kernel_cache import cache_folder

# The jobs of a smaller input are likely to be interpreted.
_TINY_BYTES = 1_000


def start_part(*arguments: str, errors: int = subprocess.DEVNULL) -> "subprocess.Popen[str]":
    cache_folder()  # If it is a temporary one, this tells the child where.
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "streams.cli.warming.parts", *arguments],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=errors,
        text=True,
    )


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _AtFirstRun(event.Listener):  # type: ignore[misc]
    def __init__(self, jobs: list[str]) -> None:
        self.children: list[subprocess.Popen[str]] = []
        self._jobs = jobs

    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"].py_func.__module__ == "streams.engine.event_loop":
            jobs, self._jobs = self._jobs, []
            count = min(usable_cores() - 1, len(jobs))
            self.children += [start_part("--jobs", *jobs[n::count]) for n in range(count)]

    def on_end(self, _: Any) -> None:
        """Numba requires both hooks."""


@contextmanager
def compiling_jobs_beside(jobs: Iterable[str], paths: Sequence[str] = ()) -> Iterator[None]:
    """On a first run, the other cores compile these analyses while this one compiles the engine.

    With a warm cache it does nothing. What a child has not finished is compiled here when needed.
    """
    sizes = [path.stat().st_size if path.is_file() else _TINY_BYTES for path in map(Path, paths)]
    listener = _AtFirstRun([] if sizes and sum(sizes) < _TINY_BYTES else [*dict.fromkeys(jobs)])
    try:
        with event.install_listener("numba:compile", listener):
            yield
    finally:
        for child in listener.children:
            child.kill()
            child.wait()

"""How long a user waits: for `--help`, for a first run that compiles, and for later ones.

First runs are set beside those of the first release.
"""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from typing import NamedTuple

from benchmarks.harness import report
from deploy.local_release import has_release, released_source

_REPLAY = "-m", "streams", "replay", "edges.txt", "--source", "a", "--sink", "c"


class Seconds(NamedTuple):
    wall: float
    cpu: float


def timed(folder: str, *arguments: str, source: Path | None = None) -> Seconds:
    """The cache of compiled code is in `folder`, so it starts empty. Child processes count."""
    environment = os.environ | {"NUMBA_CACHE_DIR": folder}
    environment |= {"PYTHONPATH": str(source)} if source else {}
    started, before = time.monotonic(), os.times()
    subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, check=True
    )
    return Seconds(time.monotonic() - started, sum(os.times()[2:4]) - sum(before[2:4]))


def report_first(what: str, folder: str, arguments: tuple[str, ...], at_most: float) -> None:
    """The mean of a run before the release's and one after, in case the machine's speed drifts."""
    before = timed(folder, *arguments)
    released = has_release() and timed(folder, *arguments, source=released_source()).cpu
    shutil.rmtree(Path(folder, "tradewind"))
    first = Seconds(*map(fmean, zip(before, timed(folder, *arguments), strict=True)))
    report(f"the first {what}", first.wall, "s", detail=f"{first.cpu:.1f} CPU seconds")
    if released:
        what, detail = "  its CPU time, over the first release's", f"{released:.1f} s"
        report(what, first.cpu / released, at_most=at_most, detail=detail)


def three_edges(folder: str) -> None:
    Path(folder, "edges.txt").write_text("a b 2\nb c 1\na c 1\n")
    report_first("replay of three edges", folder, _REPLAY, at_most=0.25)
    works = _REPLAY, ("-c", "import numba, scipy.sparse"), ("-m", "streams", "--help")
    turns = [[timed(folder, *work).wall for work in works] for _ in range(7)]
    later, imports, helping = map(min, zip(*turns, strict=True))
    detail = f"{later:.2f} s against {imports:.2f} s"
    report("a later one, over importing Numba", later / imports, at_most=1.5, detail=detail)
    report("tradewind --help", helping, "s", at_most=0.5)


def demo(folder: str) -> None:
    report_first("`demo`", folder, ("-m", "streams", "demo"), at_most=0.5)
    report("a later one", timed(folder, "-m", "streams", "demo").wall, "s")


def main() -> None:
    for measure in (three_edges, demo):
        with TemporaryDirectory() as folder:
            measure(folder)


if __name__ == "__main__":
    main()

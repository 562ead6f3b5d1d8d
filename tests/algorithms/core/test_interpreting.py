"""An interpreted kernel does exactly what its machine code does."""

import gc
import os
import subprocess
import sys

import numpy as np
import pytest
from numba.core.dispatcher import Dispatcher

from algorithms.core.interpreting import Tier, interpreted

AMOUNTS = [1, 3, 0.000001, 2.5, 7_654_321.123457, 99_999_999_999.999]
NAMES = ["a", "é", '"two words"', '"say ""so"""', "back\\slash", *map(str, range(12))]


def arrays_in(value):
    if isinstance(value, tuple):
        return [array for each in value for array in arrays_in(each)]
    return [value] if isinstance(value, np.ndarray) and value.flags.writeable else []


def effects(call, arguments):
    return repr(call(*arguments)), [array.tobytes() for array in arrays_in(arguments)]


def run_both_ways(kernel, compared):
    def call(*arguments):
        arrays = arrays_in(arguments)
        before = [array.copy() for array in arrays]
        by_python = effects(lambda *given: interpreted(kernel, *given), arguments)
        for array, old in zip(arrays, before, strict=True):
            array[...] = old
        result = kernel(*arguments)
        assert effects(lambda *_: result, arguments) == by_python, kernel.__name__
        compared.add(kernel)
        return result

    return call


@pytest.fixture
def kernels(monkeypatch, tradewind, tmp_path):
    """All tiered kernels, and those that have since been run both ways."""
    (tmp_path / "loads.txt").write_text("a b\n")
    tradewind("replay", tmp_path / "loads.txt")
    tiered = [
        each
        for each in gc.get_objects()
        if type(each).__base__ is Dispatcher and isinstance(each._compile_for_args, Tier)
    ]
    compared = set()
    for name, module in list(sys.modules.items()):
        for attribute, value in vars(module).items() if name[:7] in ("algorit", "streams") else ():
            if any(value is each for each in tiered):
                both_ways = run_both_ways(value, compared)
                both_ways._numba_type_ = value._numba_type_  # for compiled callers
                monkeypatch.setattr(module, attribute, both_ways)
    return set(tiered), compared


def test_every_tiered_kernel_agrees_with_its_machine_code(kernels, tradewind, tmp_path):
    rng, table, log = np.random.default_rng(5), tmp_path / "edges.csv", tmp_path / "market.jsonl"
    for turn in range(12):
        times = ["1700000000.25", "2026-02-28T23:59:59.5+01:00"][turn % 2]
        rows = [
            f"{rng.choice(NAMES)}, {rng.choice(NAMES)},{rng.choice(AMOUNTS[: 2 + turn])},{times}"
            for _ in range(3 + 3 * turn)
        ]
        table.write_text("\n".join(["src,dst,weight,ts", "# a comment", *rows, "s,a,1,", ""]))
        ends = "--source", "s", "--sink", "0"
        assert tradewind("replay", table, *ends, "--min-flow", "0.000000000001").returncode == 0
    (tmp_path / "flow.max").write_text("p max 3 2\nn 1 s\nn 3 t\na 1 2 5\na 2 3 4\n")
    assert tradewind("analyze", "maxflow", tmp_path / "flow.max").returncode == 0
    tradewind("generate", "marketplace", "--queries", 9, "--advertisers", 3, "--out", log)
    assert tradewind("replay", log).returncode == 0
    tiered, compared = kernels
    assert len(tiered) > 15 and {each.__name__ for each in tiered - compared} == set()


def test_a_first_run_interprets_a_small_input_and_compiles_for_a_large_or_frequent_one(tmp_path):
    code = """
import sys, numpy as np
from algorithms.graph.rows import sorted_rows
nodes = np.arange(int(sys.argv[1]))
for _ in range(int(sys.argv[2])):
    sorted_rows(len(nodes), nodes, nodes, nodes)
print(sorted_rows(len(nodes), nodes, nodes[::-1], nodes).indices[0])
"""
    for size, repeats, files in ((3, 0, 0), (30_000, 0, 1), (4, 1000, 1)):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / str(size))}
        command = [sys.executable, "-c", code, str(size), str(repeats)]
        assert int(subprocess.check_output(command, env=environment)) == size - 1
        assert len(list(tmp_path.glob(f"{size}/tradewind/*"))) == files

"""The shorter lowering gives what Numba's own does."""

import itertools
import os
import subprocess
import sys

import numba
import numpy as np
import pytest
from numba.core.caching import NullCache

from algorithms.core.jit import njit_noalloc


def assert_as_numba(function, calls):
    ours, theirs = njit_noalloc(function), numba.njit(function)
    ours._cache = NullCache()
    for call in calls:
        results = []
        for compiled in (ours, theirs):
            given = [x.copy(order="K") if isinstance(x, np.ndarray) else x for x in call]
            results.append(repr((compiled(*given), given)))
        assert results[0] == results[1]
    assert [x.return_type for x in ours.nopython_signatures] == [
        x.return_type for x in theirs.nopython_signatures
    ]


def swap(array, one, other):
    array[one], array[other] = array[other], array[one] + 300.5
    return array[one]


@pytest.mark.parametrize("dtype", [np.bool_, np.uint8, np.int32, np.float64])
def test_items_are_read_and_written_from_either_end(dtype):
    row = np.arange(200).astype(dtype)
    assert_as_numba(swap, [(row, 0, -1), (row, np.int8(-3), np.uint8(199))])


@pytest.mark.parametrize("order", "CF")
def test_items_of_a_table_are_found_in_either_layout(order):
    table = np.arange(24).reshape((2, 3, 4), order=order)
    assert_as_numba(swap, [(table, (1, -1, 0), (np.uint64(0), np.int32(1), -2))])


def extremes(one, other):
    return min(one, other), max(one, other), max(one, 1, other)


def test_min_and_max_agree_for_mixed_types_and_nan():
    numbers = True, np.int32(-7), np.uint8(200), 2**62 + 1, float("nan")
    assert_as_numba(extremes, itertools.product(numbers, repeat=2))


def last_rise(values):
    total = 0
    for place in range(len(values)):
        if values[place] > 0:
            found = place
        total += found
    return found, total


def test_a_variable_that_is_assigned_on_some_paths_keeps_its_last_value():
    assert_as_numba(last_rise, [(np.array([3, 0, 5, -1]),)])


def test_bounds_are_still_checked_when_a_fuzzer_asks(tmp_path):
    code = """
import numpy as np
from algorithms.cuts.adjacency import _crossing_weight
from algorithms.core.interpreting import always_compile
always_compile()
one = np.zeros(1, np.int32)
_crossing_weight(np.array([0, 9]), one, one, one)
"""
    environment = os.environ | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    ended = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True)
    assert b"IndexError" in ended.stderr

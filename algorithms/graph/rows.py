"""Builds compressed sparse rows in linear time, without the fixed cost of a SciPy matrix."""

from typing import NamedTuple

import numpy as np

from algorithms.core.arrays import Array
from algorithms.core.indexing import index
from algorithms.core.jit import njit_noalloc, tiered


class Csr(NamedTuple):
    """Node v's neighbours are indices[indptr[v]:indptr[v + 1]], in ascending order."""

    indptr: Array  # int64
    indices: Array  # int32
    weights: Array  # int64 millionths


def sorted_rows(n: int, tails: Array, heads: Array, weights: Array) -> Csr:
    """The rows of edges that come in any order, none of them twice."""
    return transposed(_grouped(n, heads, tails, weights))


def transposed(rows: Csr) -> Csr:
    """Its rows are sorted even if those given are not."""
    n = len(rows.indptr) - 1
    tails = np.arange(n, dtype=np.int32).repeat(rows.indptr[1:] - rows.indptr[:-1])
    return _grouped(n, rows.indices, tails, rows.weights)


def symmetric(rows: Csr) -> Csr:
    """Each pair in both directions at the larger of its two weights, without self-loops."""
    merged = _empty(len(rows.indptr) - 1, 2 * len(rows.indices))
    _merge(*rows, *transposed(rows), *merged)
    return Csr(merged.indptr, *(column[: merged.indptr[-1]] for column in merged[1:]))


def _empty(n: int, arcs: int) -> Csr:
    return Csr(np.zeros(n + 1, np.int64), np.empty(arcs, np.int32), np.empty(arcs, np.int64))


def _grouped(n: int, tails: Array, heads: Array, weights: Array) -> Csr:
    rows = _empty(n, len(tails))
    tails, heads = (np.ascontiguousarray(each, np.int32) for each in (tails, heads))
    _count_and_place(tails, heads, np.ascontiguousarray(weights, np.int64), *rows)
    return rows


@tiered
@njit_noalloc
def _count_and_place(
    tails: Array, heads: Array, weights: Array, indptr: Array, indices: Array, placed: Array
) -> None:
    for tail in tails:
        indptr[index(tail)] += 1
    for node in range(1, len(indptr)):
        indptr[node] += indptr[node - 1]
    for edge in range(len(tails) - 1, -1, -1):
        indptr[index(tails[edge])] = arc = indptr[index(tails[edge])] - 1
        indices[arc], placed[arc] = heads[edge], weights[edge]


@tiered
@njit_noalloc
def _merge(
    out_indptr: Array,
    heads: Array,
    out_weights: Array,
    in_indptr: Array,
    tails: Array,
    in_weights: Array,
    indptr: Array,
    indices: Array,
    weights: Array,
) -> None:
    n, used, out, back = len(indptr) - 1, 0, 0, 0
    for node in range(n):
        while out < out_indptr[node + 1] or back < in_indptr[node + 1]:
            head = heads[out] if out < out_indptr[node + 1] else n
            tail = tails[back] if back < in_indptr[node + 1] else n
            forward = out_weights[out] if head <= tail else 0
            indices[used] = min(head, tail)
            weights[used] = max(forward, in_weights[back] if tail <= head else 0)
            out, back = out + (head <= tail), back + (tail <= head)
            used += min(head, tail) != node
        indptr[node + 1] = used

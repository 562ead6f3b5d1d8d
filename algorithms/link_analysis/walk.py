"""The random surfer's moves."""

from typing import Any

import numpy as np

from algorithms.core.arrays import Array
from algorithms.core.jit import njit_noalloc, tiered
from algorithms.graph.frozen import Csr, Graph

# A SciPy CSR matrix.
Matrix = Any


def as_matrix(rows: Csr, values: Array) -> Matrix:
    """The graph's adjacency with other values. It shares `rows.indices` where it can."""
    from scipy import sparse

    n = len(rows.indptr) - 1
    indptr = rows.indptr.astype(np.int32) if len(values) < 2**31 else rows.indptr
    return sparse.csr_array((values, rows.indices, indptr), shape=(n, n))


def transitions(graph: Graph) -> Matrix:
    return as_matrix(graph.outgoing, chances(graph).weights)


def chances(graph: Graph) -> Csr:
    """Row u holds the chance of following each of u's edges. A dead end's row is empty."""
    rows = graph.outgoing
    degree = np.diff(rows.indptr)
    linked = np.flatnonzero(degree)
    leaving = np.add.reduceat(rows.weights, rows.indptr[linked])
    return rows._replace(weights=rows.weights / np.repeat(leaving, degree[linked]))


def step_from(walk: Csr, damping: float, teleport: Array, scores: Array) -> Array:
    """One step of power iteration. Whatever follows no edge is teleported."""
    followed = np.zeros(len(scores))
    _follow(*walk, scores, followed)
    followed *= damping
    stepped: Array = followed + max(1 - float(followed.sum()), 0.0) * teleport
    return stepped


@tiered
@njit_noalloc
def _follow(indptr: Array, indices: Array, chance: Array, scores: Array, followed: Array) -> None:
    for node in range(len(scores)):
        for edge in range(np.uint64(indptr[node]), np.uint64(indptr[node + 1])):
            followed[np.uint32(indices[edge])] += chance[edge] * scores[node]


def spider_trap_of(walk: Matrix, component: Array) -> Array:
    """Per node, its strong component if that has edges and none of them leaves it, else -1."""
    tails = np.repeat(component, np.diff(walk.indptr))
    closed = np.zeros(len(component), bool)
    closed[tails] = True
    closed[tails[tails != component[walk.indices]]] = False
    return np.where(closed[component], component, -1)

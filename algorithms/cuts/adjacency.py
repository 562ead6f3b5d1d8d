"""What the cut algorithms ask of a symmetric adjacency structure."""

from typing import Any

import numpy as np

from algorithms.core.arrays import Array
from algorithms.core.indexing import index
from algorithms.core.jit import njit_noalloc, tiered
from algorithms.graph.frozen import Csr


def node_count(graph: Csr) -> int:
    return len(graph.indptr) - 1


def arc_tails(graph: Csr) -> Array:
    return np.repeat(np.arange(node_count(graph), dtype=np.int32), np.diff(graph.indptr))


def crossing_arcs(graph: Csr, parts: Array) -> Array:
    """For each arc, whether its ends are in different parts."""
    crossing: Array = np.repeat(parts, np.diff(graph.indptr)) != parts[graph.indices]
    return crossing


def cut_weight(graph: Csr, parts: Array) -> int:
    return _crossing_weight(*graph, parts.astype(np.int32, copy=False))


@tiered
@njit_noalloc
def _crossing_weight(indptr: Array, indices: Array, weights: Array, parts: Array) -> int:
    total = 0
    for node in range(len(parts)):
        for arc in range(index(indptr[node]), indptr[node + 1]):
            total += weights[arc] * (parts[index(indices[arc])] > parts[node])
    return total


def node_sums(graph: Csr, by_arc: Array) -> Array:
    """For each node, the exact sum of an integer over its arcs."""
    running = np.zeros(len(by_arc) + 1, np.int64)
    np.cumsum(by_arc, out=running[1:])
    return np.diff(running[graph.indptr])


def as_matrix(graph: Csr, values: Array) -> Any:
    """A SciPy matrix with one value for each arc."""
    from scipy import sparse  # late, as the default jobs never need it

    n = node_count(graph)
    return sparse.csr_array((values, graph.indices, graph.indptr.astype(np.int32)), shape=(n, n))


def arcs_from(graph: Csr, nodes: Array) -> tuple[Array, Array]:
    """The arcs that leave `nodes`, and where each node's run of them starts and ends."""
    degrees = graph.indptr[nodes + 1] - graph.indptr[nodes]
    bounds = np.concatenate([[0], np.cumsum(degrees)])
    return np.repeat(graph.indptr[nodes] - bounds[:-1], degrees) + np.arange(bounds[-1]), bounds


def induced(graph: Csr, nodes: Array) -> Csr:
    """The subgraph on ascending `nodes`, numbered from 0."""
    position = np.full(node_count(graph), -1, np.int32)
    position[nodes] = np.arange(len(nodes))
    arcs, bounds = arcs_from(graph, nodes)
    heads = position[graph.indices[arcs]]
    return kept_arcs(Csr(bounds, heads, graph.weights[arcs]), heads >= 0)


def kept_arcs(graph: Csr, keep: Array) -> Csr:
    kept = np.flatnonzero(keep)
    return Csr(np.searchsorted(kept, graph.indptr), graph.indices[kept], graph.weights[kept])


def components(graph: Csr, parts: Array | None = None) -> Array:
    """Each node's connected component, numbered from 0 by first node. None spans two `parts`."""
    labels, queue = np.full((2, node_count(graph)), -1, np.int32)
    parts = np.zeros_like(labels) if parts is None else parts.astype(np.int32, copy=False)
    _flood(graph.indptr, graph.indices, parts, labels, queue)
    result: Array = labels
    return result


@tiered
@njit_noalloc
def _flood(indptr: Array, indices: Array, parts: Array, labels: Array, queue: Array) -> None:
    count = 0
    for first in range(len(labels)):
        if labels[first] >= 0:
            continue
        labels[first], queue[0], done, queued = count, first, 0, 1
        while done < queued:
            for arc in range(index(indptr[queue[done]]), indptr[queue[done] + 1]):
                other = index(indices[arc])
                if labels[other] < 0 and parts[other] == parts[first]:
                    labels[other], queue[queued] = count, other
                    queued += 1
            done += 1
        count += 1

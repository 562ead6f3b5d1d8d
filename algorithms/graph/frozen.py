"""The immutable graph that every offline analysis takes."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import repeat
from typing import Any

import numpy as np

from algorithms.core.amounts import LARGEST_AMOUNT, LARGEST_TOTAL, MICROS
from algorithms.core.arrays import Array
from algorithms.graph.rows import Csr as Csr
from algorithms.graph.rows import sorted_rows, symmetric


@dataclass(frozen=True, eq=False)
class Graph:
    """A directed graph on nodes 0..n-1. Each ordered pair appears once, with a positive weight."""

    labels: Sequence[Any]
    src: Array  # int32
    dst: Array  # int32
    weight: Array  # int64 millionths

    @property
    def n(self) -> int:
        return len(self.labels)

    @cached_property
    def outgoing(self) -> Csr:
        """Out-neighbours, self-loops included."""
        return sorted_rows(self.n, self.src, self.dst, self.weight)

    @cached_property
    def incoming(self) -> Csr:
        """In-neighbours, self-loops included."""
        return sorted_rows(self.n, self.dst, self.src, self.weight)

    @cached_property
    def undirected(self) -> Csr:
        """Each pair in both directions at the larger of its two weights, without self-loops."""
        return symmetric(sorted_rows(self.n, self.src, self.dst, self.weight))

    @cached_property
    def index(self) -> dict[Hashable, int]:
        return dict(zip(self.labels, range(self.n), strict=True))

    def nodes_or_gone(self, labels: Sequence[Hashable]) -> Array:
        """Each label's node, or -1."""
        known = self.index if labels else {}
        return np.fromiter(map(known.get, labels, repeat(-1)), np.int64, len(labels))

    def nodes_named(self, labels: Iterable[Hashable]) -> Array:
        try:
            return np.array([self.index[label] for label in labels], np.int32)
        except KeyError as missing:
            raise ValueError(f"the graph has no node {missing}") from None

    def labels_of(self, nodes: Iterable[int]) -> list[Any]:
        return [self.labels[node] for node in nodes]

    def unweighted(self) -> "Graph":
        return Graph(self.labels, self.src, self.dst, np.full(len(self.src), MICROS, np.int64))


# A Graph, a NetworkX graph (weights under "weight"), or a square SciPy or NumPy matrix.
GraphLike = Any


def graph_from_edges(labels: Sequence[Any], src: Array, dst: Array, millionths: Array) -> Graph:
    """Build a graph from rows in any order. Repeated pairs add up, and weight 0 is no edge."""
    if millionths.sum(dtype=np.float64) > LARGEST_TOTAL:
        raise ValueError(f"the weights sum to more than {LARGEST_TOTAL // MICROS:,}")
    matrix = _matrix(len(labels), src, dst, millionths.astype(np.int64, copy=False))
    matrix.eliminate_zeros()
    rows = _csr(matrix)
    tails = np.repeat(np.arange(len(labels), dtype=np.int32), np.diff(rows.indptr))
    return Graph(labels, tails, rows.indices, rows.weights)


def as_graph(graph: GraphLike) -> Graph:
    """Convert what a library user passes. Weights are rounded to six places."""
    if isinstance(graph, Graph):
        return graph
    from scipy import sparse

    labels: Sequence[Any] | None = None
    if hasattr(graph, "adjacency"):
        import networkx

        labels = list(graph)
        graph = networkx.to_scipy_sparse_array(graph, dtype=float) if labels else np.zeros((0, 0))
    matrix = sparse.coo_array(graph)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"an adjacency matrix must be square, not {matrix.shape}")
    labels = range(matrix.shape[0]) if labels is None else labels
    return graph_from_edges(labels, matrix.row, matrix.col, _millionths(matrix.data))


def _millionths(weights: Array) -> Array:
    if not np.all((weights >= 0) & (weights <= np.float64(LARGEST_AMOUNT // MICROS))):
        raise ValueError(f"weights must be numbers from 0 to {LARGEST_AMOUNT // MICROS:,}")
    part, whole = np.modf(weights.astype(np.float64))
    millionths: Array = whole.astype(np.int64) * MICROS + np.rint(part * MICROS).astype(np.int64)
    if np.any((millionths == 0) & (weights > 0)):
        raise ValueError("a weight is below 0.000001; scale the weights up")
    return millionths


def _matrix(n: int, rows: Array, columns: Array, values: Array) -> Any:
    # SciPy is imported late: a replay with the default jobs never needs it.
    from scipy import sparse

    return sparse.csr_array((values, (rows, columns)), shape=(n, n))


def _csr(matrix: Any) -> Csr:
    matrix.sort_indices()
    return Csr(
        matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False), matrix.data
    )

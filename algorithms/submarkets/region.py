"""The part of a graph that is still in question, with the rest contracted away."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from algorithms.core.arrays import Array
from algorithms.core.indexing import prefetch_item
from algorithms.core.jit import i64, njit_noalloc
from algorithms.graph.frozen import Csr, Graph


class Totals(NamedTuple):
    """The three measures of a set of nodes, in millionths. `inside` counts each edge once."""

    size: int
    inside: int
    boundary: int

    def worth(self, beta: Fraction) -> Fraction:
        """e(H,H) − β·∂H."""
        return self._worth_over(beta, 1)

    def score(self, beta: Fraction) -> Fraction:
        """C_β, taken as 0 for the empty set."""
        return self._worth_over(beta, max(self.size, 1))

    def _worth_over(self, beta: Fraction, count: int) -> Fraction:
        # In whole numbers, as each step in fractions costs as much as a small graph's cut.
        top, bottom = beta.as_integer_ratio()
        return Fraction(2 * self.inside * bottom - top * self.boundary, bottom * count)


class Region(NamedTuple):
    """Undecided nodes and the edges between them. Every other node is held in, or is out."""

    nodes: Array  # int32: their numbers in the graph
    rows: Csr  # renumbered from 0
    degree: Array  # int64: each node's weight in the whole graph
    inner: Array  # int64: its weight to the region
    held: Array  # int64: its weight to the nodes that are held in
    unit: int  # millionths in one unit of these weights

    @property
    def size(self) -> int:
        return len(self.nodes)

    def totals(self, held: Totals | None = None) -> Totals:
        """Of the region together with the held nodes, whose own totals are `held`."""
        size, inside, boundary = held or (0, 0, 0)
        gained = (int(self.inner.sum()) // 2 + int(self.held.sum())) * self.unit
        volume = int(self.degree.sum()) * self.unit
        return Totals(size + self.size, inside + gained, boundary + volume - 2 * gained)

    def heaviest_first(self, chosen: Array | slice = slice(None)) -> Array:
        """The graph's numbers for the chosen nodes, by falling weight to the region."""
        return self.nodes[chosen][np.argsort(-(self.inner + self.held)[chosen], kind="stable")]

    def only(self, kept: Array) -> "Region":
        """The kept nodes, with the others ruled out."""
        if kept.all():
            return self
        old = np.flatnonzero(kept)
        number = np.full(self.size, -1, np.int32)
        number[old] = np.arange(len(old), dtype=np.int32)
        room = int((self.rows.indptr[old + 1] - self.rows.indptr[old]).sum()) + 1
        indptr, inner = np.zeros(len(old) + 1, np.int64), np.zeros(len(old), np.int64)
        indices, weights = np.empty(room, np.int32), np.empty(room, np.int64)
        _copy_rows(*self.rows, old, number, indptr, indices, weights, inner)
        rows = Csr(indptr, indices[: indptr[-1]], weights[: indptr[-1]])
        return Region(self.nodes[old], rows, self.degree[old], inner, self.held[old], self.unit)

    def holding(self, taken: Array) -> "Region":
        """The nodes that are not taken, with the taken ones held in."""
        rest = self.only(~taken)
        return rest._replace(held=rest.held + self.inner[~taken] - rest.inner)


def whole_region(graph: Graph) -> Region:
    """The undirected view without its isolated nodes, in the largest unit that keeps it whole."""
    indptr, indices, weights = graph.undirected
    unit = int(np.gcd.reduce(weights)) or 1
    linked = np.diff(indptr) > 0
    rows = Csr(indptr, indices, weights // unit if unit > 1 else weights)
    degree = np.zeros(graph.n, np.int64)
    degree[linked] = np.add.reduceat(rows.weights, indptr[:-1][linked])
    nodes = np.arange(graph.n, dtype=np.int32)
    return Region(nodes, rows, degree, degree, np.zeros(graph.n, np.int64), unit).only(linked)


@njit_noalloc
def _copy_rows(
    indptr: Array,
    indices: Array,
    weights: Array,
    old: Array,
    number: Array,
    new_indptr: Array,
    new_indices: Array,
    new_weights: Array,
    inner: Array,
) -> None:
    """Copy the edges between renumbered nodes. Dropped edges are overwritten, to save a branch."""
    used = 0
    for node in range(len(old)):
        total = 0
        for arc in range(np.uint64(indptr[old[node]]), np.uint64(indptr[old[node] + 1])):
            prefetch_item(number, indices[min(i64(arc) + 32, len(indices) - 1)])
            other = number[np.uint32(indices[arc])]
            new_indices[np.uint64(used)], new_weights[np.uint64(used)] = other, weights[arc]
            total += weights[arc] * (other >= 0)
            used += other >= 0
        new_indptr[node + 1], inner[node] = used, total

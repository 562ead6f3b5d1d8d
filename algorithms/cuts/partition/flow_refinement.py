"""Refinement by flows (Sanders and Schulz, 2011), which finds cuts that no single moves lead to.

The nodes near the border of two parts form a region, and a minimum cut through it redraws the
border. A wide region may unbalance the parts; local search then mends that, and the result is
kept only if its cut is smaller.
"""

import numpy as np

from algorithms.core.arrays import Array
from algorithms.core.jit import njit_noalloc, tiered
from algorithms.cuts.adjacency import arc_tails, crossing_arcs, cut_weight, induced, node_sums
from algorithms.cuts.partition.fm_refinement import improve_by_moves
from algorithms.flow.static.solver import (
    largest_source_side,
    push_preflow,
    smallest_source_side,
    symmetric_network,
)
from algorithms.graph.frozen import Csr

# With many parts, only the heaviest borders are redrawn: this many for each part, and in all.
_BORDERS_A_PART, _MOST_BORDERS = 3, 256


def improve_by_flows(
    graph: Csr,
    parts: Array,
    k: int,
    limit: int,
    widths: tuple[float, ...],
    random: np.random.Generator,
) -> Array:
    """Redraw borders between balanced parts. `widths` are the shares of a part to try moving."""
    parts = parts.copy()
    for first, second in _heaviest_borders(graph, parts, k):
        nodes = np.flatnonzero((parts == first) | (parts == second))
        pair = graph if k == 2 else induced(graph, nodes)
        sides = (parts[nodes] == second).astype(np.int32)
        cut = cut_weight(pair, sides)
        for width in widths:
            redrawn = _redrawn(pair, sides, cut, width)
            if redrawn is not None:
                redrawn = improve_by_moves(pair, redrawn, 2, limit, random)
                if (smaller := cut_weight(pair, redrawn)) < cut:
                    sides, cut = redrawn, smaller
        parts[nodes] = np.where(sides, second, first)
    return parts


def _heaviest_borders(graph: Csr, parts: Array, k: int) -> list[tuple[int, int]]:
    tails, heads = parts[arc_tails(graph)], parts[graph.indices]
    once = np.flatnonzero(tails < heads)
    borders, which = np.unique(tails[once].astype(np.int64) * k + heads[once], return_inverse=True)
    heaviest = np.argsort(-np.bincount(which, graph.weights[once]), kind="stable")
    chosen = borders[heaviest[: min(_BORDERS_A_PART * k, _MOST_BORDERS)]]
    return [divmod(border, k) for border in chosen.tolist()]


def _redrawn(graph: Csr, sides: Array, cut: int, width: float) -> Array | None:
    """The sides of a minimum cut through the region, if that is less than `cut`."""
    border = np.flatnonzero(node_sums(graph, crossing_arcs(graph, sides)))
    room = (np.bincount(sides, minlength=2) * width).astype(np.int64)
    inside = np.zeros(len(sides), np.bool_)
    _grow_region(graph, sides, border, room, inside, np.empty(len(sides), np.int64))
    nodes = np.flatnonzero(inside)
    if not len(nodes):
        return None
    # What lies beyond the region is the source on side 0, and the sink on side 1.
    pull = np.where(inside, 0, 1 - 2 * sides)
    excess = node_sums(graph, pull[graph.indices] * graph.weights)[nodes]
    network = symmetric_network(*induced(graph, nodes))
    push_preflow(network, excess)
    extremes = [sides.copy(), sides.copy()]
    extremes[0][nodes] = ~smallest_source_side(network, excess)
    extremes[1][nodes] = ~largest_source_side(network, excess)
    evenest = min(extremes, key=lambda each: abs(2 * int(each.sum()) - len(each)))
    return evenest if cut_weight(graph, evenest) < cut else None


@tiered
@njit_noalloc
def _grow_region(
    graph: Csr, sides: Array, border: Array, room: Array, inside: Array, queue: Array
) -> None:
    """Mark nodes breadth first from the border, until each side's `room` is used up."""
    done = queued = 0
    for node in border:
        if room[sides[node]] > 0:
            room[sides[node]] -= 1
            inside[node], queue[queued] = True, node
            queued += 1
    while done < queued:
        for arc in range(graph.indptr[queue[done]], graph.indptr[queue[done] + 1]):
            other = graph.indices[arc]
            if not inside[other] and room[sides[other]] > 0:
                room[sides[other]] -= 1
                inside[other], queue[queued] = True, other
                queued += 1
        done += 1

"""A lower bound on every balanced cut, for a few passes over the edges.

In a round, every node sends the same amount to a root, spread over its paths of fewest edges.
Whichever side of a cut the root is on, that amount crosses for each node of the other side. So the
edges of a balanced cut carry a known load, and the cut weighs no less than the lightest edges that
carry that much. A few overloaded edges, such as those of a fringe, cost the bound little.
"""

from math import ceil

import numpy as np

from algorithms.core.arrays import Array
from algorithms.core.jit import njit_noalloc, tiered
from algorithms.graph.frozen import Csr

# Taken off the load, for the rounding in sums of floats.
_MARGIN = 1e-7
# Edges are sorted by congestion into this many classes to a doubling, from 2**-_SPAN to 2**_SPAN.
_CLASSES, _SPAN = 8, 80


def balanced_cut_bound(graph: Csr, least: int, work: int) -> int:
    """No cut with `least` nodes or more on each side is lighter. It visits about `work` arcs."""
    if least < 1 or not len(graph.indices):
        return 0
    rounds = min(max(work // len(graph.indices), 1), len(graph.indptr) - 1, work // 10_000 + 1)
    congestion, n = np.zeros(len(graph.indices)), len(graph.indptr) - 1
    scratch = *np.empty((2, n)), *np.empty((2, n), np.int32), *np.zeros((2, rounds), np.int64)
    crossing = _route(*graph, least, congestion, scratch) * (1 - _MARGIN)
    classes = np.zeros((3, 2 * _SPAN * _CLASSES))
    lightest = _lightest(graph.weights, congestion, congestion.view(np.int64), crossing, *classes)
    return whole_cut(graph, lightest)


def whole_cut(graph: Csr, bound: float) -> int:
    """Every cut is a multiple of the weights' common divisor, so a bound may be raised to one."""
    unit = int(np.gcd.reduce(graph.weights))
    return ceil(bound / unit) * unit if bound > 0 else 0


@tiered
@njit_noalloc
def _route(
    indptr: Array,
    indices: Array,
    weights: Array,
    least: int,
    congestion: Array,
    scratch: tuple[Array, ...],
) -> float:
    """What must cross a balanced cut. An arc's congestion is its load both ways over its weight."""
    upward, share, depth, order, roots, degrees = scratch
    n, rounds, crossing = len(indptr) - 1, len(roots), 0.0
    for node in range(n):
        if indptr[node + 1] - indptr[node] > degrees[0]:
            roots[0], degrees[0] = node, indptr[node + 1] - indptr[node]
    for turn in range(rounds):
        if not degrees[turn]:  # There are more rounds than nodes in the component.
            continue
        for node in range(n):
            depth[node], upward[node] = -1, 0.0
        order[0], depth[roots[turn]], reached, done = roots[turn], 0, 1, 0
        while done < reached:
            node, done = order[done], done + 1
            for arc in range(indptr[node], indptr[node + 1]):
                other = indices[arc]
                if depth[other] < 0:
                    depth[other], order[reached] = depth[node] + 1, other
                    reached += 1
                if depth[other] > depth[node]:
                    upward[other] += weights[arc]
        if least <= n - reached:  # The other components may fill a side.
            break
        # A root is sent as much as its own edges can take.
        strength = 0
        for arc in range(indptr[order[0]], indptr[order[0] + 1]):
            strength += weights[arc]
        sent = strength / reached
        crossing += sent * (least - (n - reached))
        # The later roots have the highest degree in their stretch of the first search.
        for place in range(reached - 1 if turn == 0 and rounds > 1 else 0, 0, -1):
            node, later = order[place], 1 + (place - 1) * (rounds - 1) // (reached - 1)
            if indptr[node + 1] - indptr[node] > degrees[later]:
                roots[later], degrees[later] = node, indptr[node + 1] - indptr[node]
        for place in range(reached - 1, -1, -1):
            node, amount = order[place], sent
            for arc in range(indptr[node], indptr[node + 1]):
                if depth[indices[arc]] > depth[node]:
                    amount += share[indices[arc]] * weights[arc]
                    congestion[arc] += share[indices[arc]]
            share[node] = amount / upward[node] if place else 0.0
            for arc in range(indptr[node], indptr[node + 1]):
                if depth[indices[arc]] < depth[node]:
                    congestion[arc] += share[node]
    return crossing


@tiered
@njit_noalloc
def _lightest(
    weights: Array,
    congestion: Array,
    bits: Array,
    load: float,
    loads: Array,
    sizes: Array,
    highest: Array,
) -> float:
    """At most the weight of any edges that carry `load`: a fractional knapsack, by its dual.

    For any level c, an edge weighs at least its load over c, less what it carries beyond c.
    """
    count = len(loads)
    for arc in range(len(weights)):
        if congestion[arc] > 0:
            # The leading bits of a positive float rise with its logarithm.
            own = min(max((bits[arc] >> 49) - (1023 - _SPAN) * _CLASSES, 0), count - 1)
            loads[own] += congestion[arc] * weights[arc] / 2
            sizes[own] += weights[arc] / 2
            highest[own] = max(highest[own], congestion[arc])
    best = taken = 0.0
    for own in range(count - 1, -1, -1):
        if sizes[own]:
            best = max(best, taken + load / highest[own])
            load, taken = load - loads[own], taken + sizes[own]
    return best * (1 - _MARGIN)

"""Removing the nodes that cannot pay their way, before any cut, in O(n + m).

Taking v out of H changes f by α − (2(1 + β)·d_H(v) − β·d(v)). If that is positive, v is in no
optimal subset of H, and its leaving may doom its neighbours too.
"""

from fractions import Fraction

import numpy as np

from algorithms.core.arrays import Array
from algorithms.core.indexing import prefetch_item
from algorithms.core.jit import njit_noalloc, tiered
from algorithms.submarkets.region import Region, Totals

# The test is made in floats. With this margin, rounding can only keep a node, for the cut to judge.
_SURELY = 1 - 1e-12
_GREEDY_GROWTH = 1.05


class _Peeler:
    """Nodes leave in `order`, each taking the weight `lost` from the inside."""

    def __init__(self, region: Region, beta: Fraction) -> None:
        self._region, self._beta = region, beta
        self._support = region.inner + region.held
        self._need = region.degree * (float(beta / (2 + 2 * beta)) * _SURELY)
        self.alive = np.ones(region.size, bool)
        self.order, self.lost = np.empty(region.size, np.int32), np.empty(region.size, np.int64)
        self.count = 0

    def peel(self, alpha: Fraction | float) -> None:
        extra = float(alpha / (2 + 2 * self._beta) / self._region.unit) * _SURELY
        state = self._support, self._need, self.alive, self.order, self.lost
        self.count = _peel(*self._region.rows, *state, self.count, extra)


def survivors(region: Region, alpha: Fraction, beta: Fraction) -> Array:
    """A mask that holds every (α, β)-optimal subset of the region."""
    peeler = _Peeler(region, beta)
    peeler.peel(alpha)
    return peeler.alive


def greedy_totals(region: Region, beta: Fraction) -> Totals:
    """A set with a high C_β: the best one met while peeling at a slowly rising α (Charikar)."""
    whole = region.totals()
    peeler, alpha = _Peeler(region, beta), float(whole.score(beta))
    while peeler.count < region.size:
        peeler.peel(alpha)
        alpha = max(alpha * _GREEDY_GROWTH, region.unit / region.size)
    inside = np.cumsum(peeler.lost[::-1])
    boundary = np.cumsum(region.degree[peeler.order[::-1]]) - 2 * inside
    best = int(np.argmax((2 * inside - float(beta) * boundary) / np.arange(1, region.size + 1)))
    found = Totals(best + 1, int(inside[best]) * region.unit, int(boundary[best]) * region.unit)
    return max(found, whole, key=lambda totals: totals.score(beta))


@tiered
@njit_noalloc
def _peel(
    indptr: Array,
    indices: Array,
    weights: Array,
    support: Array,
    need: Array,
    alive: Array,
    order: Array,
    lost: Array,
    count: int,
    extra: float,
) -> int:
    """Remove nodes whose support is below need + extra, and return how many are gone in all."""
    done = count
    for node in range(len(alive)):
        if (support[node] < need[node] + extra) & alive[node]:
            alive[node] = False
            order[count] = node
            count += 1
    while done < count:
        prefetch_item(indptr, order[min(done + 16, count - 1)])
        soon = order[min(done + 8, count - 1)]
        prefetch_item(support, soon)
        prefetch_item(indices, indptr[soon])
        prefetch_item(weights, indptr[soon])
        leaving = order[done]
        lost[done] = support[leaving]
        done += 1
        for arc in range(np.uint64(indptr[leaving]), np.uint64(indptr[leaving + 1])):
            other = np.uint32(indices[arc])
            support[other] -= weights[arc]
            if (support[other] < need[other] + extra) & alive[other]:
                alive[other] = False
                order[count] = other
                count += 1
    return count

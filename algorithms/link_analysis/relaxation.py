"""Gauss–Seidel for PageRank that spends its work where the error is.

Each node holds a residual: how far its score is from what its in-edges now give it. Relaxing a
node moves the residual into its score and passes it along its out-edges. A sweep relaxes only the
nodes whose residual is large for their degree. That matters because PageRank's slowest errors sit
in small spider traps, which are then swept alone. What teleports is handed out after each sweep,
so the residuals sum to 0 and cancel as they mix, instead of draining away at the damping's rate.
That can also shrink all scores toward 0, or stall. Then the handing out stops, and what is left is
plain Gauss–Seidel, which is sure to converge.
"""

import numpy as np

from algorithms.core.arrays import Array
from algorithms.core.jit import njit_noalloc, tiered
from algorithms.graph.frozen import Csr

# Residuals below this are rounding noise.
_SMALLEST_GOAL = 1e-17
# Multiples of the mean residual per edge. What is skipped is under half of all the residual, so
# a sweep moves some of each sign, and the two cancel. A hot node is visited again in its sweep.
_SKIPPED, _HOT = 0.3, 2.0
_MOST_VISITS = 64
_LEAST_TOTAL = 0.25
# A plain sweep takes at least this times 1 − damping off the residual, unless rounding stops it.
_SURE_GAIN = 0.1


def relax(
    walk: Csr, damping: float, teleport: Array, scores: Array, residual: Array, goal: float
) -> float:
    """Improve `scores` in place until the residual's L1 norm is `goal`. Returns the passes made."""
    size = len(scores) + len(walk.weights)
    hot = np.empty(len(scores), np.int32)
    norm, work, mixing = float(np.abs(residual).sum()), 0, True
    total = 1.0
    # What has not been handed out can double the residual.
    while norm > max(goal * total / (1 if mixing else 2), _SMALLEST_GOAL):
        work += _sweep(*walk, float(damping), norm / size, scores, residual, hot)
        total = float(scores.sum())
        mixing = mixing and total > _LEAST_TOTAL
        if mixing:
            residual -= residual.sum() * teleport
        before, norm = norm, float(np.abs(residual).sum())
        if norm > before * (1 - _SURE_GAIN * (1 - damping)):
            if not mixing:
                break
            mixing = False
    np.maximum(scores, 0, out=scores)
    scores /= scores.sum()
    return work / size


@tiered
@njit_noalloc
def _sweep(
    indptr: Array,
    indices: Array,
    chance: Array,
    damping: float,
    mean: float,
    scores: Array,
    residual: Array,
    hot: Array,
) -> int:
    """Relax the nodes whose residual is large beside the `mean` per edge. Returns the work."""
    work, waiting = 0, len(scores)
    for visit in range(_MOST_VISITS):
        count, waiting = waiting, 0
        for position in range(count):
            node = np.uint32(hot[position] if visit else position)
            first, end = indptr[node], indptr[node + 1]
            amount, cost = residual[node], end - first + 1
            if abs(amount) > _SKIPPED * mean * cost:
                hot[waiting] = node
                waiting += 1 if abs(amount) > _HOT * mean * cost else 0
                scores[node] += amount
                residual[node] = 0.0
                amount *= damping
                for edge in range(np.uint64(first), np.uint64(end)):
                    residual[np.uint32(indices[edge])] += amount * chance[edge]
                work += cost
    return work

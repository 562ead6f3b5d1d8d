"""Solves a smoothed allocation LP for one factor per advertiser, at any size.

The LP's dual gives each advertiser a factor β in [0, 1], such that a query should go to the
highest value × β. Two smoothings make β unique and steady under noise.

- A keyword is shared in proportion to (value × β)^SHARPNESS, as in Agrawal, Zadimoghaddam and
  Mirrokni, "Proportional allocation" (2018), so only near ties are split.
- β is the chance that the budget will not run out, which is what one more sale is worth:
  logistic(log(budget / planned spend) / noise).

The fixed point is found by damped Newton steps per advertiser, with momentum. A round costs one
pass over the bids, and the number of rounds is fixed beforehand, so the result repeats exactly.
"""

import math
from typing import NamedTuple

import numpy as np

from algorithms.core.arrays import Array
from algorithms.core.jit import njit_inline, njit_noalloc

SHARPNESS = 32
_DAMPING, _MOMENTUM = 0.7, 0.8
_LONGEST_STEP = 2.0 / SHARPNESS
_LOWEST_PRICE, _HIGHEST_PRICE = 1e-4, 12.0


class Allocation(NamedTuple):
    """What is left to allocate. Keyword k has the bids from ends[k - 1] to ends[k]."""

    ends: Array  # int64
    queries: Array  # float64 per keyword
    depth: Array  # float64 per keyword: a query's exposure, of which one ad can take 1
    advertiser: Array  # int32 per bid
    value: Array  # float32 per bid, above 0: the revenue from an exposure of 1
    budget: Array  # float64 per advertiser
    noise: Array  # float64 per advertiser: the relative uncertainty of its planned spend
    shadow_price: Array  # float64 per advertiser: -log β to start from


@njit_inline
def _sharpened(ratio: float) -> float:
    """ratio^SHARPNESS, with a floor that keeps a keyword's last bidders in play."""
    ratio = max(ratio, 1e-8)
    for _ in range(5):
        ratio *= ratio
    return ratio


@njit_inline
def _scale(weights: Array, count: int, depth: float) -> float:
    """The t at which the shares min(1, t × weight) sum to `depth`."""
    scale, full = 0.0, -1
    while True:
        capped, rest = 0, 0.0
        for index in range(count):
            if weights[index] * scale >= 1.0:
                capped += 1
            else:
                rest += weights[index]
        if capped <= full or capped == count:
            return scale
        scale, full = max(scale, (depth - capped) / rest), capped
        if depth <= 1.0:
            return scale


def solve_shadow_prices(problem: Allocation, rounds: int) -> Array:
    """-log β for each advertiser."""
    shadow_price: Array = np.maximum(problem.shadow_price, _LOWEST_PRICE)
    _newton_steps(problem, rounds, shadow_price, tuple(np.zeros((5, len(shadow_price)))))
    return shadow_price


@njit_noalloc
def _newton_steps(
    problem: Allocation, rounds: int, shadow_price: Array, scratch: tuple[Array, ...]
) -> None:
    ends, advertiser, value = problem.ends, problem.advertiser, problem.value
    velocity, factor, spend, slope, weights = scratch
    size = len(problem.budget)
    for _ in range(rounds):
        for one in range(size):
            factor[one], spend[one], slope[one] = math.exp(-shadow_price[one]), 0.0, 0.0
        start = 0
        for keyword in range(len(ends)):
            count, best = ends[keyword] - start, 0.0
            for index in range(count):
                weights[index] = value[start + index] * factor[advertiser[start + index]]
                best = max(best, weights[index])
            for index in range(count):
                weights[index] = _sharpened(weights[index] / best)
            scale = _scale(weights, count, problem.depth[keyword])
            for index in range(count):
                share = min(1.0, weights[index] * scale)
                amount = problem.queries[keyword] * value[start + index] * share
                spend[advertiser[start + index]] += amount
                slope[advertiser[start + index]] += amount * (1.0 - share)
            start = ends[keyword]
        for one in range(size):
            if spend[one] <= 0.0:
                continue
            noise, chance = problem.noise[one], 1.0 - factor[one]
            excess = math.log(spend[one] / problem.budget[one] * (factor[one] / chance) ** noise)
            newton = excess / (SHARPNESS * slope[one] / spend[one] + noise / chance)
            move = _DAMPING * newton + _MOMENTUM * velocity[one]
            velocity[one] = max(-_LONGEST_STEP, min(move, _LONGEST_STEP))
            shadow_price[one] = max(
                _LOWEST_PRICE, min(shadow_price[one] + velocity[one], _HIGHEST_PRICE)
            )

"""The search for a balanced partition: many starts, refined, and at best effort also bred.

Effort is counted in steps and never in seconds, so the answer is the same on every run.
"""

import heapq
from typing import Literal, NamedTuple

import numpy as np

from algorithms.core.arrays import Array
from algorithms.cuts.adjacency import (
    components,
    crossing_arcs,
    cut_weight,
    node_count,
    node_sums,
)
from algorithms.cuts.partition.annealing import annealed
from algorithms.cuts.partition.clustering import ClusterCycles
from algorithms.cuts.partition.flow_refinement import improve_by_flows
from algorithms.cuts.partition.fm_refinement import improve_by_moves
from algorithms.cuts.partition.jet import improve_by_jet
from algorithms.cuts.partition.multilevel import FEWEST_NODES_A_PART, kahip_parts, metis_parts
from algorithms.cuts.partition.pricing import priced_walk
from algorithms.graph.frozen import Csr

Effort = Literal["fast", "default", "best"]


class Strategy(NamedTuple):
    effort: Effort = "default"
    seed: int = 0
    # Asked for and never detected, so that an answer does not depend on what is installed.
    kahip: bool = False
    # Leaves out the search by clusters, so that a scheduled job repeats its golden files.
    is_classic: bool = False


class _Plan(NamedTuple):
    """How many of each step a small graph gets. Above `full_size` arcs it gets fewer."""

    full_size: int
    starts: int
    refined: int
    widths: tuple[float, ...]
    walks: int = 0
    sweeps: int = 0
    kahip_runs: int = 1
    children: int = 0


_PLANS = {
    "fast": _Plan(100_000, starts=1, refined=1, widths=(0.1,)),
    "default": _Plan(100_000, starts=16, refined=3, widths=(0.3, 0.1), walks=3, sweeps=300),
    "best": _Plan(
        400_000, 48, 16, (0.6, 0.3, 0.1), walks=10, sweeps=2500, kahip_runs=4, children=80
    ),
}
# A graph has hubs if some degree is this many times the mean.
_HUB = 8
# When breeding, an edge that no parent cuts is this many times heavier, at random.
_BIAS = (2, 12)
# Fresh parts may move most nodes, so they replace the old only if they cut at most this share.
_WORTH_MOVING = 0.98
# A mended cut has worsened once its share of the weight is this many times what it was.
_WORSENED = 1.1
# Below this many nodes the search by METIS and flows is quick, and as good as that by clusters.
_MANY_NODES = 1_000
# The search by clusters visits about this many arcs in its cycles, and in its sweeps.
_CYCLE_ARCS, _SWEEP_ARCS = 600_000, 400_000_000


class _Candidate(NamedTuple):
    cut: int
    parts: Array


def search_parts(graph: Csr, k: int, limit: int, strategy: Strategy, previous: Array) -> Array:
    """2 ≤ k < n parts of 1 to `limit` nodes. `previous` has each node's last part, or -1."""
    search = _Search(graph, k, limit, strategy)
    best = search.from_scratch()
    if np.any((previous >= 0) & (previous < k)):
        mended = search.from_previous(previous)
        if best.cut >= _WORTH_MOVING * mended.cut:
            return mended.parts
    return best.parts


def mend_parts(
    graph: Csr, k: int, limit: int, strategy: Strategy, previous: Array, usual_share: float
) -> tuple[Array, bool]:
    """Like `search_parts`, but it searches afresh only if it must, and says whether it did."""
    search, known = _Search(graph, k, limit, strategy), (previous >= 0) & (previous < k)
    mended = search.settled(np.where(known, previous, -1)) if known.any() else None
    if mended and 2 * mended.cut <= _WORSENED * usual_share * int(graph.weights.sum()):
        return mended.parts, False
    best = (
        search.from_scratch() if strategy.effort == "best" or strategy.kahip else search.quickly()
    )
    return (mended if mended and best.cut >= _WORTH_MOVING * mended.cut else best).parts, True


def _cut(candidate: _Candidate) -> int:
    return candidate.cut


class _Search:
    def __init__(self, graph: Csr, k: int, limit: int, strategy: Strategy) -> None:
        self.graph, self.k, self.limit = graph, k, limit
        self.plan, self.kahip = _PLANS[strategy.effort], strategy.kahip
        self.n = node_count(graph)
        self.imbalance = limit * k / self.n - 1
        self.random = np.random.default_rng(strategy.seed)
        size = (len(graph.indices) + self.n) * np.log2(k) + 2000 * k
        self.share = min(1.0, self.plan.full_size / size)
        most_arcs = int((graph.indptr[1:] - graph.indptr[:-1]).max())
        self.has_hubs = most_arcs * self.n > _HUB * len(graph.indices)
        self.by_clusters = (
            self.has_hubs and k > 2 and self.n >= _MANY_NODES and not strategy.is_classic
        )

    def from_scratch(self) -> _Candidate:
        if (packed := self._packed_components()) and not packed.cut:
            return packed
        plan = self.plan
        if self.by_clusters and plan is _PLANS["default"] and not self.kahip:
            return min(filter(None, [self._clustered(), packed]), key=_cut)
        starts = [self._metis(self.graph, turn % 2 == 1) for turn in range(self._many(plan.starts))]
        starts += filter(None, [packed, self._core_first()])
        pool = _best_distinct(starts, self._many(plan.refined))
        pool = [self._refined(each) for each in pool + self._walks(pool[0]) + self._kahip_runs()]
        if self.by_clusters and plan is not _PLANS["fast"]:
            pool.append(self._refined(self._clustered()))
        for _ in range(int(plan.children * self.share)):
            pool = _best_distinct([*pool, self._child(pool)], plan.refined)
        return min(pool, key=_cut)

    def from_previous(self, previous: Array) -> _Candidate:
        known = (previous >= 0) & (previous < self.k)
        # New nodes start anywhere; the first moves take them to their neighbours.
        start = np.where(known, previous, np.arange(self.n) % self.k)
        return self._refined(self._balanced(start))

    def quickly(self) -> _Candidate:
        """One start of each kind, and no flows."""
        if (packed := self._packed_components()) and not packed.cut:
            return packed
        if not self.has_hubs:
            return min(filter(None, [self._metis(self.graph, False), packed]), key=_cut)
        cycled = self._whole(
            *ClusterCycles(self.k, self.limit, 1, self.random).run(self.graph, None)
        )
        # Unless it is ahead from the start, this one seldom catches up, and is slow to settle.
        start = self._by_weight()
        core_first = self.settled(start) if cut_weight(self.graph, start) < cycled.cut else None
        return min(filter(None, [cycled, core_first, packed]), key=_cut)

    def settled(self, parts: Array) -> _Candidate:
        """Balanced, after a few rounds of moves. A node of part -1 joins its neighbours."""
        sizes = np.ones(self.n, np.int64)
        return self._whole(*improve_by_jet(self.graph, sizes, parts, self.k, self.limit, 2))

    def _whole(self, parts: Array, cut: int) -> _Candidate:
        has_empty = not np.bincount(parts, minlength=self.k).all()
        return self._balanced(parts) if has_empty else _Candidate(cut, parts)

    def _clustered(self) -> _Candidate:
        graph, size = self.graph, len(self.graph.indices) + self.n
        cycles = ClusterCycles(self.k, self.limit, 2, self.random)
        runs = min(max(_CYCLE_ARCS // size, 1), 3)
        best = min(
            (self._whole(*cycles.run(graph, None, min(runs, 2))) for _ in range(runs)), key=_cut
        )
        sweeps = int(max(min(100 * np.log2(self.k) - 150, _SWEEP_ARCS / size), 50))
        walked = priced_walk(graph, best.parts, self.k, self.limit, sweeps, self._seed())
        best = min(best, self.settled(walked), key=_cut)
        for _ in range(runs - 1):
            best = min(best, self._whole(*cycles.run(graph, best.parts)), key=_cut)
        return best

    def _many(self, count: int) -> int:
        return int(np.ceil(count * self.share))

    def _seed(self) -> int:
        return int(self.random.integers(2**31 - 1))

    def _balanced(self, parts: Array) -> _Candidate:
        parts = improve_by_moves(self.graph, parts, self.k, self.limit, self.random)
        return _Candidate(cut_weight(self.graph, parts), parts)

    def _refined(self, start: _Candidate) -> _Candidate:
        parts = improve_by_flows(
            self.graph, start.parts, self.k, self.limit, self.plan.widths, self.random
        )
        return start if np.array_equal(parts, start.parts) else self._balanced(parts)

    def _metis(self, graph: Csr, recursive: bool) -> _Candidate:
        return self._balanced(metis_parts(graph, self.k, self.imbalance, self._seed(), recursive))

    def _packed_components(self) -> _Candidate | None:
        """Whole components, largest first, each into the emptiest part."""
        labels = components(self.graph)
        sizes = np.bincount(labels)
        if sizes.max() > self.limit:
            return None
        part_of = np.zeros(len(sizes), np.int32)
        loads = [(0, part) for part in range(self.k)]
        for component in np.argsort(-sizes, kind="stable").tolist():
            load, part = loads[0]
            part_of[component] = part
            heapq.heapreplace(loads, (load + int(sizes[component]), part))
        return self._balanced(part_of[labels])

    def _core_first(self) -> _Candidate | None:
        """The heaviest nodes together. Coarsening splits a dense core, which can double the cut."""
        return self._balanced(self._by_weight()) if self.has_hubs else None

    def _by_weight(self) -> Array:
        order = np.argsort(-node_sums(self.graph, self.graph.weights), kind="stable")
        return np.argsort(order) // self.limit

    def _walks(self, start: _Candidate) -> list[_Candidate]:
        if not self.has_hubs:
            return []
        arguments = (self.graph, start.parts, self.k, self.limit, self.plan.sweeps, self.random)
        count = int(self.plan.walks * self.share)
        return [self._balanced(annealed(*arguments)) for _ in range(count)]

    def _kahip_runs(self) -> list[_Candidate]:
        if not self.kahip or self.n < FEWEST_NODES_A_PART * self.k:
            return []
        count = self._many(self.plan.kahip_runs)
        imbalance = min(self.limit / -(-self.n // self.k) - 1, 0.5)
        return [
            self._balanced(kahip_parts(self.graph, self.k, imbalance, self._seed(), self.has_hubs))
            for _ in range(count)
        ]

    def _child(self, pool: list[_Candidate]) -> _Candidate:
        """METIS on weights that favour two parents' borders (Soper, Walshaw and Cross, 2004)."""
        mother, father = (pool[each].parts for each in self.random.integers(len(pool), size=2))
        border = crossing_arcs(self.graph, mother) | crossing_arcs(self.graph, father)
        weights = np.minimum(self.graph.weights, 2**58)  # so that the product fits
        biased = np.where(border, weights, weights * self.random.integers(*_BIAS))
        recursive = bool(self.random.integers(2))
        return self._refined(self._metis(self.graph._replace(weights=biased), recursive))


def _best_distinct(candidates: list[_Candidate], count: int) -> list[_Candidate]:
    """The best few, one for each cut weight: equal weights are mostly the same partition."""
    return sorted({each.cut: each for each in candidates}.values(), key=_cut)[:count]

"""PageRank: plain, weighted, toward a topic, or as a walk with restart."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from algorithms.core.arrays import Array
from algorithms.graph.frozen import Graph, GraphLike, as_graph
from algorithms.link_analysis.dead_ends import removal_order, restore
from algorithms.link_analysis.relaxation import relax
from algorithms.link_analysis.undamped import solve_directly
from algorithms.link_analysis.walk import chances, step_from, transitions

# Nodes to jump to with equal chance, or each with its weight.
Teleport = Iterable[Hashable] | Mapping[Any, float]
DeadEnds = Literal["teleport", "remove"]

# Relaxation needs about 1 / (1 − damping) sweeps, so above this a linear solver takes over.
_HIGHEST_RELAXED_DAMPING = 0.999


@dataclass(frozen=True)
class PageRank:
    """The scores that `pagerank` found.

    Attributes:
        scores: Each node's score, highest first. They sum to 1.
        error_bound: The most that their L1 distance from the true scores can be, apart from
            rounding. None at a damping of 1.

    Example:
        >>> import networkx as nx
        >>> from algorithms import pagerank
        >>> found = pagerank(nx.DiGraph(["ab", "bc"]))
        >>> list(found.scores), found.error_bound <= 1e-9
        (['c', 'b', 'a'], True)
    """

    scores: dict[Any, float]
    error_bound: float | None


class Ranking(NamedTuple):
    scores: Array  # float64 per node
    error_bound: float | None
    residual: float  # how far, in L1, one more step of the walk moves the scores
    passes: float = 0  # the relaxation's work, in passes over the graph
    removed: int | None = None  # how many dead ends were set aside; None if they teleported


def pagerank(
    graph: GraphLike,
    damping: float = 0.85,
    *,
    teleport: Teleport | None = None,
    dead_ends: DeadEnds = "teleport",
    tolerance: float = 1e-9,
    start: Mapping[Any, float] | None = None,
) -> PageRank:
    """Compute the share of its time that a random surfer spends at each node.

    Args:
        graph: A NetworkX graph, or a square SciPy or NumPy matrix. The surfer chooses among a
            node's edges by their weights.
        damping: The chance of following an edge, from 0 to 1. Otherwise the surfer jumps.
        teleport: Where jumps land: any node by default, a topic's nodes, one node for a walk with
            restart, or nodes mapped to weights.
        dead_ends: At a node that no edge leaves, "teleport" jumps. "remove" ranks the graph without
            such nodes, and then passes scores on to them.
        tolerance: The L1 error to reach.
        start: The scores of an earlier run, which save work if the graph has changed little.

    Returns:
        A `PageRank`: the scores, and a bound on their error.

    Raises:
        ValueError: An argument is out of range, `teleport` names an unknown node, or the graph is
            not square or has a weight outside 1e-6 to 1e12.

    Guarantees:
        `error_bound` is computed from the final scores. It is within the tolerance unless rounding
        prevents that. At a damping of 1 the scores are the limit as it rises to 1.

    Cost:
        O(log(1 / tolerance) / (1 − damping)) passes over the edges. Above a damping of 0.999,
        sparse linear systems are solved instead.

    References:
        Brin and Page, "The anatomy of a large-scale hypertextual Web search engine", 1998.

    Example:
        >>> import networkx as nx
        >>> scores = pagerank(nx.DiGraph(["ab", "ba", "ca"])).scores
        >>> {node: round(score, 3) for node, score in scores.items()}
        {'a': 0.486, 'b': 0.464, 'c': 0.05}
    """
    frozen = as_graph(graph)
    earlier = None if start is None else np.array([start.get(x, 0.0) for x in frozen.labels], float)
    jumps = teleport_vector(frozen, teleport)
    ranking = rank(frozen, damping, jumps, tolerance, earlier, dead_ends)
    return PageRank(by_label(frozen, ranking.scores), ranking.error_bound)


def rank(
    graph: Graph,
    damping: float,
    teleport: Array,
    tolerance: float,
    start: Array | None = None,
    dead_ends: DeadEnds = "teleport",
) -> Ranking:
    """`pagerank` by node number."""
    if not 0 <= damping <= 1:
        raise ValueError(f"damping must be from 0 to 1, not {damping}")
    if not tolerance > 0:
        raise ValueError(f"the tolerance must be above 0, not {tolerance}")
    if dead_ends not in ("teleport", "remove"):
        raise ValueError(f"dead_ends must be 'teleport' or 'remove', not {dead_ends!r}")
    if start is not None and not np.all(np.isfinite(start) & (start >= 0)):
        raise ValueError("the scores to start from must be finite and not negative")
    if not graph.n:
        return Ranking(np.zeros(0), 0.0, 0.0)
    if dead_ends == "remove":
        return _rank_without_dead_ends(graph, damping, teleport, tolerance, start)
    walk = chances(graph)
    if damping > _HIGHEST_RELAXED_DAMPING:
        scores = solve_directly(transitions(graph), damping, teleport)
    else:
        scores = start / start.sum() if start is not None and start.any() else teleport.copy()
    passes, residual = 0.0, np.inf
    while True:
        # The bound comes from a fresh step, not from the residual that relaxation kept up.
        stepped = step_from(walk, damping, teleport, scores)
        change = stepped - scores
        before, residual = residual, float(np.abs(change).sum())
        if damping == 1:
            return Ranking(scores, None, residual)
        bound = residual * damping / (1 - damping)
        only_rounding_is_left = residual > 0.9 * before
        if bound <= tolerance or only_rounding_is_left or damping > _HIGHEST_RELAXED_DAMPING:
            return Ranking(stepped, bound, residual, passes)
        goal = 0.8 * tolerance * (1 - damping) / damping
        passes += relax(walk, damping, teleport, scores, change, goal)


def _rank_without_dead_ends(
    graph: Graph, damping: float, teleport: Array, tolerance: float, start: Array | None
) -> Ranking:
    """Rank what recursive removal leaves, pass its scores on to the removed nodes, and rescale."""
    removed, longest_chain = removal_order(graph)
    kept = np.ones(graph.n, bool)
    kept[removed] = False
    if not teleport[kept].any():
        # Nothing to rank would be left, as in any graph without a cycle.
        return rank(graph, damping, teleport, tolerance, start)
    number = np.cumsum(kept, dtype=np.int32) - np.int32(1)
    edges = kept[graph.dst]
    core = Graph(
        range(int(kept.sum())),
        number[graph.src[edges]],
        number[graph.dst[edges]],
        graph.weight[edges],
    )
    # An error is handed down each chain of removed nodes, and rescaling can double it.
    spread = 2 * (1 + longest_chain)
    jumps = teleport[kept] / teleport[kept].sum()
    ranking = rank(core, damping, jumps, tolerance / spread, None if start is None else start[kept])
    scores = np.zeros(graph.n)
    scores[kept] = ranking.scores
    restore(graph, removed, scores)
    bound = None if ranking.error_bound is None else ranking.error_bound * spread
    return ranking._replace(scores=scores / scores.sum(), error_bound=bound, removed=len(removed))


def teleport_vector(graph: Graph, teleport: Teleport | None) -> Array:
    """The chance that a jump lands on each node."""
    if teleport is None:
        return np.full(graph.n, 1 / max(graph.n, 1))
    if isinstance(teleport, str):
        teleport = [teleport]
    weights = teleport if isinstance(teleport, Mapping) else dict.fromkeys(teleport, 1.0)
    jumps = np.zeros(graph.n)
    jumps[graph.nodes_named(weights)] = list(weights.values())
    if not (np.all(jumps >= 0) and 0 < jumps.sum() < np.inf):
        raise ValueError("teleport weights must be finite and not negative, with one above 0")
    return jumps / float(jumps.sum())


def highest_first(scores: Array, limit: int | None = None) -> Array:
    """The nodes of the `limit` highest scores. Of equal ones, the lowest node comes first."""
    if not limit or 4 * limit > len(scores):
        return np.argsort(-scores, kind="stable")[:limit]
    nodes = np.flatnonzero(scores >= np.partition(scores, -limit)[-limit])
    return nodes[np.argsort(-scores[nodes], kind="stable")[:limit]]


def by_label(graph: Graph, scores: Array, limit: int | None = None) -> dict[Any, float]:
    """The `limit` highest scores, highest first."""
    top = highest_first(scores, limit)
    return dict(zip(graph.labels_of(top.tolist()), scores[top].tolist(), strict=True))

"""k parts of nearly equal size with little weight between them."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple, get_args

import numpy as np

from algorithms.core.amounts import MICROS
from algorithms.core.arrays import Array
from algorithms.cuts.adjacency import components, cut_weight, node_count
from algorithms.cuts.balance_bound import balanced_cut_bound
from algorithms.cuts.partition.multilevel import require_kahip
from algorithms.cuts.partition.relabel import renumbered
from algorithms.cuts.partition.search import Effort, Strategy, mend_parts, search_parts
from algorithms.graph.frozen import Csr, GraphLike, as_graph

# The arcs that the lower bound of a bisection may visit: a small share of the search's work.
BOUND_WORK = {"fast": 50_000, "default": 300_000, "best": 20_000_000}


@dataclass(frozen=True)
class Partition:
    """The parts that `partition` found.

    Attributes:
        parts: Each node's part, numbered from 0.
        cut: The weight of the edges between parts.
        sizes: The number of nodes in each part.
        disconnected: The parts that are not connected.
        moved: The nodes whose part is not the one in `previous`.
        lower_bound: For k = 2, no two parts within the size limit have a lighter cut. Else None.

    Example:
        >>> import networkx as nx
        >>> from algorithms import partition
        >>> found = partition(nx.path_graph("abcd"), previous={"a": 0, "b": 0, "c": 0, "d": 1})
        >>> found.parts, found.moved
        ({'a': 0, 'b': 0, 'c': 1, 'd': 1}, ('c',))
    """

    parts: dict[Any, int]
    cut: float
    sizes: tuple[int, ...]
    disconnected: tuple[int, ...]
    moved: tuple[Any, ...]
    lower_bound: float | None = None


class NumberedPartition(NamedTuple):
    """A `Partition` by node number, in millionths."""

    parts: Array
    cut: int
    sizes: Array
    disconnected: Array
    moved: Array
    limit: int
    is_searched: bool  # False if the previous parts were only mended
    lower_bound: int | None


def partition(
    graph: GraphLike,
    k: int = 2,
    *,
    imbalance: float = 0.03,
    effort: Effort = "default",
    previous: Mapping[Any, int] | None = None,
    seed: int = 0,
    kahip: bool = False,
) -> Partition:
    """Split a graph into k parts of nearly equal size, with little weight between them.

    METIS gives the starts, and single moves and minimum cuts refine them. For three parts or more,
    a graph with hubs is contracted by clusters and refined by simulated annealing.

    Args:
        graph: A NetworkX graph, or a square SciPy or NumPy matrix. It is read as undirected, with
            the larger weight of a pair's two directions.
        k: The number of parts. A graph of fewer nodes gets one part for each node.
        imbalance: A part has at most (1 + imbalance)·⌈n/k⌉ of the n nodes.
        effort: "fast", "default" or "best". More effort tries more starts.
        previous: The parts of an earlier graph. Nodes keep their numbers where they can.
        seed: Another seed gives another search.
        kahip: Also start from KaHIP, which the `kahip` extra installs.

    Returns:
        A `Partition`: each node's part, and the weight that is cut.

    Raises:
        ValueError: k is below 1, the imbalance is negative, the effort is unknown, KaHIP is wanted
            but missing, or the graph is not square or has a weight outside 1e-6 to 1e12.

    Guarantees:
        The size limit holds, and no part is empty. The cut need not be the least, as that problem
        is NP-hard, and a part need not be connected.

    Cost:
        Close to linear in the edges for each start. Large graphs get fewer starts.

    References:
        Karypis and Kumar, 1998, for METIS. Sanders and Schulz, 2011, for refinement by flows.

    Example:
        >>> import networkx as nx
        >>> found = partition(nx.barbell_graph(4, 0))
        >>> found.cut, found.sizes
        (1.0, (4, 4))
    """
    frozen = as_graph(graph)
    old = np.array([(previous or {}).get(label, -1) for label in frozen.labels], np.int64)
    found = partition_nodes(frozen.undirected, k, imbalance, Strategy(effort, seed, kahip), old)
    return Partition(
        dict(zip(frozen.labels, found.parts.tolist(), strict=True)),
        found.cut / MICROS,
        tuple(found.sizes.tolist()),
        tuple(found.disconnected.tolist()),
        tuple(frozen.labels_of(found.moved.tolist())),
        None if found.lower_bound is None else found.lower_bound / MICROS,
    )


def partition_nodes(
    graph: Csr,
    k: int,
    imbalance: float,
    strategy: Strategy,
    previous: Array,
    usual_share: float | None = None,
) -> NumberedPartition:
    """Given the share of the weight that `previous` used to cut, it mends them if it can."""
    if k < 1:
        raise ValueError("k must be at least 1")
    if not 0 <= imbalance < float("inf"):
        raise ValueError("imbalance must be a number from 0 up, such as 0.03")
    if strategy.effort not in get_args(Effort):
        efforts = ", ".join(get_args(Effort))
        raise ValueError(f"effort must be one of {efforts}, not {strategy.effort!r}")
    if strategy.kahip:
        require_kahip()
    n = node_count(graph)
    # In floats, 1.15 × 100 is below 115.
    limit = min(int((1 + Fraction(str(imbalance))) * -(-n // k)), n)
    work = BOUND_WORK[strategy.effort if usual_share is None else "fast"]
    bound = balanced_cut_bound(graph, min(max(n - limit, 1), n // 2), work) if k == 2 else None
    k, is_searched = min(k, n), True
    if 1 < k < n:
        reduced = graph._replace(weights=graph.weights // max(np.gcd.reduce(graph.weights), 1))
        if usual_share is None:
            parts = search_parts(reduced, k, limit, strategy, previous)
        else:
            parts, is_searched = mend_parts(reduced, k, limit, strategy, previous, usual_share)
    else:
        parts = np.arange(n, dtype=np.int32) % max(k, 1)
    parts = renumbered(parts, k, previous) if is_searched else parts
    return NumberedPartition(
        parts,
        cut_weight(graph, parts),
        np.bincount(parts),
        _disconnected(graph, parts),
        np.flatnonzero((previous >= 0) & (previous != parts)),
        limit,
        is_searched,
        bound,
    )


def _disconnected(graph: Csr, parts: Array) -> Array:
    component_of = components(graph, parts)
    part_of = np.empty(component_of.max(initial=-1) + 1, np.int32)
    part_of[component_of] = parts
    return np.flatnonzero(np.bincount(part_of) > 1)

"""The flow density of every node of a frozen graph, in exact integers."""

from collections.abc import Hashable
from decimal import Decimal

import numpy as np

from algorithms.core.amounts import from_millionths
from algorithms.core.arrays import Array
from algorithms.core.jit import njit_noalloc, tiered
from algorithms.density.int128 import PLACES, add_product, from_limbs
from algorithms.graph.frozen import Graph, GraphLike, as_graph


def flow_densities(graph: GraphLike) -> dict[Hashable, int | Decimal]:
    """Compute each node's flow density, which is high inside tightly knit groups.

    The density of node i sums w(i, j)·w(j, k) over the two-step paths from i to any other node k.

    Args:
        graph: A NetworkX graph, or a square SciPy or NumPy matrix. It is read as undirected, with
            the larger weight of a pair's two directions.

    Returns:
        Each node's density, highest first: an int if it is whole, and else a Decimal.

    Raises:
        ValueError: The graph is not square, or has a weight outside 1e-6 to 1e12.

    Guarantees:
        Weights are rounded to six places, and densities are then exact to all twelve. Self-loops do
        not count.

    Cost:
        O(m + n log n) for n nodes and m edges.

    References:
        Gupta and others, "Detection and Visualization of Dense Subgroups at Multiple Resolutions in
        Large Social Networks", 2020. Equation 1.

    Example:
        >>> import networkx as nx
        >>> flow_densities(nx.Graph(["ab", "bc", "ca", "cd"]))
        {'a': 3, 'b': 3, 'c': 2, 'd': 2}
    """
    frozen = as_graph(graph)
    return labelled_densities(frozen, *ranked_densities(frozen))


def ranked_densities(graph: Graph) -> tuple[Array, Array]:
    """The nodes by descending density, and the two limbs of each one's density in that order."""
    strength, limbs = np.zeros(graph.n, np.int64), np.zeros((graph.n, 2), np.int64)
    _sum_paths(*graph.undirected, strength, limbs)
    order = np.lexsort((-limbs[:, 1], -limbs[:, 0]))
    return order, limbs[order]


def labelled_densities(graph: Graph, nodes: Array, limbs: Array) -> dict[Hashable, int | Decimal]:
    values = (from_millionths(from_limbs(high, low), PLACES) for high, low in limbs.tolist())
    return dict(zip(graph.labels_of(nodes.tolist()), values, strict=True))


@tiered
@njit_noalloc
def _sum_paths(indptr: Array, indices: Array, weight: Array, strength: Array, limbs: Array) -> None:
    for arc in range(len(indices)):
        strength[indices[arc]] += weight[arc]
    for node in range(len(strength)):
        high = low = 0
        for arc in range(indptr[node], indptr[node + 1]):
            high, low = add_product(high, low, weight[arc], strength[indices[arc]] - weight[arc])
        limbs[node, 0], limbs[node, 1] = high, low

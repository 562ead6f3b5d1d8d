"""How alike the neighbourhoods of each edge's two ends are."""

import math

import numpy as np

from algorithms.communities.modularity import Network
from algorithms.core.arrays import Array
from algorithms.core.jit import njit_noalloc


def edge_cosines(network: Network) -> tuple[Array, Array, Array]:
    """Each edge once, as its two ends and the cosine of their vectors.

    A node's vector holds its weight to each neighbour, and its largest weight for itself. Edges
    point to the end of higher degree, so no node has more than √(2m) of them, and listing the
    triangles takes O(m^1.5) steps at worst and O(m) memory, whatever the hubs.
    """
    n, edges = len(network.indptr) - 1, len(network.indices) // 2
    (left, right), product = np.empty((2, edges), np.int32), np.zeros(edges)
    scratch = np.empty(edges), *np.zeros((2, n)), np.zeros(n + 1, np.int64), np.full(n, -1)
    _fill_cosines(network, left, right, product, scratch)
    return left, right, product


@njit_noalloc
def _fill_cosines(
    network: Network, left: Array, right: Array, product: Array, scratch: tuple[Array, ...]
) -> None:
    indptr, indices, weights, _ = network
    weight, own, norm, start, edge_to = scratch
    n, count = len(indptr) - 1, 0
    for node in range(n):
        degree = indptr[node + 1] - indptr[node]
        for arc in range(indptr[node], indptr[node + 1]):
            other = indices[arc]
            own[node] = max(own[node], weights[arc])
            norm[node] += weights[arc] * weights[arc]
            others = indptr[other + 1] - indptr[other]
            if degree < others or (degree == others and node < other):
                left[count], right[count], weight[count] = node, other, weights[arc]
                count += 1
        norm[node] = math.sqrt(norm[node] + own[node] * own[node])
        start[node + 1] = count

    for node in range(n):
        for edge in range(start[node], start[node + 1]):
            edge_to[right[edge]] = edge
        for edge in range(start[node], start[node + 1]):
            for onward in range(start[right[edge]], start[right[edge] + 1]):
                closing = edge_to[right[onward]]
                if closing >= start[node]:
                    product[edge] += weight[onward] * weight[closing]
                    product[onward] += weight[edge] * weight[closing]
                    product[closing] += weight[edge] * weight[onward]
    for edge in range(count):
        a, b = left[edge], right[edge]
        product[edge] = (product[edge] + weight[edge] * (own[a] + own[b])) / (norm[a] * norm[b])

"""Raises the modularity of a partition by moving nodes, and then ever larger groups of them.

This is the Leiden scheme (Traag, Waltman and van Eck, 2019), with greedy choices for random ones.
"""

from typing import NamedTuple

import numpy as np

from algorithms.core.arrays import Array
from algorithms.core.jit import njit_noalloc

# A move must gain this share of the node's volume, so that rounding cannot move it back and forth.
_LEAST_GAIN = 1e-10


class Network(NamedTuple):
    """A symmetric graph without self-loops. A node that stands for a group has its whole volume."""

    indptr: Array  # int64
    indices: Array  # int32
    weights: Array  # float64
    volume: Array  # float64 per node


def improved(network: Network, groups: Array, resolution: float) -> Array:
    """Groups, numbered from 0, whose modularity at this resolution is no lower."""
    price = resolution / network.volume.sum()
    groups, node_of = _renumbered(groups), np.arange(len(groups))
    while True:
        order = _shuffled(len(groups))
        _move(network, groups, order, price)
        groups = _renumbered(groups)
        pieces = _renumbered(_pieces(network, groups, order, price))
        count = int(pieces.max()) + 1
        if count == len(groups):
            return groups[node_of]
        coarse = np.empty(count, np.int32)
        coarse[pieces] = groups
        network, groups, node_of = _contracted(network, pieces), coarse, pieces[node_of]


def _renumbered(groups: Array) -> Array:
    """Without gaps, in the same order."""
    numbers: Array = (np.cumsum(np.bincount(groups) > 0, dtype=np.int32) - np.int32(1))[groups]
    return numbers


def _contracted(network: Network, groups: Array) -> Network:
    """One node for each group."""
    volume = np.bincount(groups, network.volume)
    order = np.argsort(groups, kind="stable")
    bounds, place = np.zeros(len(volume) + 1, np.int64), np.full(len(volume), -1)
    heads, sums = np.empty(len(network.indices), np.int32), np.empty(len(network.indices))
    arcs = _contract(network, groups, order, Network(bounds, heads, sums, volume), place)
    return Network(bounds, heads[:arcs], sums[:arcs], volume)


def leaving_weights(network: Network, groups: Array) -> Array:
    """For each group, its weight to the others."""
    _sum_leaving(network, groups, leaving := np.zeros(groups.max() + 1))
    return leaving


@njit_noalloc
def _sum_leaving(network: Network, groups: Array, leaving: Array) -> None:
    indptr, indices, weights, _ = network
    for node in range(len(groups)):
        own = 0.0
        for arc in range(indptr[node], indptr[node + 1]):
            own += weights[arc] * (groups[indices[arc]] != groups[node])
        leaving[groups[node]] += own


def _shuffled(n: int) -> Array:
    """A fixed order that has nothing to do with the order of the input."""
    return np.argsort(np.arange(n, dtype=np.uint32) * np.uint32(2654435761)).astype(np.int32)


def _move(network: Network, groups: Array, order: Array, price: float) -> None:
    """Move each node to its best group, or to a new one, until no neighbour of a mover gains."""
    n = len(groups)
    scratch = *np.zeros((2, n)), *np.zeros((3, n), np.int32), np.ones(n, bool)
    _move_queued(network, groups, order.copy(), price, scratch)


@njit_noalloc
def _move_queued(
    network: Network, groups: Array, queue: Array, price: float, scratch: tuple[Array, ...]
) -> None:
    indptr, indices, weights, volume = network
    total, link, size, empty, linked, queued = scratch
    n, empties = len(groups), 0
    for node in range(n):
        total[groups[node]] += volume[node]
        size[groups[node]] += 1
    for group in range(n):
        if size[group] == 0:
            empty[empties] = group
            empties += 1
    head, waiting = 0, n
    while waiting:
        node = queue[head]
        head, waiting, queued[node] = (head + 1) % n, waiting - 1, False
        count = 0
        for arc in range(indptr[node], indptr[node + 1]):
            group = groups[indices[arc]]
            if link[group] == 0:
                linked[count] = group
                count += 1
            link[group] += weights[arc]
        old = best = groups[node]
        total[old] -= volume[node]
        cost = price * volume[node]
        most = link[old] - cost * total[old] + _LEAST_GAIN * volume[node]
        for place in range(count):
            group = linked[place]
            if link[group] - cost * total[group] > most:
                best, most = group, link[group] - cost * total[group]
            link[group] = 0
        if most < 0 and size[old] > 1:
            empties -= 1
            best = empty[empties]
        total[best] += volume[node]
        if best == old:
            continue
        groups[node] = best
        size[best] += 1
        size[old] -= 1
        if size[old] == 0:
            empty[empties] = old
            empties += 1
        for arc in range(indptr[node], indptr[node + 1]):
            other = indices[arc]
            if not queued[other] and groups[other] != best:
                queue[(head + waiting) % n], queued[other] = other, True
                waiting += 1


def _pieces(network: Network, groups: Array, order: Array, price: float) -> Array:
    """Connected pieces of the groups: each node that is still alone joins its best one."""
    pieces = np.arange(n := len(groups), dtype=np.int32)
    scratch = network.volume.copy(), np.ones(n, bool), np.zeros(n), np.empty(n, np.int32)
    _join_pieces(network, groups, order, price, pieces, scratch)
    return pieces


@njit_noalloc
def _join_pieces(
    network: Network,
    groups: Array,
    order: Array,
    price: float,
    pieces: Array,
    scratch: tuple[Array, ...],
) -> None:
    indptr, indices, weights, volume = network
    total, alone, link, linked = scratch
    for node in order:
        if not alone[node]:
            continue
        count = 0
        for arc in range(indptr[node], indptr[node + 1]):
            if groups[indices[arc]] == groups[node]:
                piece = pieces[indices[arc]]
                if link[piece] == 0:
                    linked[count] = piece
                    count += 1
                link[piece] += weights[arc]
        best, most = node, 0.0
        for place in range(count):
            piece = linked[place]
            if link[piece] - price * volume[node] * total[piece] > most:
                best, most = piece, link[piece] - price * volume[node] * total[piece]
            link[piece] = 0
        if best != node:
            pieces[node], alone[best] = best, False
            total[best] += volume[node]


@njit_noalloc
def _contract(network: Network, groups: Array, order: Array, coarse: Network, place: Array) -> int:
    """Fill `coarse`, and count its arcs. `order` lists the nodes group by group."""
    indptr, indices, weights, _ = network
    bounds, heads, sums, _ = coarse
    arcs = 0
    for node in order:
        group = groups[node]
        for arc in range(indptr[node], indptr[node + 1]):
            other = groups[indices[arc]]
            if other == group:
                continue
            if place[other] < bounds[group]:
                place[other], heads[arcs], sums[arcs] = arcs, other, 0.0
                arcs += 1
            sums[place[other]] += weights[arc]
        bounds[group + 1] = arcs
    return arcs

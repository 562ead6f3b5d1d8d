"""Exact maximum flows and minimum cuts on int64 arrays.

A problem is a `Network` and an *excess* per node: a supply if positive, a demand if negative, and
±UNLIMITED for a source or a sink. `push_preflow` solves it in place, which is enough to read off
either extreme minimum cut; `return_excess` then makes the preflow a flow. Capacities and finite
supplies must together stay below UNLIMITED.
"""

from typing import NamedTuple

import numpy as np

from algorithms.core.arrays import Array
from algorithms.core.indexing import prefetch_item
from algorithms.core.jit import njit_noalloc, tiered
from algorithms.flow.static.push_relabel import (
    LAYER_COLUMNS,
    NODE_COLUMNS,
    UNLIMITED,
    discharge_all,
)


class Network(NamedTuple):
    """A residual graph. Node v's arcs are indptr[v]:indptr[v + 1]."""

    indptr: Array  # int64
    head: Array  # int32 per arc
    mate: Array  # int32 per arc: the opposite arc
    residual: Array  # int64 per arc: its capacity less the net flow along it


def symmetric_network(indptr: Array, indices: Array, capacity: Array) -> Network:
    """The network of a CSR with sorted rows, no loops, and v in u's row whenever u is in v's.

    The two directions may differ in capacity. An int64 `capacity` becomes `residual`, uncopied.
    """
    indptr, head = np.ascontiguousarray(indptr, np.int64), np.ascontiguousarray(indices, np.int32)
    mate = np.empty(len(head), np.int32)
    _find_mates(indptr[:-1].copy(), head, mate)
    return Network(indptr, head, mate, np.ascontiguousarray(capacity, np.int64))


def edge_network(
    n: int, tails: Array, heads: Array, forward: Array, backward: Array | None = None
) -> tuple[Network, Array]:
    """The network of edges in any order, and each edge's arc in it. Edges may repeat or loop."""
    tails, heads = np.ascontiguousarray(tails, np.int32), np.ascontiguousarray(heads, np.int32)
    indptr = np.zeros(n + 1, np.int64)
    np.cumsum(np.bincount(tails, minlength=n) + np.bincount(heads, minlength=n), out=indptr[1:])
    head, mate = np.empty(2 * len(tails), np.int32), np.empty(2 * len(tails), np.int32)
    arcs = np.empty(len(tails), np.int32)
    place_edges(indptr[:-1].copy(), tails, heads, head, mate, arcs)
    residual = np.zeros(len(head), np.int64)
    # A loop carries nothing, and with a capacity it would keep its node's label from rising.
    proper = tails != heads
    residual[arcs] = forward * proper
    if backward is not None:
        residual[mate[arcs]] = backward * proper
    return Network(indptr, head, mate, residual), arcs


def terminal_excess(n: int, sources: Array, sinks: Array) -> Array:
    """The excess that states a problem between two disjoint sets of nodes."""
    excess = np.zeros(n, np.int64)
    excess[sources], excess[sinks] = UNLIMITED, -UNLIMITED
    return excess


def push_preflow(network: Network, excess: Array) -> int:
    """Meet as much demand as possible, changing both arguments, and return how much that is."""
    n = len(excess)
    wanting = np.flatnonzero(excess < 0)
    wanted = excess[wanting]
    nodes = np.empty((n, NODE_COLUMNS), np.int32)
    layers = np.empty((n + 1, LAYER_COLUMNS), np.int32)
    discharge_all(*network, excess, np.empty(n, np.int32), nodes, layers)
    return int((np.minimum(excess[wanting], 0) - wanted).sum())


def return_excess(network: Network, excess: Array, supply: Array) -> None:
    """After `push_preflow`, send stranded excess home. `supply` is the excess as it began.

    The net flow along each arc is then its capacity less its residual. `excess` is not changed,
    and still serves to find the cuts.
    """
    stranded = np.maximum(excess, 0) - np.maximum(supply, 0)
    stranded[supply == UNLIMITED] = -UNLIMITED
    if np.any(stranded > 0):
        push_preflow(network, stranded)


def smallest_source_side(network: Network, excess: Array) -> Array:
    """After `push_preflow`, whether each node is on the source side of every minimum cut."""
    return _closure(network, excess > 0, backward=False)


def largest_source_side(network: Network, excess: Array) -> Array:
    """After `push_preflow`, whether each node is on the source side of some minimum cut."""
    return ~_closure(network, excess < 0, backward=True)


def _closure(network: Network, reached: Array, backward: bool) -> Array:
    spread(*network, reached, backward, np.empty(len(reached), np.int32))
    return reached


@tiered
@njit_noalloc
def spread(
    indptr: Array,
    head: Array,
    mate: Array,
    residual: Array,
    reached: Array,
    backward: bool,
    queue: Array,
) -> None:
    done = queued = 0
    for node in range(len(reached)):
        if reached[node]:
            queue[queued] = node
            queued += 1
    while done < queued:
        prefetch_item(indptr, queue[min(done + 16, queued - 1)])
        soon = indptr[queue[min(done + 8, queued - 1)]]
        prefetch_item(head, soon)
        prefetch_item(residual, soon)
        for arc in range(indptr[queue[done]], indptr[queue[done] + 1]):
            if not reached[head[arc]] and residual[mate[arc] if backward else arc] > 0:
                reached[head[arc]] = True
                queue[queued] = head[arc]
                queued += 1
        done += 1


@tiered
@njit_noalloc
def _find_mates(cursor: Array, head: Array, mate: Array) -> None:
    # Rows are sorted, so the arcs into a node come by in the order of its own row.
    for arc in range(len(head)):
        prefetch_item(cursor, head[min(arc + 32, len(head) - 1)])
        mate[arc] = cursor[head[arc]]
        cursor[head[arc]] += 1


@njit_noalloc
def place_edges(
    cursor: Array, tails: Array, heads: Array, head: Array, mate: Array, arcs: Array
) -> None:
    for edge in range(len(tails)):
        arc = arcs[edge] = cursor[tails[edge]]
        cursor[tails[edge]] += 1
        back = cursor[heads[edge]]
        cursor[heads[edge]] += 1
        head[arc], head[back] = heads[edge], tails[edge]
        mate[arc], mate[back] = back, arc

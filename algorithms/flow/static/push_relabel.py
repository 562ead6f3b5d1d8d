"""Highest-label push-relabel with the gap and global-relabel heuristics, in O(n²√m).

Cherkassky and Goldberg, "On implementing the push-relabel method for the maximum flow problem".
Excess moves along a short path at a time, not an arc (Goldberg's partial augment-relabel).
Every node that still has a demand is a sink, and stays at label 0. Label n means cut off.
"""

from algorithms.core.arrays import Array
from algorithms.core.indexing import index, prefetch_item
from algorithms.core.jit import i64, njit_inline, njit_internal, njit_noalloc, tiered

# The excess of a source; its negative is that of a sink. All capacities together stay below it.
UNLIMITED = 1 << 62

# Columns of the table by node. CURSOR is an offset in the node's list of arcs. A node inside the
# path has no excess, and its NEXT_ACTIVE leads back along the path.
NODE_COLUMNS = 4
_CURSOR, _NEXT_ACTIVE, _NEXT, _PREVIOUS = range(NODE_COLUMNS)
# Columns of the table by label: the first of its nodes with excess, and the first of all of them.
# QUEUE lists the nodes in the order in which a global relabelling found them.
LAYER_COLUMNS = 3
_FIRST_ACTIVE, _FIRST, _QUEUE = range(LAYER_COLUMNS)

_RELABEL_COST = 12
_LONGEST_PATH = 4
# Smaller networks stay in the cache by themselves.
_MANY_NODES = 200_000


@tiered
@njit_noalloc
def discharge_all(
    indptr: Array,
    head: Array,
    mate: Array,
    residual: Array,
    excess: Array,
    label: Array,
    nodes: Array,
    layers: Array,
) -> int:
    """Push until no excess can reach a demand, and return the work done, in arcs.

    The last three arguments are scratch space.
    """
    n = len(excess)
    for node in range(n):
        if excess[node] == UNLIMITED:
            for arc in range(indptr[node], indptr[node + 1]):
                if excess[head[arc]] != UNLIMITED:
                    excess[head[arc]] += residual[arc]
                    residual[mate[arc]] += residual[arc]
                    residual[arc] = 0
    patience = 12 * n + len(head)
    work, top, level, total = patience, 0, 0, -patience
    while level >= 0:
        if work >= patience:
            top = level = _relabel_all(indptr, head, mate, residual, excess, label, nodes, layers)
            work, total = 0, total + work + len(head)
        if layers[level, _FIRST_ACTIVE] < 0:
            level -= 1
            continue
        node = index(layers[level, _FIRST_ACTIVE])
        layers[level, _FIRST_ACTIVE] = following = nodes[node, _NEXT_ACTIVE]
        prefetch_item(nodes, following)
        prefetch_item(indptr, following)
        prefetch_item(excess, following)
        # The path runs along the cursors from `node` to `tip`, and `level` is the label of `node`.
        tip, length = node, 0
        while True:
            first, end = index(indptr[tip]), index(indptr[tip + 1])
            arc, below = first + index(nodes[tip, _CURSOR]), level - length - 1
            while arc < end and not ((residual[arc] > 0) & (label[index(head[arc])] == below)):
                arc += 1
            if arc < end:
                nodes[tip, _CURSOR] = arc - first
                other = index(head[arc])
                prefetch_item(mate, arc)
                prefetch_item(nodes, other)
                prefetch_item(indptr, other)
                length += 1
                if excess[other] == 0 and length < _LONGEST_PATH:
                    nodes[other, _NEXT_ACTIVE], tip = tip, other
                    continue
                _push_along(
                    indptr, head, mate, residual, excess, nodes, layers, node, level, length
                )
                if excess[node] == 0:
                    break
                tip, length = node, 0
                continue
            work += _RELABEL_COST + end - first
            _leave_layer(nodes, layers, tip, below + 1)
            if layers[below + 1, _FIRST] < 0:
                label[tip] = n
                _cut_off(label, nodes, layers, below + 1, top)
                top = level = below
                break
            lowest, cursor = n - 1, first
            for arc in range(first, end):
                height = label[index(head[arc])] + n * (residual[arc] <= 0)
                if height < lowest:
                    lowest, cursor = height, arc
            label[tip], nodes[tip, _CURSOR] = lowest + 1, cursor - first
            if lowest + 1 < n:
                top = max(top, lowest + 1)
                _join_layer(nodes, layers, tip, lowest + 1)
            if length:
                tip, length = index(nodes[tip, _NEXT_ACTIVE]), length - 1
            elif lowest + 1 < n:
                level = lowest + 1
            else:
                break
    return total + work


@njit_inline
def _push_along(
    indptr: Array,
    head: Array,
    mate: Array,
    residual: Array,
    excess: Array,
    nodes: Array,
    layers: Array,
    node: int,
    level: int,
    length: int,
) -> None:
    """Push a node's excess along the cursors. What an arc cannot take stays at its tail."""
    for reached in range(level - 1, level - length - 1, -1):
        arc = index(indptr[node] + nodes[node, _CURSOR])
        amount = min(excess[node], residual[arc])
        residual[arc] -= amount
        residual[index(mate[arc])] += amount
        excess[node] -= amount
        if reached < level - 1 and excess[node] > 0:
            _activate(nodes, layers, node, reached + 1)
        node = index(head[arc])
        excess[node] += amount
    if 0 < excess[node] <= amount:
        _activate(nodes, layers, node, level - length)


@njit_inline
def _cut_off(label: Array, nodes: Array, layers: Array, gap: int, top: int) -> None:
    """Nothing above an empty layer can reach a demand."""
    for level in range(gap, top + 1):
        node = layers[level, _FIRST]
        while node >= 0:
            label[node] = len(label)
            node = nodes[node, _NEXT]
        layers[level, _FIRST] = layers[level, _FIRST_ACTIVE] = -1


@njit_inline
def _activate(nodes: Array, layers: Array, node: int, level: int) -> None:
    nodes[node, _NEXT_ACTIVE] = layers[level, _FIRST_ACTIVE]
    layers[level, _FIRST_ACTIVE] = node


@njit_internal
def _relabel_all(
    indptr: Array,
    head: Array,
    mate: Array,
    residual: Array,
    excess: Array,
    label: Array,
    nodes: Array,
    layers: Array,
) -> int:
    """Set each label to the distance to a demand, and return the largest."""
    n = len(excess)
    for level in range(n + 1):
        layers[level, _FIRST] = layers[level, _FIRST_ACTIVE] = -1
    level, done, found = i64(0), 0, 0
    for node in range(n):
        label[node] = n
        if excess[node] < 0:
            label[node] = nodes[node, _CURSOR] = 0
            _join_layer(nodes, layers, node, level)
            layers[found, _QUEUE], found = node, found + 1
    while done < found:
        level, layer_end = level + 1, found
        for place in range(layer_end - 1, done - 1, -1):
            if n >= _MANY_NODES and place >= done + 12:
                prefetch_item(indptr, layers[place - 12, _QUEUE])
                prefetch_item(head, indptr[layers[place - 8, _QUEUE]])
                prefetch_item(mate, indptr[layers[place - 8, _QUEUE]])
                soon = index(layers[place - 4, _QUEUE])
                for arc in range(index(indptr[soon]), indptr[soon + 1]):
                    prefetch_item(label, head[arc])
                    prefetch_item(residual, mate[arc])
            node = index(layers[place, _QUEUE])
            for arc in range(index(indptr[node]), indptr[node + 1]):
                other = index(head[arc])
                if label[other] == n and residual[index(mate[arc])] > 0:
                    label[other] = level
                    nodes[other, _CURSOR] = 0
                    _join_layer(nodes, layers, other, level)
                    layers[found, _QUEUE], found = other, found + 1
                    if excess[other] > 0:
                        _activate(nodes, layers, other, level)
        done = layer_end
    return max(level - 1, 0)


@njit_inline
def _join_layer(nodes: Array, layers: Array, node: int, level: int) -> None:
    following = layers[level, _FIRST]
    nodes[node, _NEXT], nodes[node, _PREVIOUS] = following, -1
    if following >= 0:
        nodes[following, _PREVIOUS] = node
    layers[level, _FIRST] = node


@njit_inline
def _leave_layer(nodes: Array, layers: Array, node: int, level: int) -> None:
    following, previous = nodes[node, _NEXT], nodes[node, _PREVIOUS]
    if following >= 0:
        nodes[following, _PREVIOUS] = previous
    if previous >= 0:
        nodes[previous, _NEXT] = following
    else:
        layers[level, _FIRST] = following

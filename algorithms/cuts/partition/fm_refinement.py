"""Local search by single moves (Fiduccia and Mattheyses, 1982), which also restores balance.

A pass moves each node at most once, always the one that gains most, even at a loss, and then goes
back to the best state that it met. A move may overfill a part; the next ones must then drain that
part, so the search can swap nodes when no part has room. A pass costs O(m log n + k · moves).
"""

from typing import NamedTuple

import numpy as np

from algorithms.core.arrays import Array
from algorithms.core.jit import njit_internal, njit_noalloc, tiered
from algorithms.graph.frozen import Csr

_MOST_PASSES = 12


class _Queues(NamedTuple):
    """A binary max-heap for each part, of its nodes that have not moved. All arrays are int64."""

    heap: Array  # part p's heap is heap[start[p] : start[p] + length[p]]
    start: Array
    length: Array
    place: Array  # per node: its offset in its heap, or -1 once it has moved
    gain: Array  # per node: at least what its best move gains, and exactly that for two parts
    touched: Array  # per node: among equal gains the latest goes first, which keeps moves together


def improve_by_moves(
    graph: Csr, parts: Array, k: int, limit: int, random: np.random.Generator
) -> Array:
    """Parts of 1 to `limit` nodes each. If `parts` is already so, the cut does not grow."""
    n = len(parts)
    parts = parts.astype(np.int64)
    if np.count_nonzero(sizes := np.bincount(parts, minlength=k)) < k:
        first_of_each, empty = np.unique(parts, return_index=True)[1], np.flatnonzero(sizes == 0)
        parts[np.delete(np.arange(n), first_of_each)[: len(empty)]] = empty
        sizes = np.bincount(parts, minlength=k)
    heap, place, gain, moved, origin = np.zeros((5, n), np.int64)
    start, length, pull = np.zeros((3, k), np.int64)
    patience = min(max(n // 16, 64), 2000)
    for _ in range(_MOST_PASSES):
        queues = _Queues(heap, start, length, place, gain, random.permutation(n))
        if not _pass(graph, parts, sizes, limit, patience, queues, pull, moved, origin):
            break
    return parts.astype(np.int32)


@njit_internal
def _settle(queues: _Queues, part: int, node: int) -> None:
    """Sift a node from the offset in `place` to where its gain belongs."""
    heap, _, _, place, gain, touched = queues
    base, length, at = queues.start[part], queues.length[part], place[node]
    while at > 0:
        above = heap[base + (at - 1) // 2]
        if gain[above] > gain[node] or (
            gain[above] == gain[node] and touched[above] > touched[node]
        ):
            break
        heap[base + at], place[above] = above, at
        at = (at - 1) // 2
    while 2 * at + 1 < length:
        best, best_at = node, at
        for child in range(2 * at + 1, min(2 * at + 3, length)):
            below = heap[base + child]
            if gain[below] > gain[best] or (
                gain[below] == gain[best] and touched[below] > touched[best]
            ):
                best, best_at = below, child
        if best_at == at:
            break
        heap[base + at], place[best] = best, at
        at = best_at
    heap[base + at], place[node] = node, at


@njit_internal
def _best_move(
    graph: Csr, parts: Array, sizes: Array, below: int, fallback: int, pull: Array, node: int
) -> tuple[int, int]:
    """The best part for a node among those of fewer than `below` nodes, and the gain."""
    own, target = parts[node], fallback
    arcs = range(graph.indptr[node], graph.indptr[node + 1])
    for arc in arcs:
        part = parts[graph.indices[arc]]
        pull[part] += graph.weights[arc]
        if part != own and sizes[part] < below and pull[part] > pull[target]:
            target = part
    gain = pull[target] - pull[own]
    for arc in arcs:
        pull[parts[graph.indices[arc]]] = 0
    return target, gain


@tiered
@njit_noalloc
def _pass(
    graph: Csr,
    parts: Array,
    sizes: Array,
    limit: int,
    patience: int,
    queues: _Queues,
    pull: Array,
    moved: Array,
    origin: Array,
) -> int:
    """Make one pass, and return how many of its moves were kept."""
    n, k = len(parts), len(sizes)
    heap, start, length, place, gain, touched = queues
    overflow = 0
    for part in range(k):
        start[part], length[part] = start[part - 1] + sizes[part - 1] if part else 0, 0
        overflow += max(sizes[part] - limit, 0)
    for node in range(n):
        part = parts[node]
        gain[node] = _best_move(graph, parts, sizes, n, (part + 1) % k, pull, node)[1]
        place[node] = length[part]
        length[part] += 1
        _settle(queues, part, node)

    clock, count, kept, gained, best_gained, best_overflow = n, 0, 0, 0, 0, overflow
    while count - kept < patience:
        source, node = -1, -1
        for part in range(k):
            if length[part] and sizes[part] > (limit if overflow else 1):
                top = heap[start[part]]
                if (
                    source < 0
                    or gain[top] > gain[node]
                    or (gain[top] == gain[node] and touched[top] > touched[node])
                ):
                    source, node = part, top
        if source < 0:
            break
        lightest = (source + 1) % k
        for part in range(k):
            if part != source and sizes[part] < sizes[lightest]:
                lightest = part
        below = limit if overflow else n
        target, exact = _best_move(graph, parts, sizes, below, lightest, pull, node)
        if exact < gain[node]:
            gain[node] = exact
            _settle(queues, source, node)
            continue

        length[source] -= 1
        last = heap[start[source] + length[source]]
        place[last] = 0
        _settle(queues, source, last)
        place[node] = -1
        overflow += (1 if sizes[target] >= limit else 0) - (1 if sizes[source] > limit else 0)
        sizes[source] -= 1
        sizes[target] += 1
        parts[node], moved[count], origin[count] = target, node, source
        count += 1
        gained += exact
        if overflow < best_overflow or (overflow == best_overflow and gained > best_gained):
            kept, best_gained, best_overflow = count, gained, overflow
        for arc in range(graph.indptr[node], graph.indptr[node + 1]):
            other = np.int64(graph.indices[arc])
            if place[other] >= 0:
                part = parts[other]
                times = 2 if part == source else 1 if part != target else -2 if k == 2 else -1
                gain[other] += times * graph.weights[arc]
                clock += 1
                touched[other] = clock
                _settle(queues, part, other)  # type: ignore[arg-type]

    for undone in range(kept, count):
        sizes[parts[moved[undone]]] -= 1
        sizes[origin[undone]] += 1
        parts[moved[undone]] = origin[undone]
    return kept

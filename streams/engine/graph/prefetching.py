"""Fetches what a large graph's next edges will touch into the processor's cache.

Once a graph outgrows the cache, an edge waits for a chain of reads: each name's bucket, its place
and its bytes, and then the pair's bucket, ends and weight. Asking for each link of that chain a few
events early lets the waits overlap. It only guesses, and so changes no result.
"""

from algorithms.core.arrays import Array
from algorithms.core.entry_points import njit_lazy
from algorithms.core.hashing import ID_BITS
from algorithms.core.indexing import prefetch_item
from algorithms.core.jit import i64, njit_inline
from algorithms.core.native import ensure_capacity
from algorithms.core.strings import hash_bytes
from algorithms.graph.dynamic import pair_hash
from streams.engine.graph.state import GraphState
from streams.engine.loop_state import LoopState
from streams.model.rows import EDGE

# With fewer, they stay in the cache by themselves.
MANY_PAIRS, _MANY_NODES = 100_000, 30_000
_STEP = 3


@njit_lazy
def prefetch_edges(graph: GraphState, loop: LoopState) -> None:
    names, store, text = graph.names, graph.store, loop.text
    has_many_nodes = names.live >= _MANY_NODES
    ensure_capacity(loop, "next_ends", 2 * _STEP)
    ends = loop.next_ends[2 * (loop.row % _STEP) :]  # as guessed _STEP events ago
    loop.next_pair = _guess(store.buckets, pair_hash(ends[0], ends[1]))
    prefetch_item(store.head, 2 * loop.next_pair)
    prefetch_item(store.weight, 2 * loop.next_pair)
    prefetch_item(store.adjacency_index, 2 * loop.next_pair)
    for node in ends[:2]:
        if has_many_nodes and 0 <= node < len(store.start):
            prefetch_item(names.text, names.start[node])
            prefetch_item(store.pool, store.start[node] + store.degree[node])
    for steps in range(2, 3 + has_many_nodes):
        row = loop.row + _STEP * steps
        if row >= len(loop.events) or loop.events[row].kind != EDGE:
            return
        event = loop.events[row]
        src = hash_bytes(text, i64(event.src), i64(event.src_length))
        dst = hash_bytes(text, i64(event.dst), i64(event.dst_length))
        if steps == 3:
            prefetch_item(names.buckets, src & (len(names.buckets) - 1))
            prefetch_item(names.buckets, dst & (len(names.buckets) - 1))
            return
        ends[0], ends[1] = _guess(names.buckets, src), _guess(names.buckets, dst)
        prefetch_item(store.buckets, pair_hash(ends[0], ends[1]) & (len(store.buckets) - 1))
        for node in ends[: 2 * has_many_nodes]:
            prefetch_item(names.start, node)
            prefetch_item(names.length, node)
            prefetch_item(store.start, node)
            prefetch_item(store.degree, node)
            prefetch_item(store.room, node)


@njit_inline
def _guess(buckets: Array, hashed: int) -> int:
    """The first id with this hash, or -1."""
    mask = len(buckets) - 1
    bucket = hashed & mask
    while buckets[bucket] and buckets[bucket] >> 32 != hashed:
        bucket = (bucket + 1) & mask
    return i64((buckets[bucket] & ID_BITS) - 1)

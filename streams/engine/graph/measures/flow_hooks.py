"""The compiled side of a graph's watches."""

import numpy as np

from algorithms.core.arrays import Array
from algorithms.core.indexing import prefetch_item
from algorithms.core.jit import i64, njit_internal
from algorithms.core.native import Native, native, vector
from algorithms.core.strings import StringDictionary
from algorithms.flow.dynamic.live import Flows, flows_changed, flows_settle, reserve_flows
from algorithms.flow.dynamic.state import watch_at
from streams.codec.output_rows import FLOW, FlowRow, OutputBuffer, add_entry, add_row
from streams.engine.graph.state import GraphState, add_graph_name
from streams.engine.loop_state import DONE, REVIEW, LoopState

WATCH = np.dtype(
    [
        ("reported", np.int64),  # the flow that was last reported, or -1 if no watch is here
        ("peak", np.int64),
        ("name", np.int32),
        ("has_rules", np.bool_),
    ],
    align=True,
)

_FEW_WATCHES = 16  # With more, their reads overlap by themselves.


@native
class WatchState(Native):
    watches: Array = vector(WATCH)  # by the index that `flows` uses too
    flows: Flows
    names: StringDictionary


@njit_internal
def reserve(state: WatchState, graph: GraphState) -> int:
    reserve_flows(state.flows, graph.store, len(state.watches))
    return DONE


@njit_internal
def edge_changed(state: WatchState, graph: GraphState, arc: int, old: int, old_pair: int) -> int:
    if graph.store.head[arc] != graph.store.head[arc ^ 1]:
        flows_changed(state.flows, graph.store, arc, old)
    return DONE


@njit_internal
def report(state: WatchState, graph: GraphState, loop: LoopState, out: OutputBuffer) -> int:
    flows_settle(state.flows, graph.store)
    stop = DONE
    for index in range(len(state.watches)):
        watch, value = state.watches[index], state.flows.value[index]
        if len(state.watches) <= _FEW_WATCHES and state.flows.addresses[index]:
            prefetch_item(watch_at(state.flows, index).flow, loop.next_pair)
        if 0 <= watch.reported != value:
            watch.reported, watch.peak = value, max(watch.peak, value)
            key, name = add_graph_name(out, loop), add_entry(out, state.names, i64(watch.name))
            at, time = graph.sequence, graph.stream_time
            add_row(
                out, loop.row, FLOW, FlowRow(graph=key, at=at, watch=name, value=value, ts=time)
            )
            stop = REVIEW if watch.has_rules else stop
    return stop

"""The compiled side of live flow density."""

from algorithms.core.indexing import prefetch_item
from algorithms.core.jit import i64, njit_internal
from algorithms.density.dynamic.live import (
    Density,
    clusters_pending,
    density_changed,
    density_limbs,
    density_settle,
    is_dense,
    reserve_density,
)
from streams.codec.output_rows import DENSITY, DensityRow, OutputBuffer, add_entry, add_row
from streams.engine.graph.state import GraphState, add_graph_name
from streams.engine.loop_state import DONE, PAUSE, LoopState


@njit_internal
def reserve(density: Density, graph: GraphState) -> int:
    reserve_density(density, graph.store)
    return DONE


@njit_internal
def edge_changed(density: Density, graph: GraphState, arc: int, old: int, old_pair: int) -> int:
    if graph.store.head[arc] != graph.store.head[arc ^ 1]:
        density_changed(density, graph.store, arc, old_pair)
    return DONE


@njit_internal
def report(density: Density, graph: GraphState, loop: LoopState, out: OutputBuffer) -> int:
    prefetch_item(density.arcs, 2 * loop.next_pair)
    prefetch_item(density.arcs, 2 * loop.next_pair + 1)
    for crossing in range(density_settle(density, graph.store)):
        node = i64(density.crossed[crossing])
        high, low = density_limbs(density, graph.store, node)
        fields = DensityRow(
            graph=add_graph_name(out, loop),
            at=graph.sequence,
            node=add_entry(out, graph.names, node),
            value_high=high,
            value_low=low,
            dense=i64(is_dense(density, node)),
            ts=graph.stream_time,
        )
        add_row(out, loop.row, DENSITY, fields)
    return PAUSE if clusters_pending(density) else DONE

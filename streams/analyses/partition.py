"""k balanced parts, whose numbers stay put from run to run."""

from typing import Annotated

import msgspec
import numpy as np
from msgspec import Meta

from algorithms.core.amounts import from_millionths
from algorithms.core.arrays import Array
from algorithms.cuts.partition.balanced import partition_nodes
from algorithms.cuts.partition.multilevel import require_kahip
from algorithms.cuts.partition.search import Effort, Strategy
from algorithms.graph.frozen import Graph
from streams.analyses.common.contract import Context, GraphSnapshot, Inputs, Result
from streams.model.options import Options


class Settings(Options, frozen=True, kw_only=True):
    k: Annotated[int, Meta(ge=1, description="How many parts.")] = 2
    imbalance: Annotated[
        float, Meta(ge=0, le=1e9, description="No part has over (1 + this)·⌈n/k⌉ nodes.")
    ] = 0.03
    effort: Annotated[Effort, Meta(description="How hard to search.")] = "default"
    seed: Annotated[int, Meta(ge=0, description="Another seed gives another search.")] = 0
    kahip: Annotated[bool, Meta(description="Also start from KaHIP, which is an extra.")] = False
    mend: Annotated[
        bool, Meta(description="Search briefly, and as a job only when the last cut has worsened.")
    ] = False


def check_job(settings: Settings, inputs: Inputs) -> None:
    if settings.kahip:
        require_kahip()


def run(snapshot: GraphSnapshot, settings: Settings, context: Context) -> Result:
    names = list(snapshot.graph.labels)
    previous = _remembered(snapshot.graph, context)
    usual, is_classic = context.state.get("share", 0.0), context.is_job and not settings.mend
    found = partition_nodes(
        snapshot.graph.undirected,
        settings.k,
        settings.imbalance,
        Strategy(settings.effort, settings.seed, settings.kahip, is_classic),
        previous,
        usual if settings.mend else None,
    )
    context.state.update(names=msgspec.json.encode(names), parts=found.parts)
    total = int(snapshot.graph.undirected.weights.sum()) // 2
    bound = {} if found.lower_bound is None else {"lower_bound": from_millionths(found.lower_bound)}
    share = found.cut / total if total else 0.0
    if settings.mend:
        context.state["share"] = share if found.is_searched else min(share, usual)
    return ({"searched": found.is_searched} if settings.mend else {}) | {
        "k": settings.k,
        "nodes": len(names),
        "cut": from_millionths(found.cut),
        **bound,
        "cut_share": share,
        "sizes": context.cut(found.sizes).tolist(),
        "size_limit": found.limit,
        "disconnected": context.cut(found.disconnected).tolist(),
        "disconnected_count": len(found.disconnected),
        "moved": len(found.moved) if np.any(previous >= 0) else None,
        "movers": snapshot.graph.labels_of(context.cut(found.moved).tolist()),
        "parts": dict(zip(context.cut(names), context.cut(found.parts).tolist(), strict=True)),
    }


def _remembered(graph: Graph, context: Context) -> Array:
    """Each node's part in the last run, or -1."""
    parts = np.full(graph.n, -1, np.int64)
    if "names" in context.state:
        nodes = graph.nodes_or_gone(msgspec.json.decode(context.state["names"]))
        parts[nodes[nodes >= 0]] = context.state["parts"][nodes >= 0]
    return parts


def headline(result: Result) -> str:
    if not result["nodes"]:
        return "The graph has no nodes to partition."
    count = min(result["k"], result["nodes"])
    words = [
        f"{count:,} {'part' if count == 1 else 'parts'} of at most {result['size_limit']:,} of "
        f"the {result['nodes']:,} nodes, with a cut of {result['cut']:,} "
        f"({result['cut_share']:.1%} of the weight)."
    ]
    if "lower_bound" in result:
        words.append(bound_in_words(result["cut"], result["lower_bound"]))
    if count < result["k"]:
        words.append(f"There are too few nodes for {result['k']:,} parts.")
    if result["disconnected"]:
        listed = ", ".join(map(str, result["disconnected"][:10]))
        more = ", …" if result["disconnected_count"] > 10 else ""
        words.append(f"Disconnected parts: {listed}{more}.")
    if result["moved"] is not None:
        words.append(f"Nodes moved since the last run: {result['moved']:,}.")
    return " ".join(words)


def bound_in_words(cut: float, bound: float) -> str:
    if float(bound) >= float(cut):
        return "No balanced cut is lighter."
    return f"No balanced cut is below {bound:,}." if bound else "No lower bound was proved."

"""The analyses by name. Importing one is slow, so it waits until that one is wanted."""

from functools import cache
from importlib import import_module
from typing import Any

from streams.model.errors import InputError
from streams.model.spelling import suggestion

ANALYSES = {
    "pagerank": "PageRank, plain or toward a topic",
    "hits": "Hubs and authorities",
    "trustrank": "TrustRank and spam mass",
    "bowtie": "Bow-tie regions, spider traps and dead ends",
    "maxflow": "The maximum flow and a minimum cut",
    "lethal": "The k edges whose loss would cut the flow most",
    "beneficial": "The k new edges that would raise the flow most",
    "density": "The flow density of each node",
    "clusters": "The HIMAG hierarchy and its most stable clusters",
    "communities": "A community for every node, with no setting needed",
    "tradeoff": "Subgraphs that trade density against isolation",
    "frontier": "The tradeoff over a range of β, with its bounds",
    "submarket": "The best submarket for an experiment",
    "partition": "k balanced parts with a small cut",
    "cut": "A sparse cut, with a lower bound",
}


@cache
def analysis_named(name: str) -> Any:
    """The analysis's module: see `streams.analyses.common.contract`."""
    if name not in ANALYSES:
        raise InputError(f"there is no analysis {name!r}{suggestion(name, ANALYSES)}")
    return import_module(f"streams.analyses.{name}")

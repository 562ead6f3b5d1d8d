"""Small runs that between them reach all compiled code. A child process runs those named."""

import sys
from collections.abc import Callable
from contextlib import chdir
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from streams.analyses.common.registry import ANALYSES, analysis_named

_ENDS = {"source": ("0",), "sink": ("1",)}
# Each analysis runs once with each of these settings, or else with its defaults.
_VARIANTS: dict[str, list[dict[str, Any]]] = {
    "maxflow": [_ENDS],
    "lethal": [_ENDS | {"k": 2, "method": each} for each in ("greedy", "auto")],
    "beneficial": [_ENDS | {"k": 2, "method": each} for each in ("greedy", "auto")],
    "clusters": [{"input": "neighbourhoods"}, {}],
    "trustrank": [{"trusted": ("0",)}],
    "pagerank": [{}, {"dead_ends": "remove"}],
    "partition": [{}, {"k": 3, "effort": "best"}],
    "cut": [{"method": x} for x in ("auto", "leighton-rao", "cut-matching", "ahk", "metis")]
    + [{"balance": 0.4}, {"method": "arv"}],
}
_TARGETED = '{"type":"bid","advertiser":"a","keyword":"k","bid":1,"match":"broad"}\n' + "".join(
    f'{{"type":"query","keyword":"k","user":{n},"ts":{n * 600}}}\n' for n in range(20)
)
_FILES = {
    "all.toml": """
        jobs = []
        graph = { min_flow = 50, similarity = 1, window = "1h", dedupe = "1h" }
        ads = { billing = "click", period = "hour", hold_early_clicks = true, dedupe = "1h" }
        alerts = [
            { name = "low", kind = "flow_below", level = 5 },
            { name = "fragile", kind = "edge_share", share = 0.9 },
            { name = "fan", kind = "fan_out", level = 9 },
        ]""",
    "edges.csv": "src,dst,weight,ts\na,b,1.5,2026-01-01T00:00:00Z\nb,c,2,2026-01-01T00:00:01Z\n",
    "edges.txt": "1 2 1700000000\n2 3 1700000001\n",
    "records.jsonl": '{"from":{"id":"a"},"to":{"id":"b"},"amount":1.5,"at":1700000000}\n',
    "bids.csv": "advertiser,keyword,bid,budget\na,tea,1,5\nb,tea,2,5\n",
    "quotas.jsonl": '{"type":"advertiser","advertiser":"a","impressions":9,"frequency_cap":9}\n'
    + _TARGETED,
    "budgets.jsonl": '{"type":"advertiser","advertiser":"a","budget":9}\n' + _TARGETED,
    "queries.txt": "tea\ntea\n",
    "one-query.txt": "tea\n",
    "array.json": '[{"from":"a","to":"b"}]',
    "dimacs.max": "p max 2 1\nn 1 s\nn 2 t\na 1 2 1\n",
    "wheel.txt": "".join(f"{n} hub\n{n} {(n + 1) % 1000}\n" for n in range(1000)),
    "withdrawn.jsonl": "".join(
        f'{{"type":"bid","advertiser":"a","keyword":"{n // 2}","bid":{1 - n % 2}}}\n'
        for n in range(5000)
    ),
    "points.csv": "".join(f"{n % 7}.5,{n % 5}.25\n" for n in range(30)),
    "ring.txt": "".join(f"{n} {(n + 1) % 301}\n" for n in range(301)),
    "tags.csv": "item,tag\n" + "".join(f"i{n % 9},t{n % 4}\n" for n in range(30)),
}
_COMMANDS = {
    "markets": """
        generate marketplace --queries 300 --out market.jsonl
        replay market.jsonl --config all.toml --state market --stop-at 700 --out out --inspect
        replay market.jsonl --config all.toml --state market --out out
        simulate market.jsonl --learn-ctr --billing click
        simulate market.jsonl
        explain market.jsonl --query 1
    """,
    "targeting": """
        replay quotas.jsonl --config all.toml --state market --stop-at 9 --out out --inspect
        replay quotas.jsonl --config all.toml --state market --out out
        simulate quotas.jsonl --period hour --policy plan,dual
        simulate budgets.jsonl --policy plan --forecast
    """,
    "graphs": """
        generate network --events 3000 --nodes 200 --out network.jsonl
        replay network.jsonl --config all.toml --state graph --stop-at 2000 --out out --inspect
        replay network.jsonl --config all.toml --state graph --out out
    """,
    "files": """
        replay edges.csv edges.txt --sort --every 0 --speed 1000000
        replay records.jsonl --columns src=from.id,dst=to.id,weight=amount,ts=at --every 0
        simulate --bids bids.csv --queries queries.txt
        simulate --bids bids.csv --queries one-query.txt
        replay array.json dimacs.max withdrawn.jsonl --every 0
        simulate edges.csv --matching
        analyze density edges.txt
        analyze maxflow edges.csv --source a --sink c --temporal
        analyze pagerank edges.txt --stripes 2
        analyze clusters points.csv --input points
        analyze clusters tags.csv --input tags
        init tags.csv
    """,
    "large cuts": """
        analyze partition wheel.txt
        analyze partition wheel.txt -k 3
        analyze cut wheel.txt --method spectral
        analyze cut ring.txt --method arv
    """,
    "the dashboard": "demo",
}


def _analyse(name: str, variants: list[dict[str, Any]]) -> None:
    import numpy as np

    from algorithms.core.amounts import MICROS
    from algorithms.graph.frozen import graph_from_edges
    from streams.analyses.common.contract import Context, GraphSnapshot

    src, dst = np.random.default_rng(0).integers(60, size=(2, 400), dtype=np.int32)
    graph = graph_from_edges([*map(str, range(60))], src, dst, (1 + src % 5) * np.int64(MICROS))
    analysis = analysis_named(name)
    for settings in variants:
        analysis.run(GraphSnapshot(graph), analysis.Settings(**settings), Context(limit=1))


def _run(commands: str) -> None:
    from streams.cli.main import run

    with TemporaryDirectory() as folder, chdir(folder):
        for name, text in _FILES.items():
            Path(name).write_text(text)
        for line in commands.strip().splitlines():
            if run(line.split()):
                sys.exit(f"`tradewind {line.strip()}` failed")


def _ask() -> None:
    from streams.api import Engine

    ends = {"sources": ["s"], "sinks": ["t"]}
    with Engine({"jobs": [], "graph": {"min_flow": 1}, "watches": [ends]}) as engine:
        engine.feed([edge := {"type": "edge", "src": "s", "dst": "t"}])
        engine.feed({"type": "bid", "advertiser": "a", "keyword": "tea", "bid": 1})
        engine.node("s")
        engine.flow("s", "t")
        engine.what_if(edge)
        engine.advertiser("a")
        engine.auction("tea")


def _rare_paths() -> None:
    """What only a worker, an older snapshot or a costly what-if reaches."""
    import numpy as np

    from algorithms.flow.dynamic.trial import Overlay, flow_after
    from algorithms.flow.dynamic.what_if import FlowProblem, WhatIfNetwork
    from algorithms.graph.frozen import as_graph
    from streams.codec.decoding import decode_lines
    from streams.codec.event_lines import encode_events
    from streams.model.settings import Settings
    from streams.runtime.kafka.warmup import warm_up
    from streams.runtime.local.fingerprint import extended

    warm_up(Settings())
    encode_events(batch := decode_lines(_TARGETED.encode()))
    extended(0, batch, version=1)
    ends = np.array([0], np.int32), np.array([2], np.int32)
    path = WhatIfNetwork(FlowProblem(as_graph(np.eye(3, k=1)), *ends))
    flow_after(Overlay(), path.flows, path.store, 0, ends, {(0, 2): 1}, patience=-1)


def _variants(name: str) -> list[dict[str, Any]]:
    return _VARIANTS.get(name, [{}])


# The longest come first, so that the processes end together.
PARTS: dict[str, Callable[[], None]] = {
    **{name: partial(_run, _COMMANDS[name]) for name in ("markets", "targeting", "graphs")},
    "rare paths": _rare_paths,
    **{name: partial(_analyse, name, _variants(name)) for name in ANALYSES},
    **{name: partial(_run, _COMMANDS[name]) for name in ("large cuts", "files", "the dashboard")},
    "questions": _ask,
}

if __name__ == "__main__":
    from algorithms.core.interpreting import always_compile

    always_compile()
    if sys.argv[1] == "--jobs":
        for job in sys.argv[2:]:
            _analyse(job, _variants(job)[:1])
    else:
        PARTS[sys.argv[1]]()

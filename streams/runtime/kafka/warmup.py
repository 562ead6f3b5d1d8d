"""Loads, or on a first run compiles, the kernels before a worker takes partitions."""

from typing import Any

import numpy as np

from algorithms.core.entry_points import compile_lazy
from algorithms.core.interpreting import always_compile
from streams.codec.decoding import decode_lines
from streams.codec.encoding import encode_json
from streams.codec.lines import encode_outputs
from streams.engine.processor import Processor
from streams.engine.routing import group_by_key
from streams.model.events import DEFAULT_KEY
from streams.model.settings import Settings
from streams.runtime.kafka.partition.record_keys import keyed_side
from streams.runtime.kafka.partition.record_times import note_times

_MARKET_EVENTS: tuple[dict[str, Any], ...] = (
    {"type": "advertiser", "advertiser": "a", "budget": 9},
    {"type": "bid", "advertiser": "a", "keyword": "k", "bid": 1},
    {"type": "forecast", "keyword": "k", "count": 2},
    {"type": "query", "keyword": "k", "ts": 1},
    {"type": "click", "query": "1", "advertiser": "a"},
    {"type": "query", "keyword": "k", "ts": 10**9},
    # These extend the market, which has kernels of its own.
    {"type": "advertiser", "advertiser": "a", "impressions": 9, "frequency_cap": 9},
    {"type": "bid", "advertiser": "a", "keyword": "k", "bid": 1, "match": "broad"},
    *[{"type": "query", "user": "u", "bids": [{"advertiser": "a", "bid": 1}]}] * 3,
)
_GRAPH_EVENTS: tuple[dict[str, Any], ...] = (
    {"type": "watch", "name": "w", "sources": ["s"], "sinks": ["t"]},
    {"type": "edge", "src": "s", "dst": "t", "op": "add", "ts": 1},
    {"type": "edge", "src": "t", "dst": "u", "op": "add", "ts": 10**9},
)


def warm_up(settings: Settings) -> None:
    """Two ordinary keys and each that has settings of its own, interleaved as on a topic."""
    always_compile()
    sample = [
        encode_json({**event, side: name})
        for side, events, own in (
            ("market", _MARKET_EVENTS, settings.markets),
            ("graph", _GRAPH_EVENTS, settings.graphs),
        )
        for event in events
        for name in dict.fromkeys([DEFAULT_KEY, "other", *own])
    ]
    engine = Processor(settings)
    batch = decode_lines(b"\n".join(sample))
    note_times(batch.records, *np.zeros((2, len(batch)), np.int64))
    group_by_key(batch)
    keyed_side(batch.text, batch.records, np.frombuffer(b"", np.uint8))
    outputs = engine.apply(batch)
    encode_outputs(outputs)
    outputs.labels()
    Processor.load(engine.save())
    compile_lazy()

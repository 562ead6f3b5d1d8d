"""The short cut for records that came under their own keys changes no result."""

import json
from types import SimpleNamespace
from unittest.mock import patch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streams.codec.decoding import decode_lines
from streams.runtime.kafka.partition import deserialize as module
from streams.runtime.kafka.partition.record_keys import are_in_place
from streams.runtime.kafka.topics import INPUTS, Partition, TopicSet

NAMES = ["a", "b", "c", "ab", "é", "default", "a/spend"]
EVENTS = [
    ("market", {"type": "query", "keyword": "k"}),
    ("market", {"type": "click", "query": "q", "advertiser": "x"}),
    ("market", {"type": "tick", "ts": 1}),
    ("market", {"type": "settings", "settings": {}}),
    ("graph", {"type": "edge", "src": "s", "dst": "t"}),
    ("graph", {"type": "drop"}),
    ("market", {"type": "tick", "ts": 1, "graph": "b"}),
    ("neither", {"type": "query", "keyword": "k"}),
    ("neither", {"type": "settings", "settings": {}}),
    ("market", {"type": "nonsense"}),
]


def topics(partitions):
    return TopicSet("t", {}, dict.fromkeys(INPUTS, partitions))


def record(key, event):
    value = json.dumps(event).encode()
    return SimpleNamespace(key=key, value=value, timestamp=1000, headers=(), offset=0)


@st.composite
def records(draw):
    """Mostly of one kind and rightly keyed, or the short cut would seldom be taken."""
    usual = draw(st.sampled_from(EVENTS))
    found = []
    for name in draw(st.lists(st.sampled_from(NAMES), min_size=1, max_size=3)):
        field, event = draw(st.sampled_from([usual] * 20 + EVENTS))
        wrong = [None, b"", b"\xff", name.encode() + b"\xff", b"a", b"a\xffb"]
        key = draw(st.sampled_from([name.encode()] * 20 + wrong))
        found.append(record(key, {field: name} | event))
    return found


@given(records(), st.integers(1, 2), st.sampled_from(INPUTS))
@settings(max_examples=1000)
def test_the_short_cut_agrees_with_routing_each_event(records, partitions, role):
    def outcome():
        decoded = module.deserialize(records, topics(partitions), Partition(f"t.{role}", 0))
        rows = decoded.batch.records[["kind", "line", "time", "unordered"]]
        return rows.tolist(), decoded.batch.errors, decoded.repartitioned_events

    with patch.object(module, "are_in_place", return_value=False):
        expected = outcome()
    assert outcome() == expected


@pytest.mark.parametrize(("role", "kind"), [("queries", 0), ("edges", 4)])
def test_rightly_keyed_records_take_the_short_cut(role, kind):
    field, event = EVENTS[kind]
    sent = [record(name.encode(), {field: name} | event) for name in ("a", "é", "a")]
    batch = decode_lines(b"\n".join(each.value for each in sent), first_line=0)
    assert are_in_place(sent, batch, topics(1), Partition(f"t.{role}", 0))

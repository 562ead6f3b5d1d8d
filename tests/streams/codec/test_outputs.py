"""The compiled writer of rows, against msgspec's writing of the same outputs as objects."""

import json
from decimal import Decimal

import numba
import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

from algorithms.core.amounts import from_millionths
from algorithms.density.int128 import LIMB, PLACES
from streams.codec.decoding import decode_lines
from streams.codec.encoding import encode_json
from streams.codec.json_values import LONGEST_VALUE, put_density, put_time
from streams.codec.lines import encode_outputs
from streams.codec.output_decoding import decode_output
from streams.codec.outputs import OutputIndex
from streams.engine.processor import Processor
from streams.model.outputs import TYPES, Rejected, output_key, type_of
from streams.model.settings import settings_from
from streams.model.times import iso_time
from tests.streams.engine.logs import EVERYTHING, mixed_log

density_text = numba.njit(lambda text, high, low: put_density(text, 0, high, low))
time_text = numba.njit(lambda text, time: put_time(text, 0, time))


def outputs_of(lines, settings):
    outputs = Processor(settings_from(settings)).apply(decode_lines("\n".join(lines).encode()))
    for row, reason in outputs.rejections.items():
        outputs.add(row, Rejected(reason, row))
    return outputs


def test_rows_and_objects_give_the_same_lines_and_decode_to_themselves():
    outputs = outputs_of(mixed_log(3), EVERYTHING)
    rows, objects = zip(*outputs, strict=True)
    lines = encode_outputs(outputs)
    assert set(map(type_of, objects)) == set(TYPES) - {"report"}
    assert lines.each() == [*map(encode_json, objects)]
    assert lines.rows.tolist() == list(rows) == sorted(rows)
    assert [*map(decode_output, lines.each())] == list(objects)


def test_the_index_gives_each_line_its_type_and_key():
    outputs = outputs_of(mixed_log(4), EVERYTHING)
    index, lines = OutputIndex(outputs), [*map(json.loads, encode_outputs(outputs).each())]
    keys = [x.get("market", x.get("graph", "")) for x in lines]
    assert [TYPES[each] for each in index.types] == [line["type"] for line in lines]
    assert [(TYPES[label[0]], label[1:]) for label in outputs.labels()] == [
        (line["type"], key.encode()) for line, key in zip(lines, keys, strict=True)
    ]
    assert keys == [output_key(output) for _, output in outputs]


@given(st.text(min_size=1), st.integers(1, 10**18))
def test_any_name_and_any_amount_are_written_as_they_came(name, millionths):
    amount = str(from_millionths(millionths))
    events = [
        {"type": "advertiser", "market": name, "advertiser": name, "budget": amount},
        {"type": "bid", "market": name, "advertiser": name, "keyword": "k", "bid": amount},
        {"type": "query", "market": name, "keyword": "k", "id": name},
        {"type": "watch", "graph": name, "name": name, "sources": ["s"], "sinks": ["t"]},
        {"type": "edge", "graph": name, "src": "s", "dst": "t", "weight": amount},
    ]
    decision, _, flow = encode_outputs(outputs_of(map(json.dumps, events), {})).each()
    ads = [{"advertiser": name, "price": Decimal(amount)}]
    expected = {"type": "decision", "market": name, "query": name, "ads": ads}
    assert json.loads(decision, parse_float=Decimal) == expected
    expected = {"type": "flow", "graph": name, "at": 1, "watch": name, "value": Decimal(amount)}
    assert flow == encode_json(expected)


@given(st.integers(0, 2**124 - 1), st.integers(0, 37), st.integers(0, 14))
@example(0, 0, 0)
@example(10**6, 0, 0)
@example(2**124 - 1, 0, 0)
def test_a_density_is_written_as_decimal_writes_it(value, dropped, zeros):
    value = value // 10**dropped // 10**zeros * 10**zeros
    text = np.zeros(LONGEST_VALUE, np.uint8)
    end = density_text(text, *divmod(value, LIMB))
    assert text[:end].tobytes() == encode_json(from_millionths(value, PLACES))


@given(st.integers(-(10**10), 10**11 - 1), st.sampled_from([0, 1, 500_000, 999_999]))
@example(951_782_400, 0)  # 29 February 2000
@example(4_107_542_399, 0)  # the end of February 2100, which has no leap day
@example(-1, 999_999)
def test_a_time_is_written_as_python_writes_it(seconds, fraction):
    text, time = np.zeros(LONGEST_VALUE, np.uint8), seconds * 10**6 + fraction
    assert text[: time_text(text, time)].tobytes() == encode_json(iso_time(time))

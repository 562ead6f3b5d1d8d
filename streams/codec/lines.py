"""Outputs to JSON Lines. This is the one place where an output becomes bytes.

Rows are written by a compiled loop that follows their declarations, and objects by msgspec. A test
holds the two to the same bytes.
"""

from typing import Any, NamedTuple

import numpy as np

from algorithms.core.arrays import Array
from algorithms.core.jit import i64, njit_inline, njit_noalloc, tiered
from algorithms.core.native_types import address_of, copy_memory
from algorithms.core.strings import copy_bytes, write_digits
from streams.codec.encoding import encode_json
from streams.codec.json_values import (
    ESCAPE_BYTES,
    LONGEST_VALUE,
    needs_escape,
    put_amount,
    put_density,
    put_escaped,
    put_flag,
    put_time,
)
from streams.codec.output_rows import (
    FIRST_FIELD,
    ITEM_WORDS,
    ROW_WORDS,
    SOURCE_ROW,
    TYPE,
    OutputBuffer,
    columns_of,
)
from streams.codec.outputs import Outputs
from streams.model.outputs import ROW_OUTPUTS, TYPES, Ad, Stored, type_of
from streams.model.rows import NO_TIME


class Lines(NamedTuple):
    """Line i is text[ends[i - 1]:ends[i]], newline included, and answers rows[i]."""

    text: Array  # uint8
    ends: Array  # int64
    rows: Array  # int64, never decreasing

    def each(self) -> list[bytes]:
        """The lines, without their newlines."""
        return self.text.tobytes().split(b"\n")[:-1]

    def between(self, first_row: int, stop_row: int) -> Array:
        """The text of the lines that answer rows from `first_row` up to `stop_row`."""
        counts = self.rows.searchsorted([first_row, stop_row])
        start, stop = (self.ends[count - 1] if count else 0 for count in counts)
        return self.text[start:stop]


def encode_outputs(outputs: Outputs, first_row: int = 0) -> Lines:
    """A line for each output, in their order. `first_row` is added to their input rows."""
    places, text = _NO_PLACES, _NO_TEXT
    if placed := outputs.placed():
        lines = [encode_json(output) + b"\n" for output in placed.outputs]
        places = np.column_stack([placed.positions, placed.rows, [*map(len, lines)]])
        text = np.frombuffer(bytearray().join(lines), np.uint8)
    most, has_escapes = _most_bytes(outputs.buffer)
    room, count = np.empty(most + len(text), np.uint8), len(outputs)
    ends, rows = np.empty(count, np.int64), np.empty(count, np.int64)
    size = _encode(room, ends, rows, outputs.buffer, first_row, places, text, has_escapes)
    return Lines(room[:size], ends, rows)


_NO_PLACES, _NO_TEXT = np.zeros((0, 3), np.int64), np.zeros(0, np.uint8)
_TEXT, _ID, _WHOLE, _MICROS, _DENSITY, _FLAG, _ITEMS, _TIME = map(int, Stored)
_END = -1
_AROUND = {Stored.TEXT: ('"', '"'), Stored.ID: ('"', '"'), Stored.ITEMS: ("[", "]")}
_COMMA = ord(",")
_TIME_NAME = len(',"ts":')


def _steps(declared: Any, opening: str, closing: str) -> list[tuple[str, int, int]]:
    """For each field, what is written before it, how it is stored, and where; then the rest."""
    steps, pending = [], opening
    for name, stored, word, _ in columns_of(declared):
        before, after = _AROUND.get(stored, ("", ""))
        steps.append((f'{pending}"{name}":{before}', int(stored), word))
        pending = f"{after},"
    return [*steps, (pending.removesuffix(",") + closing, _END, 0)]


def _programs() -> tuple[Array, Array, Array, Array]:
    """All steps end to end, and for each type its first step and its most bytes besides text."""
    by_type = {
        TYPES.index(type_of(each)): _steps(each, f'{{"type":"{type_of(each)}",', "}\n")
        for each in ROW_OUTPUTS
    }
    by_type[_ITEM] = _steps(Ad, "{", "}")
    first, most = np.zeros((2, _ITEM + 1), np.int64)
    steps: list[tuple[str, int, int]] = []
    for number, own in by_type.items():
        first[number] = len(steps)
        values = sum(kind not in (_TEXT, _ID, _ITEMS, _END) for _, kind, _ in own)
        most[number] = sum(len(literal) + 1 for literal, *_ in own) + LONGEST_VALUE * values
        steps += own
    width = -(-max(len(literal) for literal, *_ in steps) // 16) * 16
    literals = np.array([[*literal.encode().ljust(width)] for literal, *_ in steps], np.uint8)
    return literals, np.array([(len(x), *rest) for x, *rest in steps]), first, most


_ITEM = len(TYPES)
_LITERALS, _STEPS, _FIRST_STEP, _MOST_BYTES = _programs()
_LITERAL_BYTES = _LITERALS.shape[1]


@tiered
@njit_noalloc
def _most_bytes(out: OutputBuffer) -> tuple[int, bool]:
    """The room that its rows need, and whether any of its text has to be escaped."""
    table, source, escapes = out.rows, out.text, 0
    for position in range(out.bytes_used):
        escapes += needs_escape(source[np.uint64(position)])
    size = out.bytes_used + ESCAPE_BYTES * escapes + out.n_items * _MOST_BYTES[_ITEM]
    for position in range(out.n_rows):
        size += _MOST_BYTES[table[position * ROW_WORDS + TYPE]]
    return size + _LITERAL_BYTES, escapes > 0


@tiered
@njit_noalloc
def _encode(
    text: Array,
    ends: Array,
    rows: Array,
    out: OutputBuffer,
    first_row: int,
    places: Array,
    objects: Array,
    has_escapes: bool,
) -> int:
    """`places` has the position, input row and length of each line in `objects`."""
    at, position, placed, taken = i64(0), 0, 0, i64(0)
    for line in range(len(ends)):
        if placed < len(places) and places[placed, 0] == position:
            rows[line], length = first_row + places[placed, 1], places[placed, 2]
            at = copy_bytes(objects, taken, length, text, at)
            placed, taken = placed + 1, taken + length
        else:
            row = out.rows[position * ROW_WORDS :]
            rows[line], position = first_row + row[SOURCE_ROW], position + 1
            at = _put_row(text, at, out, row, has_escapes)
        ends[line] = at
    return at


@njit_inline
def _put_row(text: Array, at: int, out: OutputBuffer, row: Array, has_escapes: bool) -> int:
    step, words = _FIRST_STEP[np.uint64(row[TYPE])], row[FIRST_FIELD:]
    while True:
        at, step = _put_fields(text, at, out.text, words, step, has_escapes)
        if _STEPS[step, 1] == _END:
            return at
        span = words[_STEPS[step, 2]]
        for place in range(span >> 32):
            if place:
                text[at] = _COMMA
                at += 1
            item = out.items[((span & 0xFFFFFFFF) + place) * ITEM_WORDS :]
            at, _ = _put_fields(text, at, out.text, item, _FIRST_STEP[_ITEM], has_escapes)
        step += 1


@njit_inline
def _put_fields(
    text: Array, at: int, source: Array, words: Array, step: int, has_escapes: bool
) -> tuple[int, int]:
    """Follow the steps up to a list or the end. Returns where the text and the steps stopped."""
    while True:
        own = np.uint64(step)
        # A copy of a fixed size is a few instructions. What comes next overwrites the padding.
        literal = address_of(_LITERALS) + step * _LITERAL_BYTES
        copy_memory(address_of(text) + at, literal, _LITERAL_BYTES)
        at, stored, value = at + _STEPS[own, 0], _STEPS[own, 1], words[np.uint64(_STEPS[own, 2])]
        if stored == _END or stored == _ITEMS:  # noqa: SIM109
            return at, step
        if stored <= _ID and has_escapes:
            at = put_escaped(text, at, source, value & 0xFFFFFFFF, value >> 32, stored == _TEXT)
        elif stored <= _ID:
            at = copy_bytes(source, value & 0xFFFFFFFF, value >> 32, text, at)
        elif stored == _MICROS:
            at = put_amount(text, at, value)
        elif stored == _WHOLE:
            at = write_digits(value, text, at)
        elif stored == _DENSITY:
            at = put_density(text, at, value, words[_STEPS[own, 2] + 1])
        elif stored == _TIME:
            at = at - _TIME_NAME if value == NO_TIME else put_time(text, at, value)
        else:
            at = put_flag(text, at, value)
        step += 1

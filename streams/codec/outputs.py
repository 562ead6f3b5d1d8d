"""What the engine says about one batch: typed outputs, each tied to its input row."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from algorithms.core.arrays import Array
from algorithms.core.jit import i64, njit_noalloc
from algorithms.core.strings import NAME_END, copy_bytes
from algorithms.density.int128 import PLACES, from_limbs
from streams.codec.output_rows import (
    FIRST_FIELD,
    ITEM_WORDS,
    ROW_WORDS,
    SOURCE_ROW,
    TYPE,
    OutputBuffer,
    columns_of,
)
from streams.model.outputs import (
    ROW_OUTPUTS,
    TYPES,
    Ad,
    Output,
    Stored,
    amount,
    output_key,
    timestamp,
    type_of,
)

_CLASS_OF = {TYPES.index(type_of(each)): each for each in ROW_OUTPUTS}
_SEPARATOR = bytes([NAME_END])
_COLUMNS = {each: columns_of(each) for each in (*ROW_OUTPUTS, Ad)}


class Placed(NamedTuple):
    """The outputs that Python added, in their final order."""

    rows: Array  # the input row of each
    positions: Array  # how many of the buffer's rows come before each
    outputs: list[Output]


_NOTHING = Placed(np.zeros(0, np.int64), np.zeros(0, np.int64), [])


class Outputs:
    """In order of their input rows, and within one row in the order that they were added."""

    __slots__ = ("_added", "buffer", "rejections")

    def __init__(self) -> None:
        self.buffer = OutputBuffer()
        # The reason for each bad row. The runtime adds the output, as only it knows the place.
        self.rejections: dict[int, str] = {}
        self._added: list[tuple[int, int, Output]] = []

    def __len__(self) -> int:
        return self.buffer.n_rows + len(self._added)

    def __iter__(self) -> Iterator[tuple[int, Output]]:
        index = OutputIndex(self)
        return ((row, index[place]) for place, row in enumerate(index.rows.tolist()))

    def add(self, row: int, output: Output, after: int | None = None) -> None:
        """It follows the row's outputs so far, or else the buffer's row number `after`."""
        self._added.append((row, self.buffer.n_rows if after is None else after + 1, output))

    def extend(self, row: int, outputs: Iterable[Output]) -> None:
        for output in outputs:
            self.add(row, output)

    def collect_refusals(self, reasons: Mapping[int, str]) -> None:
        """Add the rows that compiled code has refused to `rejections`."""
        if count := self.buffer.n_refusals:
            pairs = self.buffer.refusals[: 2 * count].reshape(-1, 2).tolist()
            self.rejections |= {row: reasons[reason] for row, reason in pairs}

    def table(self) -> Array:
        """A view of the buffer's rows."""
        return self.buffer.rows[: self.buffer.n_rows * ROW_WORDS].reshape(-1, ROW_WORDS)

    def written(self, position: int) -> Output:
        """One of the buffer's rows as an object."""
        _, number, *words = self.buffer.rows[position * ROW_WORDS :][:ROW_WORDS].tolist()
        output: Output = self._read(_CLASS_OF[number], words)
        return output

    def placed(self) -> Placed | None:
        if not self._added:
            return None
        rows, positions = np.array([each[:2] for each in self._added]).T
        source_rows = np.ascontiguousarray(self.table()[:, SOURCE_ROW])
        positions = positions.clip(
            source_rows.searchsorted(rows), source_rows.searchsorted(rows, "right")
        )
        order = np.lexsort((rows, positions))
        return Placed(rows[order], positions[order], [self._added[at][2] for at in order.tolist()])

    def labels(self) -> list[bytes]:
        """For each output, the place of its type in TYPES as one byte, and then its key."""
        buffer = self.buffer
        text = np.empty(buffer.bytes_used + 2 * buffer.n_rows, np.uint8)
        *labels, _ = text[: _write_labels(buffer, text)].tobytes().split(_SEPARATOR)
        if not (placed := self.placed()):
            return labels
        added = [bytes([TYPES.index(type_of(x))]) + output_key(x).encode() for x in placed.outputs]
        merged = np.insert(np.array(labels, object), placed.positions, np.array(added, object))
        return list(merged)

    def _read(self, declared: Any, words: list[int]) -> Any:
        values: list[Any] = []
        for _, stored, word, item in _COLUMNS[declared]:
            value, start, length = words[word], words[word] & 0xFFFFFFFF, words[word] >> 32
            if stored in (Stored.TEXT, Stored.ID):
                values.append(self.buffer.text[start : start + length].tobytes().decode())
            elif stored == Stored.ITEMS:
                items = self.buffer.items[start * ITEM_WORDS :][: length * ITEM_WORDS]
                values.append([self._read(item, x) for x in items.reshape(-1, ITEM_WORDS).tolist()])
            elif stored == Stored.DENSITY:
                values.append(amount(from_limbs(value, words[word + 1]), PLACES))
            elif stored == Stored.MICROS:
                values.append(amount(value))
            elif stored == Stored.TIME:
                values.append(timestamp(value))
            else:
                values.append(bool(value) if stored == Stored.FLAG else value)
        return declared(*values)


class OutputIndex:
    """The type and input row of every output so far, in order, with no object made for each."""

    def __init__(self, outputs: Outputs) -> None:
        self._outputs, table = outputs, outputs.table()
        self._placed = placed = outputs.placed() or _NOTHING
        self.rows = self._merged(table[:, SOURCE_ROW], placed.rows)
        # Positions in TYPES.
        self.types = self._merged(table[:, TYPE], [TYPES.index(type_of(x)) for x in placed.outputs])
        self._origin = self._merged(np.arange(len(table)), -1 - np.arange(len(placed.rows)))

    def __getitem__(self, place: int) -> Output:
        origin = int(self._origin[place])
        return self._outputs.written(origin) if origin >= 0 else self._placed.outputs[-1 - origin]

    def of_type(self, *types: str) -> Array:
        """The places of the outputs of these types."""
        return np.flatnonzero(np.isin(TYPES, types)[self.types])

    def _merged(self, written: Array, added: Any) -> Array:
        if not len(added):
            return written.copy()
        return np.insert(written, self._placed.positions, added)


@njit_noalloc
def _write_labels(out: OutputBuffer, text: Array) -> int:
    at = i64(0)
    for position in range(out.n_rows):
        row = out.rows[position * ROW_WORDS :]
        start, length = row[FIRST_FIELD] & 0xFFFFFFFF, row[FIRST_FIELD] >> 32
        text[at], at = row[TYPE], copy_bytes(out.text, start, length, text, at + 1)
        text[at], at = NAME_END, at + 1
    return at

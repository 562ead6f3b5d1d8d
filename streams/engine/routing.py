"""Which market or graph each row of a batch belongs to."""

from typing import NamedTuple

import numpy as np

from algorithms.core.arrays import Array
from algorithms.core.jit import i64, njit_noalloc
from streams.codec.numbering import number_of, numbered, numbering
from streams.model.batch import Batch
from streams.model.events import SPEND_SUFFIX
from streams.model.rows import BAD, EDGE, SETTINGS


class Key(NamedTuple):
    """The unit of ordering and of state. A market owns its spending graph."""

    is_market: bool
    name: str


def graph_key(graph: str) -> Key:
    market = graph.removesuffix(SPEND_SUFFIX)
    return Key(True, market) if market and market != graph else Key(False, graph)


def key_of(batch: Batch, row: int) -> Key | None:
    """None for a bad row, and for settings that name no key."""
    kind, key = int(batch.records["kind"][row]), batch.name(row, "key")
    if kind == BAD or not key:
        return None
    if kind < EDGE or (kind == SETTINGS and batch.settings_change(row).market is not None):
        return Key(True, key)
    return graph_key(key)


def keys_of(batch: Batch) -> tuple[list[Key], Array]:
    """Some keys, and each row's place among them, or -1. A key may have more than one place."""
    places, table = np.empty(len(batch), np.int64), numbering(len(batch))
    count = _number_keys(batch.text, batch.records, table, places)
    keys = [
        graph_key(name.decode()) if is_graph else Key(True, name.decode())
        for name, is_graph in numbered(table, count, batch.text)
    ]
    for row in batch.control_events:
        if batch.records[row]["kind"] == SETTINGS and (key := key_of(batch, row)):
            places[row] = len(keys)
            keys.append(key)
    return keys, places


def group_by_key(batch: Batch) -> list[tuple[Key, Array]]:
    """Each key with its rows in ascending order."""
    keys, places = keys_of(batch)
    if len(keys) == 1 and places.min() == 0:
        return [(keys[0], np.arange(len(batch)))]
    # NumPy sorts 16-bit keys by radix.
    order = np.argsort(places.astype(np.int16) if len(keys) < 2**15 else places, stable=True)
    ends = np.bincount(places + 1, minlength=1).cumsum().tolist()
    rows_of: dict[Key, Array] = {}
    for key, start, end in zip(keys, ends, ends[1:], strict=False):
        rows = order[start:end]
        rows_of[key] = np.union1d(rows_of[key], rows) if key in rows_of else rows
    return list(rows_of.items())


@njit_noalloc
def _number_keys(text: Array, records: Array, table: Array, places: Array) -> int:
    """Give equal numbers to rows of one name and side, and count the numbers."""
    count, place = i64(0), i64(-1)
    for row in range(len(records)):
        record = records[row]
        start, length = i64(record.key), i64(record.key_length)
        if record.kind < BAD and length:
            place = number_of(table, count, place, text, start, length, i64(record.kind >= EDGE))
        else:
            place = -1
        places[row], count = place, max(count, place + 1)
    return count

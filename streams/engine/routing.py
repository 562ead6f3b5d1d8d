"""Which market or graph each row of a batch belongs to."""

from typing import NamedTuple

import numpy as np

from algorithms.core.arrays import Array
from algorithms.core.jit import i64, njit_noalloc
from algorithms.core.strings import (
    StringDictionary,
    intern_bytes,
    same_bytes,
)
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


def group_by_key(batch: Batch) -> list[tuple[Key, Array]]:
    """Each key with its rows in ascending order."""
    if not len(batch):
        return []
    groups = np.empty(len(batch), np.int64)
    if _number_keys(batch.text, batch.records, StringDictionary(), groups):
        pieces = [np.arange(len(batch))]
    else:
        # NumPy sorts 16-bit keys by radix.
        order = np.argsort(groups.astype(np.int16) if groups.max() < 2**15 else groups, stable=True)
        ends = [*(np.flatnonzero(np.diff(groups[order])) + 1).tolist(), len(order)]
        pieces = [order[start:end] for start, end in zip([0, *ends], ends, strict=False)]
    rows_of: dict[Key, Array] = {}
    for rows in pieces:
        if groups[rows[0]] >= 0 and (key := key_of(batch, int(rows[0]))):
            rows_of[key] = np.union1d(rows_of[key], rows) if key in rows_of else rows
    for row in batch.control_events:
        if batch.records[row]["kind"] == SETTINGS and (key := key_of(batch, row)):
            rows_of[key] = np.union1d(rows_of.get(key, [row]), [row])
    return list(rows_of.items())


@njit_noalloc
def _number_keys(text: Array, records: Array, keys: StringDictionary, groups: Array) -> bool:
    """Give equal numbers to rows of one key and side, and say whether all rows have the same."""
    key = previous = previous_length = i64(-1)
    is_one_group = True
    for row in range(len(records)):
        record = records[row]
        start, length = i64(record.key), i64(record.key_length)
        if record.kind >= BAD:
            groups[row], is_one_group = -1, False
            continue
        if length != previous_length or not same_bytes(text, start, text, previous, length):
            key, previous, previous_length = intern_bytes(keys, text, start, length), start, length
        groups[row] = 2 * key + (record.kind >= EDGE)
        is_one_group &= groups[row] == groups[0]
    return is_one_group

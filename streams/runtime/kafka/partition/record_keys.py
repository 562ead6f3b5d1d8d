"""Tells cheaply that records need no routing, as is usual: each came under its event's key."""

from collections.abc import Sequence

import numpy as np

from algorithms.core.arrays import Array
from algorithms.core.jit import i64, njit_noalloc
from algorithms.core.strings import NAME_END, same_bytes
from streams.model.batch import Batch
from streams.model.events import SPEND_SUFFIX
from streams.model.rows import BAD, EDGE
from streams.runtime.kafka.broker.interface import ConsumerRecord, Partition
from streams.runtime.kafka.topics import INPUTS, TopicSet

_SEPARATOR, _SPEND = bytes([NAME_END]), SPEND_SUFFIX.encode()


def are_in_place(
    records: Sequence[ConsumerRecord], batch: Batch, topic_set: TopicSet, source: Partition
) -> bool:
    """`batch` has a line for each record. False is always safe."""
    keys = [record.key or b"" for record in records]
    joined = np.frombuffer(_SEPARATOR.join(keys) + _SEPARATOR, np.uint8)
    side = keyed_side(batch.text, batch.records, joined) if len(batch) == len(keys) > 0 else -1
    if side < 0:
        return False
    for key in set(keys):
        if topic_set.partition_for(INPUTS[side], key) != source or key.endswith(_SPEND):
            return False
    return True


@njit_noalloc
def keyed_side(text: Array, rows: Array, keys: Array) -> int:
    """0 for rows of markets and 1 for rows of graphs, if they have just these keys. Else -1."""
    side, at = i64(rows[0].kind >= EDGE), i64(0)
    for place in range(len(rows)):
        row = rows[place]
        end = at + row.key_length
        if row.kind >= BAD or (row.kind >= EDGE) != side or row.line != place or end >= len(keys):
            return -1
        if keys[end] != NAME_END or not same_bytes(text, i64(row.key), keys, at, end - at):
            return -1
        at = end + 1
    return side if at == len(keys) else -1

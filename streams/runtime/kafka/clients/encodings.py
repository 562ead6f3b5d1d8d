"""Lists of partitions in Kafka's protocol, as fields for aiokafka's schemas.

Each entry is packed in one step. aiokafka makes several calls for each number, which with many
partitions takes longer than the engine does.
"""

from collections.abc import Sequence
from io import BytesIO
from itertools import starmap
from struct import Struct
from typing import Any

from aiokafka.protocol.types import Int32, TaggedFields, UnsignedVarInt32

_FETCHED = Struct(">ih8xq8xi")  # partition, error, stable end, and the number of aborted ones
_ABORTED = Struct(">qq")  # a producer, and the first offset of its transaction
_RECORDS = Struct(">4xi")  # their size, after the replica that the leader suggests
_BATCH = Struct(">ii")
_OFFSET = Struct(">iqi")
_ERROR = Struct(">ih")
_NO_TAGS = b"\0"


class _Entries:
    def repr(self, entries: Sequence[Any]) -> str:
        """For the client's log, which is no place for records."""
        return f"{len(entries)} entries"


class Numbers(_Entries):
    """Tuples of integers. `layout` is in the notation of `struct`."""

    def __init__(self, layout: str) -> None:
        self._entry = Struct(f">{layout}")

    def encode(self, entries: Sequence[tuple[int, ...]]) -> bytes:
        return b"".join([Int32.encode(len(entries)), *starmap(self._entry.pack, entries)])

    def decode(self, data: BytesIO) -> list[tuple[int, ...]]:
        return list(self._entry.iter_unpack(data.read(Int32.decode(data) * self._entry.size)))


class Batches(_Entries):
    """Of a Produce request: a partition, and its batch of records."""

    def encode(self, entries: Sequence[tuple[int, bytes]]) -> bytes:
        pieces = [Int32.encode(len(entries))]
        for partition, batch in entries:
            pieces += _BATCH.pack(partition, len(batch)), batch
        return b"".join(pieces)


class Fetched(_Entries):
    """Of a Fetch response: a partition, its error, stable end, aborted transactions and records."""

    def decode(self, data: BytesIO) -> list[tuple[int, int, int, list[Any], bytes]]:
        entries, read = [], data.read
        for _ in range(Int32.decode(data)):
            partition, code, end, count = _FETCHED.unpack(read(_FETCHED.size))
            aborted = [*_ABORTED.iter_unpack(read(count * _ABORTED.size))] if count > 0 else []
            [size] = _RECORDS.unpack(read(_RECORDS.size))
            entries.append((partition, code, end, aborted, read(size) if size > 0 else b""))
        return entries


class Offsets(_Entries):
    """Of a TxnOffsetCommit request: a partition, its offset and the metadata."""

    def encode(self, entries: Sequence[tuple[int, int, str]]) -> bytes:
        pieces = [_compact_length(len(entries))]
        for partition, offset, metadata in entries:
            text = metadata.encode()
            pieces += _OFFSET.pack(partition, offset, -1), _compact_length(len(text))
            pieces += text, _NO_TAGS
        return b"".join(pieces)


class TaggedErrors(_Entries):
    """Of a TxnOffsetCommit response: a partition and its error."""

    def decode(self, data: BytesIO) -> list[tuple[int, ...]]:
        entries = []
        for _ in range(UnsignedVarInt32.decode(data) - 1):
            entries.append(_ERROR.unpack(data.read(_ERROR.size)))
            if data.read(1) != _NO_TAGS:  # A later broker may add some to any version.
                data.seek(data.tell() - 1)
                TaggedFields.decode(data)
        return entries


def _compact_length(length: int) -> bytes:
    return (length + 1).to_bytes() if length < 127 else UnsignedVarInt32.encode(length + 1)

"""A dictionary from UTF-8 names to dense ids that compiled code can search, extend and shrink.

Ids depend only on the order of the additions and removals, never on the dictionary's capacity.
"""

from collections.abc import Iterator, Sequence
from typing import Any, overload

import numpy as np

from algorithms.core.arrays import Array, State
from algorithms.core.hashing import ID_BITS, grow_index, index_insert, index_remove, scramble
from algorithms.core.jit import i64, njit_inline, njit_internal, njit_noalloc
from algorithms.core.native import (
    Native,
    allocate,
    ensure_capacity,
    native,
    release,
    resize,
    vector,
)
from algorithms.core.native_types import address_of, copy_memory

LONGEST_NUMBER = 19  # digits of an int64
NAME_END = 0xFF  # No name holds this byte, as UTF-8 has no use for it.


@native
class StringDictionary(Native):
    buckets: Array = vector(np.int64)
    text: Array = vector(np.uint8)
    start: Array = vector(np.int64)  # per id; for a free id, the next free id or -1
    length: Array = vector(np.int32)  # per id; -1 for a free id
    issued: int  # every id is below this
    live: int
    bytes_used: int
    first_free: int  # if fewer are live than issued


@njit_inline
def hash_bytes(text: Array, start: int, length: int) -> int:
    hashed = length
    for position in range(start, start + length):
        hashed = (hashed ^ text[np.uint64(position)]) * 0x100000001B3
    return scramble(hashed)


@njit_inline
def same_bytes(left: Array, left_start: int, right: Array, right_start: int, length: int) -> bool:
    offset = 0
    while offset < length and (
        left[np.uint64(left_start + offset)] == right[np.uint64(right_start + offset)]
    ):
        offset += 1
    return offset == length


@njit_inline
def copy_bytes(source: Array, start: int, length: int, target: Array, at: int) -> int:
    """Copy source[start:start + length] to target[at:], and return where the copy ends."""
    copy_memory(address_of(target) + at, address_of(source) + start, length)
    return at + length


@njit_inline
def write_digits(number: int, target: Array, at: int) -> int:
    """Write a number that is not negative at target[at:], and return where it ends."""
    end, limit, rest = at + 1, np.uint64(10), np.uint64(number)
    while rest >= limit:
        end += 1
        limit *= np.uint64(10)
    for position in range(end - 1, at - 1, -1):
        target[np.uint64(position)] = np.uint64(48) + rest % np.uint64(10)
        rest //= np.uint64(10)
    return end


@njit_noalloc
def find_name(names: StringDictionary, text: Array, start: int, length: int) -> int:
    """The id of text[start:start + length], or -1."""
    if not names.live:
        return -1
    hashed, buckets = hash_bytes(text, start, length), names.buckets
    mask = len(buckets) - 1
    bucket = hashed & mask
    while buckets[bucket] != 0:
        if buckets[bucket] >> 32 == hashed:
            name: int = (buckets[bucket] & ID_BITS) - 1
            if names.length[name] == length and same_bytes(
                names.text, names.start[name], text, start, length
            ):
                return name
        bucket = (bucket + 1) & mask
    return -1


@njit_noalloc
def add_name(names: StringDictionary, text: Array, start: int, length: int) -> int:
    """Give an id to a name that the dictionary lacks. This may move all of its arrays."""
    if names.live == len(names.start) or names.bytes_used + length > len(names.text):
        _grow(names, length)
    if names.live < names.issued:
        name = names.first_free
        names.first_free = names.start[name]
    else:
        name = names.issued
        names.issued += 1
    names.live += 1
    names.start[name], names.length[name] = names.bytes_used, length
    names.bytes_used = copy_bytes(text, start, length, names.text, names.bytes_used)
    index_insert(names.buckets, hash_bytes(text, start, length), name)
    return name


@njit_inline
def intern_bytes(names: StringDictionary, text: Array, start: int, length: int) -> int:
    """The name's id, which is added if need be."""
    name = find_name(names, text, start, length)
    return name if name >= 0 else add_name(names, text, start, length)


@njit_noalloc
def remove_name(names: StringDictionary, name: int) -> None:
    hashed = hash_bytes(names.text, names.start[name], i64(names.length[name]))
    index_remove(names.buckets, hashed, name)
    names.start[name] = names.first_free if names.live < names.issued else -1
    names.length[name], names.first_free = -1, name
    names.live -= 1


@njit_internal
def _grow(names: StringDictionary, size: int) -> None:
    """Make room for one more name. Live names move together, which reclaims the others' bytes."""
    if names.live == len(names.start):
        ensure_capacity(names, "start", names.live + 2)
        resize(names, "length", len(names.start))
        grow_index(names, len(names.start))
    if names.bytes_used + size > len(names.text):
        old = names.text
        for name in range(names.issued):
            size += max(names.length[name], 0)
        allocate(names, "text", (size * 3 // 2 + 4 * len(names.start),))
        names.bytes_used = _pack(old, names.start[: names.issued], names.length, names.text)
        release(old)


@njit_noalloc
def _pack(text: Array, start: Array, length: Array, packed: Array) -> int:
    """Copy the live names end to end into `packed`, and point `start` there."""
    used = i64(0)
    for name in range(len(start)):
        if length[name] >= 0:
            end = copy_bytes(text, start[name], i64(length[name]), packed, used)
            start[name] = used
            used = end
    return used


def as_text(name: str | bytes) -> Array:
    """A writable byte array; a read-only one would make Numba compile each kernel again."""
    return np.frombuffer(bytearray(name.encode() if isinstance(name, str) else name), np.uint8)


def id_of(names: StringDictionary, name: str | bytes) -> int:
    text = as_text(name)
    return find_name(names, text, 0, len(text))


def intern(names: StringDictionary, name: str) -> int:
    text = as_text(name)
    found = find_name(names, text, 0, len(text))
    return found if found >= 0 else add_name(names, text, 0, len(text))


def name_of(names: StringDictionary, name: int) -> str:
    start = names.start[name]
    return names.text[start : start + names.length[name]].tobytes().decode()


def live_ids(names: StringDictionary) -> Array:
    return np.flatnonzero(names.length[: names.issued] >= 0)


def save_names(names: StringDictionary) -> State:
    start, length = names.start[: names.issued].copy(), names.length[: names.issued].copy()
    text = np.zeros(int(np.maximum(length, 0).sum()), np.uint8)
    _pack(names.text, start, length, text)
    free = names.first_free if names.live < names.issued else -1
    return {"text": text, "start": start, "length": length, "free": free}


def load_names(names: StringDictionary, state: State) -> None:
    """Fill an empty dictionary."""
    if len(state["start"]):
        names.text, names.start, names.length = state["text"], state["start"], state["length"]
        names.issued, names.bytes_used = len(state["start"]), len(state["text"])
        names.first_free = state["free"]
        _index_all(names)


@njit_noalloc
def _index_all(names: StringDictionary) -> None:
    grow_index(names, names.issued)
    for name in range(names.issued):
        if names.length[name] >= 0:
            hashed = hash_bytes(names.text, names.start[name], i64(names.length[name]))
            index_insert(names.buckets, hashed, name)
            names.live += 1


class Labels(Sequence[str]):
    """A frozen copy of some of a dictionary's names, decoded only when they are asked for."""

    def __init__(self, names: StringDictionary, ids: Array) -> None:
        self._text: bytes = names.text[: names.bytes_used].tobytes()
        self._start: Array = names.start[ids]
        self._end: Array = self._start + names.length[ids]
        self._all: list[str] | None = None  # once they have all been asked for

    def __len__(self) -> int:
        return len(self._start)

    @overload
    def __getitem__(self, position: int) -> str: ...
    @overload
    def __getitem__(self, position: slice) -> list[str]: ...
    def __getitem__(self, position: Any) -> Any:
        if self._all is not None:
            return self._all[position]
        if isinstance(position, slice):
            return [self[each] for each in range(len(self))[position]]
        return self._text[self._start[position] : self._end[position]].decode()

    def __iter__(self) -> Iterator[str]:
        if self._all is None:
            text, spans = self._text, zip(self._start.tolist(), self._end.tolist(), strict=True)
            self._all = [text[start:end].decode() for start, end in spans]
        return iter(self._all)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_all": None}

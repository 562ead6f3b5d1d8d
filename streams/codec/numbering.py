"""Numbers the distinct pairs of a name and a tag in one text, from 0, without copying a name."""

import numpy as np

from algorithms.core.arrays import Array
from algorithms.core.jit import njit_inline
from algorithms.core.strings import hash_bytes, same_bytes

# A hash table of numbers plus one, and beside it, by number, where each pair first came.
_BUCKET, _START, _LENGTH, _TAG = range(4)


def numbering(most: int) -> Array:
    """A table with room for this many pairs."""
    return np.zeros((1 << (most + most // 2).bit_length(), 4), np.int64)


def numbered(table: Array, count: int, text: Array) -> list[tuple[bytes, int]]:
    data = text.data
    return [(bytes(data[at : at + size]), tag) for _, at, size, tag in table[:count].tolist()]


@njit_inline
def number_of(
    table: Array, count: int, guess: int, text: Array, start: int, length: int, tag: int
) -> int:
    """The pair's number, which is `count` if it is new. `guess` is tried first, unless negative."""
    if guess >= 0 and _is_pair(table, guess, text, start, length, tag):
        return guess
    bucket = (hash_bytes(text, start, length) + tag) & (len(table) - 1)
    while table[bucket, _BUCKET]:
        number: int = table[bucket, _BUCKET] - 1
        if _is_pair(table, number, text, start, length, tag):
            return number
        bucket = (bucket + 1) & (len(table) - 1)
    table[bucket, _BUCKET] = count + 1
    table[count, _START], table[count, _LENGTH], table[count, _TAG] = start, length, tag
    return count


@njit_inline
def _is_pair(table: Array, number: int, text: Array, start: int, length: int, tag: int) -> bool:
    is_alike = table[number, _TAG] == tag and table[number, _LENGTH] == length
    return bool(is_alike and same_bytes(text, table[number, _START], text, start, length))

"""Faster array reads in the innermost loops."""

import numpy as np

from algorithms.core.arrays import Array
from algorithms.core.jit import i64, njit_inline
from algorithms.core.native_types import address_of, prefetch


@njit_inline
def index(value: int) -> int:
    """A node or an arc. Once the compiler knows that it is not negative, no read tests for that."""
    return i64(np.uint32(value))


@njit_inline
def prefetch_item(array: Array, place: int) -> None:
    """Start to fetch an item or a row into the processor's cache. Any place is safe."""
    prefetch(address_of(array) + place * array.strides[0])

"""The blocks of memory behind the arrays of a `Native` struct.

A vector's *words* are the address of its block and then its shape.
"""

import mmap
from typing import Any

import numpy as np
from numba import types

from algorithms.core.arrays import Array
from algorithms.core.jit import njit_inline, njit_internal, njit_noalloc
from algorithms.core.native_types import copy_memory, words_at

# Python's raw allocator needs no GIL, and `tracemalloc` sees what it gives.
_calloc = types.ExternalFunction("PyMem_RawCalloc", types.int64(types.int64, types.int64))
free = types.ExternalFunction("PyMem_RawFree", types.none(types.int64))
_madvise = types.ExternalFunction("madvise", types.int32(types.int64, types.int64, types.int32))

# Huge pages make random reads of a large array much faster, so NumPy asks for them too.
_HUGE_FROM, _PAGE = 4 << 20, mmap.PAGESIZE
_HUGE_ADVICE = getattr(mmap, "MADV_HUGEPAGE", 0)
_REUSED_BYTES = 24 << 20


def reuse_freed_blocks() -> None:
    """Have glibc keep one batch's buffers for the next, which saves a page fault for each 4 KB.

    It holds on to twice the largest block that it has seen freed. Other allocators ignore this.
    """
    np.empty(_REUSED_BYTES // 2, np.uint8)


@njit_noalloc
def zeroed(size: int, is_sparse: int) -> int:
    """The address of a new block, or 0 for an empty one. Pages take memory once written."""
    if size == 0:
        return 0
    block: int = _calloc(size, 1)
    if block == 0:
        raise MemoryError
    if _HUGE_ADVICE and size >= _HUGE_FROM and not is_sparse:
        _madvise(block + -block % _PAGE, size - _PAGE, _HUGE_ADVICE)
    return block


@njit_internal
def allocate_vector(address: int, itemsize: int, is_sparse: int, shape: Any) -> None:
    words, size = words_at(address, 1 + len(shape)), itemsize
    for length in shape:
        size *= length
    words[0] = zeroed(size, is_sparse)
    for axis in range(len(shape)):
        words[1 + axis] = shape[axis]


@njit_internal
def resize_vector(address: int, itemsize: int, is_sparse: int, length: int) -> None:
    words = words_at(address, 2)
    if length != words[1]:
        block = zeroed(length * itemsize, is_sparse)
        copy_memory(block, words[0], min(length, words[1]) * itemsize)
        free(words[0])
        words[0], words[1] = block, length


@njit_inline
def grow_vector(address: int, itemsize: int, is_sparse: int, length: int) -> None:
    held = words_at(address, 2)[1]
    if held < length:
        resize_vector(address, itemsize, is_sparse, max(length, held * 3 // 2))


@njit_internal
def clone(address: int, size: int, vectors: Array) -> int:
    """A deep copy of a struct, in a new block. `vectors` is its class's table of them."""
    copy = zeroed(size, 0)
    copy_memory(copy, address, size)
    for vector in vectors:
        words, length = words_at(copy + vector[0], 1 + vector[1]), vector[2]
        for axis in range(vector[1]):
            length *= words[1 + axis]
        original, words[0] = words[0], zeroed(length, 0)
        copy_memory(words[0], original, length)
    return copy


@njit_noalloc
def free_clones(addresses: Array, vectors: Array) -> None:
    for address in addresses:
        if address:
            for vector in vectors:
                free(words_at(address + vector[0], 1)[0])
            free(address)

"""The state of every market and graph, where compiled code can find it by the key's bytes."""

import numpy as np

from algorithms.core.arrays import Array
from algorithms.core.jit import njit_noalloc
from algorithms.core.native import Native, ensure_capacity, native, vector
from algorithms.core.native_types import words_at
from algorithms.core.strings import StringDictionary, add_name


@native
class KeyPool(Native):
    """The keys of one side."""

    names: StringDictionary
    states: Array = vector(np.int64)  # by id: the address of its MarketState or GraphState, or 0
    apply: int  # the address of the function that applies an event, once a key has needed it
    # The loop makes an ordinary key by cloning the state at this address, once Python has set it.
    template: int
    special: StringDictionary  # names that the settings single out, which Python makes


@native
class Pools(Native):
    markets: KeyPool
    graphs: KeyPool
    spending_template: int
    apply_charges: int
    most_keys: int  # of each side; spending graphs are not counted


@njit_noalloc
def add_key(pool: KeyPool, text: Array, start: int, length: int, state: int) -> int:
    key = add_name(pool.names, text, start, length)
    ensure_capacity(pool, "states", key + 1)
    pool.states[key] = state
    return key


@njit_noalloc
def gather(pool: KeyPool, offset: int, values: Array) -> None:
    """Read one int member of every key's state."""
    place = 0
    for key in range(pool.names.issued):
        if pool.states[key]:
            values[place] = words_at(pool.states[key] + offset, 1)[0]
            place += 1

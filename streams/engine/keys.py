"""The keys of one side as a mapping from names to their Python objects.

The compiled loop makes and runs an ordinary key with no Python object at all. The object is made
when it is first asked for, and from then on it owns the key's state.
"""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, Protocol, TypeVar

import numpy as np

from algorithms.core.arrays import Array
from algorithms.core.memory import free_clones
from algorithms.core.native import Native, adopted
from algorithms.core.strings import Labels, as_text, id_of, live_ids, name_of, remove_name
from streams.engine.pools import KeyPool, add_key, gather


class _Keyed(Protocol):
    name: str

    @property
    def state(self) -> Native: ...


T = TypeVar("T", bound=_Keyed)


class Keys(Mapping[str, T]):
    def __init__(self, pool: KeyPool, kind: type[Native], wrap: Callable[[str, Any], T]) -> None:
        self.pool, self._kind, self._wrap = pool, kind, wrap
        self._names = pool.names
        self._objects: dict[int, T] = {}
        free_clones(np.zeros(0, np.int64), kind.vectors)  # A finaliser is no place to compile it.

    def __del__(self, is_finalizing: Callable[[], bool] = sys.is_finalizing) -> None:
        if self._names.live > len(self._objects) and not is_finalizing():
            states = self.pool.states
            states[list(self._objects)] = 0
            free_clones(states, self._kind.vectors)

    def __len__(self) -> int:
        return self._names.live

    def __iter__(self) -> Iterator[str]:
        return iter(self.labels())

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and self.id_of(name) >= 0

    def __getitem__(self, name: str) -> T:
        if (key := self.id_of(name)) < 0:
            raise KeyError(name)
        return self.by_id(key)

    def id_of(self, name: str) -> int:
        return id_of(self._names, name.encode(errors="surrogatepass"))

    def by_id(self, key: int) -> T:
        if key not in self._objects:
            states = self.pool.states
            address, states[key] = int(states[key]), 0
            state = adopted(self._kind, address)
            self._objects[key] = self._wrap(name_of(self._names, key), state)
            states[key] = state.address
        return self._objects[key]

    def add(self, made: T) -> int:
        text = as_text(made.name)
        key = add_key(self.pool, text, 0, len(text), made.state.address)
        self._objects[key] = made
        return key

    def pop(self, name: str) -> T | None:
        """Forget a key. Its memory goes when its object does."""
        if (key := self.id_of(name)) < 0:
            return None
        self.by_id(key)
        self.pool.states[key] = 0
        remove_name(self._names, key)
        return self._objects.pop(key)

    def objects(self) -> Iterable[T]:
        """Those that have been made. Any other key has needed nothing of Python so far."""
        return self._objects.values()

    def labels(self) -> Labels:
        return Labels(self._names, live_ids(self._names))

    def column(self, member: str) -> Array:
        """An int of every key's state, such as "guard.ahead", in the order of `labels`."""
        offset, kind = 0, self._kind._numba_type_
        for name in member.split("."):
            offset, kind = offset + kind.members[name].offset, kind.members[name].type
        values = np.zeros(len(self), np.int64)
        gather(self.pool, offset, values)
        return values

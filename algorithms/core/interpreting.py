"""Runs a kernel's own source in Python while its inputs are too small to be worth compiling for.

Compiling a kernel takes up to a second, and interpreting it on a few edges a millisecond. Elements
of arrays are widened to 64 bits as they are read, so that the arithmetic is Numba's.
"""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np
from numba.core.registry import cpu_target
from numba.extending import intrinsic

# A kernel is compiled for a call with more elements, or once interpreting it has read this many.
# A call itself counts as some reads.
_MOST_ELEMENTS, _MOST_READS, _READS_A_CALL = 5_000, 100_000, 100
_counter = SimpleNamespace(reads=0)


class Tier:
    """Stands in for a dispatcher's compiler, which is asked only while there is no machine code."""

    is_enabled = True

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher, self._compile = dispatcher, dispatcher._compile_for_args
        self._reads = 0

    def __call__(self, *arguments: Any) -> Any:
        is_quicker = (
            self.is_enabled
            and self._reads < _MOST_READS
            and not self._dispatcher._cache.has_code()
            and _elements(arguments) <= _MOST_ELEMENTS
        )
        return self._interpret if is_quicker else self._compile(*arguments)

    def _interpret(self, *arguments: Any) -> Any:
        before = _counter.reads
        result = interpreted(self._dispatcher, *arguments)
        self._reads += _counter.reads - before + _READS_A_CALL
        return result


def always_compile() -> None:
    """For a process that is there to fill the cache, or that must not pause for it later."""
    Tier.is_enabled = False


def interpreted(kernel: Any, *arguments: Any) -> Any:
    with np.errstate(all="ignore"):
        return _plain(kernel.py_func(*map(_widened, arguments)))


class Intrinsic:
    """A Numba intrinsic, with a Python function that does the same in an interpreted kernel."""

    def __init__(self, typed: Callable[..., Any], in_python: Callable[..., Any]) -> None:
        self._compiled, self._in_python = intrinsic(typed), in_python

    def __call__(self, *arguments: Any) -> Any:
        return self._in_python(*arguments)

    @property
    def _numba_type_(self) -> Any:
        return cpu_target.typing_context.resolve_value_type(self._compiled)


class _WideningArray(np.ndarray[Any, Any]):
    def __getitem__(self, place: Any) -> Any:
        _counter.reads += 1
        found = super().__getitem__(place)
        return np.int64(found) if isinstance(found, np.integer) else found

    def __iter__(self) -> Any:
        return map(self.__getitem__, range(len(self)))


def _members(struct: Any) -> dict[str, Any]:
    return {name: getattr(struct, name) for name in struct._numba_type_.members}


def _elements(value: Any) -> int:
    if hasattr(value, "_numba_type_"):
        value = tuple(_members(value).values())
    return sum(map(_elements, value)) if isinstance(value, tuple) else int(np.size(value))


def _widened(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.view(_WideningArray)
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(_widened, value))
    if hasattr(value, "_numba_type_"):  # a struct, which the kernel may only read
        return SimpleNamespace(**{name: _widened(x) for name, x in _members(value).items()})
    if isinstance(value, bool):
        return value
    return np.int64(value) if isinstance(value, int | np.integer) else np.float64(value)


def _plain(result: Any) -> Any:
    """As compiled code returns it."""
    if isinstance(result, tuple):
        return tuple(map(_plain, result))
    return result.item() if isinstance(result, np.generic) else result

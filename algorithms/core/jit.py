"""The decorators that compile hot loops with Numba, and keep the result on disk.

This folder uses names that Numba does not promise to keep. That is why Numba has an upper bound,
and `tests/algorithms/core` fails when one of them moves.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.types.misc import unliteral

from algorithms.core import compile_progress  # noqa: F401 (it listens from when it is imported)
from algorithms.core.compilers import KernelCompiler, LinkOnlyCompiler, NoAllocCompiler
from algorithms.core.interpreting import Tier
from algorithms.core.kernel_cache import KernelCache

F = TypeVar("F", bound=Callable[..., Any])

# Widens an int32 before a call in compiled code, so that the callee is compiled for int64 only.
i64 = cast(Callable[[Any], int], np.int64)


def kernel(function: F) -> F:
    """Compile a function that Python or other compiled code calls, and that may make arrays."""
    return _cached(function, _nrt=True, pipeline_class=KernelCompiler)


def njit_noalloc(function: F) -> F:
    """Like `kernel`, for a function that neither creates nor returns a NumPy array.

    It skips reference counting, which otherwise dominates loops over tuples of arrays.
    """
    return _cached(function, _nrt=False, pipeline_class=NoAllocCompiler)


def tiered(compiled: F) -> F:
    """Above `kernel` or `njit_noalloc`: small calls from Python are interpreted at first.

    It suits a kernel whose work is bounded by the size of its arguments.
    """
    dispatcher: Any = compiled
    dispatcher._compile_for_args = Tier(dispatcher)
    return compiled


def njit_entry(function: F) -> F:
    """A `njit_noalloc` that only compiled code calls, by its address."""
    return _cached(function, _nrt=False, pipeline_class=NoAllocCompiler, no_cpython_wrapper=True)


def njit_internal(function: F) -> F:
    """A `njit_noalloc` that only compiled code calls. It is compiled as a part of its callers."""
    return cast(F, _Callee(function, is_inlined=False))


def njit_inline(function: F) -> F:
    """A small `njit_internal` that is always inlined."""
    return cast(F, _Callee(function, is_inlined=True))


def njit_closure(function: F, number: int) -> F:
    """A `njit_inline` that is made at run time. `number` tells it from others of the same code."""
    function.__qualname__ += str(number)
    return njit_inline(function)


def _njit(function: Any, **options: Any) -> Any:
    made = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    # Numba would compile it again for each constant that a caller passes.
    template = made.get_call_template
    made.get_call_template = lambda given, named: template([*map(unliteral, given)], named)
    made._compilation_chain_init_hook = lambda: None  # It searches all packages for extensions.
    return made


def _cached(function: F, **options: Any) -> F:
    compiled = _njit(function, **options)
    compiled._cache = KernelCache(function)
    return cast(F, compiled)


class _Callee:
    """Its dispatcher is made when a caller is compiled, which a warm start never does."""

    def __init__(self, function: Any, is_inlined: bool) -> None:
        self.py_func, self._options = function, {"forceinline": is_inlined, "_nrt": False}

    def __call__(self, *arguments: Any) -> Any:
        """For a caller that is being interpreted."""
        return self.py_func(*arguments)

    @cached_property
    def _dispatcher(self) -> Any:
        options = self._options | {"no_cpython_wrapper": True, "pipeline_class": LinkOnlyCompiler}
        return _njit(self.py_func, **options)

    @property
    def _numba_type_(self) -> Any:
        return self._dispatcher._numba_type_

"""Machine code on disk, in place of Numba's own cache.

Numba keeps an index for each function, which two processes can leave pointing at the wrong code,
and it gives up where it cannot write. Here a file's name says all that its code depends on, so
there is no index. A file is renamed into place whole, and has a checksum.
"""

import atexit
import hashlib
import logging
import os
import pickle
import shutil
import sys
import tempfile
import zlib
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numba
import numpy as np
from llvmlite.binding import parse_assembly, parse_bitcode
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from algorithms.core.source_stamps import stamp_of

# How a process tells its children of its temporary folder.
_TEMPORARY = "TRADEWIND_TEMPORARY_KERNELS"
_INSTALLED = Path(__file__).parent / "__pycache__" / "kernels"

log = logging.getLogger("tradewind")


@cache
def _readable_folders() -> list[Path]:
    """In the order in which they are tried, also for writing."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        folders = [Path(chosen, "tradewind")]
    else:
        home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
        folders = [_INSTALLED, *[Path(home, "tradewind", "kernels")] * Path(home).is_absolute()]
    return folders + [Path(each) for each in [os.environ.get(_TEMPORARY)] if each]


@cache
def cache_folder() -> Path | None:
    """Where new code is written. None if even a temporary folder cannot be made."""
    for folder in _readable_folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    log.warning(
        "No cache folder can be written, so compiled code is kept for this run only. "
        "Set NUMBA_CACHE_DIR to a writable folder, or run `tradewind warm` when building the image."
    )
    with suppress(OSError):
        os.environ[_TEMPORARY] = temporary = tempfile.mkdtemp(prefix="tradewind-kernels-")
        atexit.register(shutil.rmtree, temporary, ignore_errors=True)
        _readable_folders().append(Path(temporary))
        return Path(temporary)
    return None


@cache
def _kept() -> set[str]:
    names = set()
    for folder in _readable_folders():
        with suppress(OSError):
            names |= {name.rpartition("-")[0] for name in os.listdir(folder)}  # noqa: PTH208
    return names


def is_temporary(folder: Path | None) -> bool:
    return folder is None or str(folder) == os.environ.get(_TEMPORARY)


class KernelCache(NullCache):  # type: ignore[misc]
    """What a Numba dispatcher asks before it compiles a signature, and tells afterwards."""

    def __init__(self, function: Any) -> None:
        self._function = function

    def has_code(self) -> bool:
        """Whether the cache held this function, for some signature, when it was first asked."""
        return f"{self._name}-{self._stamp}" in _kept()

    def load_overload(self, signature: Any, context: Any) -> Any:
        name = self._file_name(signature, context)
        for folder in _readable_folders():
            with suppress(OSError):
                data = (folder / name).read_bytes()
                if data[:4] == _checksum(data[4:]):
                    return _loaded(context, *pickle.loads(data[4:]))
        context.refresh()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        # Code with an address built into it is of no use to another process.
        if compiled.library.has_dynamic_globals or not (folder := cache_folder()):
            return
        # The last part, the callees' environments, serves only code that handles Python objects.
        # Loading it would import the modules of Numba's that they came from, and SciPy's BLAS.
        data = dumps((*compiled._reduce()[:-1], ()))
        name = self._file_name(signature, compiled.target_context)
        unfinished = folder / f"{name}.{os.urandom(8).hex()}"
        try:
            unfinished.write_bytes(_checksum(data) + data)
            unfinished.replace(folder / name)
            if folder == _INSTALLED:  # Other folders may serve other versions too.
                for old in folder.glob(f"{self._name}-*"):
                    if not old.name.startswith(f"{self._name}-{self._stamp}"):
                        old.unlink(missing_ok=True)
        except OSError as error:
            log.warning("Compiled code could not be kept in %s: %s", folder, error.strerror)
            with suppress(OSError):
                unfinished.unlink()

    @cached_property
    def _name(self) -> str:
        qualified = f"{self._function.__module__}.{self._function.__qualname__}"
        return qualified.replace("<", "").replace(">", "")

    @cached_property
    def _stamp(self) -> str:
        return stamp_of(self._function.__code__.co_filename)[:20]

    def _file_name(self, signature: Any, context: Any) -> str:
        arguments = getattr(signature, "args", signature)
        facts = (
            [(each, getattr(each, "instance_class", None)) for each in arguments],
            self._function.__code__.co_firstlineno,
            context.codegen().magic_tuple(),
            (sys.implementation.cache_tag, numba.__version__, np.__version__),
        )
        return f"{self._name}-{self._stamp}-{hashlib.sha256(repr(facts).encode()).hexdigest()[:20]}"


def _loaded(context: Any, library: Any, function: Any, *rest: Any) -> Any:
    """Numba's own cache readies the whole compiler, and parses the code's LLVM form as well."""
    name, kind, (machine_code, bitcode) = library
    if b"NRT_" in machine_code:
        rtsys.initialize(context)
    symbols = function.llvm_func_name, function.llvm_cpython_wrapper_name
    context.codegen()._engine._defined_symbols.update(symbols)
    library = name, kind, (machine_code, parse_assembly("").as_bitcode())
    compiled = CompileResult._rebuild(context, library, function, *rest)
    compiled.library._get_module_for_linking = cache(lambda: parse_bitcode(bitcode))
    return compiled


def _checksum(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(4)

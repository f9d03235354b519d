"""How every kernel is compiled."""

import contextlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile

from syncscope.core.fingerprint import module_fingerprint

# Without "nnan" and "ninf", so that tests for NaN survive.
_FAST_MATH = {"contract", "reassoc", "nsz", "arcp"}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use: serial, without the GIL, and cached on disk where a folder is writable."""
    compiled: Any = numba.njit(nogil=True, error_model="numpy", fastmath=_FAST_MATH)(function)
    with contextlib.suppress(RuntimeError, OSError):
        compiled._cache = _KernelCache(function)
    return compiled


def cache_place(function: Any) -> str | None:
    """The folder in which a kernel is cached, if there is one."""
    return function.stats.cache_path


class _KernelCache(FunctionCache):
    """numba's own cache notices a change only in a kernel's file, not in the kernels and constants that it imports."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = module_fingerprint(Path(inspect.getfile(function)))
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:
            # A file that a crash cut short would otherwise fail every start from now on.
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(signature, compiled)


class _CheckedFiles(IndexDataCacheFile):
    """numba writes its index before the code, and reuses the files' names.

    So after a crash, on a full disk or beside another process, the index can point at an older version's code.
    """

    def save(self, key: Any, data: Any) -> None:
        super().save(key, (self._source_stamp, key, data))

    def load(self, key: Any) -> Any:
        stored = super().load(key)
        return stored[2] if stored and stored[:2] == (self._source_stamp, key) else None

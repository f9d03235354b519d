"""How every kernel is compiled."""

import contextlib
import gc
import inspect
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from functools import partial
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.compiler_lock import global_compiler_lock

from syncscope.core.fingerprint import module_fingerprint

# Without "nnan" and "ninf", so that tests for NaN survive.
_FAST_MATH = {"contract", "reassoc", "nsz", "arcp"}
_LONGEST_WAIT = 20.0
_listener: ContextVar[Callable[[], None] | None] = ContextVar("listener", default=None)


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use: serial, without the GIL, and cached on disk where a folder is writable.

    A first start waits for this. A plain loop takes about 0.2 s, but `np.sort`, or assigning an array
    to a slice, takes seconds. Array methods and array expressions take longer than the loops that they save.
    """
    compiled: Any = numba.njit(nogil=True, error_model="numpy", fastmath=_FAST_MATH)(function)
    compiled.targetoptions["no_cfunc_wrapper"] = True
    with contextlib.suppress(RuntimeError, OSError):
        compiled._cache = _KernelCache(function)
    compiled.compile = partial(_compile, compiled, compiled.compile)
    return compiled


@contextlib.contextmanager
def before_each_kernel(listener: Callable[[], None]) -> Iterator[None]:
    """Call `listener` whenever this thread is about to compile a kernel or load it from the cache."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def _compile(compiled: Any, by_numba: Callable[[Any], Any], signature: Any) -> Any:
    if global_compiler_lock.is_locked():
        return by_numba(signature)
    if listener := _listener.get():
        listener()
    # The compiler makes so many objects that searching them for garbage would take a tenth of its time.
    collecting = gc.isenabled()
    gc.disable()
    try:
        with _in_turn(compiled):
            return by_numba(signature)
    finally:
        if collecting:
            gc.enable()


def _in_turn(compiled: Any) -> contextlib.AbstractContextManager[object]:
    """If another process is compiling this kernel, wait, and then find it in the cache."""
    # A folder without locks, or a process that has been suspended, only means compiling it twice.
    with contextlib.suppress(OSError, NotImplementedError):
        if place := cache_place(compiled):
            name = f"{compiled.__module__}.{compiled.__name__}.lock"
            return FileLock(Path(place) / name).acquire(_LONGEST_WAIT, poll_interval=0.01)
    return contextlib.nullcontext()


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


def lean_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel that makes no array, and calls only others of its kind. Counting no references halves a call's cost."""
    compiled: Any = kernel(function)
    compiled.targetoptions["_nrt"] = False
    return compiled

"""How every kernel is compiled."""

from collections.abc import Callable
from typing import Any

import numba

# Without "nnan" and "ninf", so that tests for NaN survive.
_FAST_MATH = {"contract", "reassoc", "nsz", "arcp"}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use: serial, without the GIL, and cached on disk where a folder is writable."""
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": _FAST_MATH}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:
        return numba.njit(**options)(function)


def cache_place(function: Any) -> str | None:
    """The folder in which a kernel is cached, if there is one."""
    return function.stats.cache_path

"""Reading `results.h5`, also while its run still writes it."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import h5py
import numpy as np

from syncscope.core.errors import InputError

T = TypeVar("T")
_PAUSE_SECONDS = 0.05
_MOST_ATTEMPTS = 100
_ATTEMPTS_AT_REST = 5
"""A file that fails so many times without changing is damaged, and not merely being written."""
_MOST_COMPARISONS = 3


def read_results(path: Path, read: Callable[[Any], T]) -> T:
    """`read(file)` of the open `h5py.File`. It may be called again, so it should only read, and return what it read."""
    earlier = None
    for comparison in range(_MOST_COMPARISONS + 1):
        before = _state(path)
        result = _read_until_it_works(path, read)
        # If an index is split during a read, HDF5 gives zeros for the rows that moved, and no error.
        if _state(path) == before or (comparison and _same(result, earlier)):
            break
        earlier = result
    return result


def _read_until_it_works(path: Path, read: Callable[[Any], T]) -> T:
    state, attempts, at_rest = _state(path), 0, 0
    while True:
        try:
            # Given a path, HDF5 would lock the file, and on Windows a lock keeps the writer out.
            with path.open("rb", buffering=0) as stored, h5py.File(stored, "r") as file:
                return read(file)
        except (OSError, KeyError, RuntimeError) as error:
            before, state = state, _state(path)
            attempts, at_rest = attempts + 1, at_rest + 1 if state == before else 0
            if at_rest == _ATTEMPTS_AT_REST or attempts == _MOST_ATTEMPTS:
                raise InputError(
                    f"{path} cannot be read: {error}.", f"`syncscope replay {path.parent} --out NEW` computes it again."
                ) from error
            time.sleep(_PAUSE_SECONDS)


def _state(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


def _same(one: Any, other: Any) -> bool:
    if isinstance(one, dict) and isinstance(other, dict):
        return _same(list(one.items()), list(other.items()))
    if isinstance(one, list | tuple) and isinstance(other, list | tuple):
        return len(one) == len(other) and all(map(_same, one, other))
    return np.array_equal(one, other, equal_nan=np.asarray(one).dtype.kind == np.asarray(other).dtype.kind == "f")

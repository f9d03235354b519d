"""A second process that shares the compiling of a first start. numba compiles one kernel at a time, under the GIL."""

import contextlib
import math
import pickle
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numba

from syncscope.core.fingerprint import code_fingerprint
from syncscope.core.jit import cache_place
from syncscope.core.processes import python_command
from syncscope.core.simd import multiply
from syncscope.core.threads import thread_count

_PROGRAM = "import gc; gc.disable(); from syncscope.pipeline.warm_up import compile_beside; compile_beside()"
_running: dict[subprocess.Popen[bytes], tuple[object, float]] = {}
"""The process, if there is one, with the settings that it compiles for and the time at which it began."""


@contextlib.contextmanager
def compiling_beside(settings: object, *, warms_up: bool) -> Iterator[None]:
    """Start it, if this is a first start and there is a core for it. It only fills the cache, so it may fail."""
    if thread_count() == 1 or _running or not _is_first_start() or not (process := _start(settings, warms_up)):
        yield
        return
    _running[process] = settings, time.monotonic()
    try:
        yield
    finally:
        del _running[process]
        process.terminate()
        if process.wait() == 0:
            note_compiled()


def is_compiling_for(settings: object, *, under: float = math.inf) -> bool:
    """Whether it is at work on these settings, and has been for `under` so many seconds."""
    return any(
        own == settings and time.monotonic() - began < under and process.poll() is None
        for process, (own, began) in list(_running.items())
    )


def note_compiled() -> None:
    """The kernels that every run needs are in the cache, so later starts are not first ones."""
    with contextlib.suppress(OSError):
        if _is_first_start() and (stamp := _stamp()):
            stamp.write_text(_versions())


def _start(settings: object, warms_up: bool) -> subprocess.Popen[bytes] | None:
    with contextlib.suppress(OSError), tempfile.TemporaryFile() as order:
        pickle.dump((settings, warms_up), order)
        order.seek(0)
        silent = subprocess.DEVNULL
        return subprocess.Popen(python_command("-c", _PROGRAM), stdin=order, stdout=silent, stderr=silent)
    return None


def _is_first_start() -> bool:
    """Without a cache it never is, since the two processes could share nothing."""
    if (stamp := _stamp()) is None:
        return False
    try:
        return stamp.read_bytes() != _versions().encode()
    except OSError:
        return True


def _stamp() -> Path | None:
    """It lies among the cached kernels, and so goes when they go."""
    place = cache_place(multiply)
    return Path(place) / f"compiled.{sys.implementation.cache_tag}.txt" if place else None


def _versions() -> str:
    return f"syncscope {code_fingerprint()}, numba {numba.__version__}"

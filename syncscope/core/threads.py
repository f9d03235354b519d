"""Sharing independent pieces of a hop among the processor's cores. The kernels release the GIL."""

import os
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, TypeVar

from syncscope.core.errors import InputError

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
LEAST_NODES_FOR_THREADS = 128
"""With fewer, a hop is mostly Python, which threads cannot share."""
_MOST_BY_DEFAULT = 4
"""Between kernels the threads take turns at the GIL, so more would mostly wait."""


def thread_count() -> int:
    """`SYNCSCOPE_THREADS`, or else the cores that this process may use."""
    if given := os.environ.get("SYNCSCOPE_THREADS", "").strip():
        if not given.isdecimal() or int(given) < 1:
            raise InputError(f"SYNCSCOPE_THREADS is {given!r}.", "Set it to a whole number from 1, or unset it.")
        return int(given)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, _MOST_BY_DEFAULT)


def map_in_threads(function: Callable[[_Item], _Result], items: Iterable[_Item]) -> list[_Result]:
    """`function` of each item, in their order. No two items may change the same state.

    The caller works too, so it never waits for a thread that is busy elsewhere. Handing work over costs about 50 µs.
    """
    waiting = deque(enumerate(items))
    results: list[Any] = [None] * len(waiting)

    def work() -> None:
        while True:
            try:
                index, item = waiting.popleft()
            except IndexError:
                return
            results[index] = function(item)

    n_others = thread_count() - 1
    others = [_pool(n_others, os.getpid()).submit(work) for _ in range(min(n_others, len(waiting) - 1))]
    try:
        work()
    finally:
        waiting.clear()
        errors = [other.exception() for other in others if not other.cancel()]
    if error := next(filter(None, errors), None):
        raise error
    return results


@cache
def _pool(size: int, process: int) -> ThreadPoolExecutor:
    """One for each process, since threads do not survive a fork."""
    return ThreadPoolExecutor(size, "syncscope-analysis")

"""Where independent pieces of work run: in this process, in local processes, or on a Dask cluster."""

import contextlib
import multiprocessing
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from typing import Any

from syncscope.core.errors import InputError, RunError


def run_each(
    function: Callable[..., Any],
    items: Sequence[Any],
    shared: Any = None,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Iterator[tuple[int, Any]]:
    """`function(item, shared)` for each item, as (index, result) in the order in which they finish.

    A piece of work that kills its process gives a `RunError` as its result, and the others go on.
    """
    if scheduler:
        yield from _on_cluster(function, items, shared, scheduler)
    elif jobs == 1:
        yield from ((index, function(item, shared)) for index, item in enumerate(items))
    else:
        left = dict(enumerate(items))
        with contextlib.suppress(BrokenProcessPool):
            yield from _in_processes(function, left, shared, jobs)
        # A pool that breaks does not say which piece did it, so the rest run alone.
        for index in list(left):
            try:
                yield from _in_processes(function, {index: left[index]}, shared, 1)
            except BrokenProcessPool:
                yield index, RunError("its process died.", "It may have run out of memory, or the file may be damaged.")


def _in_processes(
    function: Callable[..., Any], left: dict[int, Any], shared: Any, jobs: int
) -> Iterator[tuple[int, Any]]:
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"))
    try:
        futures = {pool.submit(function, item, shared): index for index, item in left.items()}
        for future in as_completed(futures):
            result = future.result()
            del left[futures[future]]
            yield futures[future], result
    finally:
        pool.shutdown(cancel_futures=True)


def _on_cluster(
    function: Callable[..., Any], items: Sequence[Any], shared: Any, scheduler: str
) -> Iterator[tuple[int, Any]]:
    try:
        import distributed
    except ImportError as error:
        raise InputError("--scheduler needs Dask.", 'Install it with: pip install ".[cluster]"') from error
    try:
        client = distributed.Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise RunError(
            f"the Dask scheduler at {scheduler} cannot be reached.", "Start it with `dask scheduler`."
        ) from error
    with client:
        # A task, not scattered data, so that the scheduler can make it again if its worker dies.
        common = client.submit(_identity, _Opaque(shared), pure=False)
        futures = {
            client.submit(_call, function, _Opaque(item), common, pure=False): index for index, item in enumerate(items)
        }
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                yield futures[future], future.result()
            except distributed.KilledWorker:
                yield futures[future], RunError("it killed every worker that tried it.", "It may need more memory.")


class _Opaque:
    """Keeps Dask from reading tuples and dictionaries as tasks."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _identity(value: _Opaque) -> _Opaque:
    return value


def _call(function: Callable[..., Any], item: _Opaque, shared: _Opaque) -> Any:
    return function(item.value, shared.value)

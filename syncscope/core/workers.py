"""Where independent pieces of work run: in this process, in local processes, or on a Dask cluster."""

import contextlib
import logging
import multiprocessing
import queue
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from typing import Any

from syncscope.core.errors import InputError, RunError

_MOST_JOBS_ON_WINDOWS = 61
"""It cannot wait on more processes at once."""
_LOOK_SECONDS = 1.0
_ANSWER_SECONDS = 60.0
_DASK_LOGGERS = ("distributed", "tornado", "asyncio")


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
    jobs = min(jobs, _MOST_JOBS_ON_WINDOWS) if sys.platform == "win32" else jobs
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
    with _quiet_dask():
        try:
            client = distributed.Client(scheduler, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise RunError(
                f"the Dask scheduler at {scheduler} cannot be reached.", "Start it with `dask scheduler`."
            ) from error
        try:
            # A task, not scattered data, so that the scheduler can make it again if its worker dies.
            common = client.submit(_identity, _Opaque(shared), pure=False)
            futures = {
                client.submit(_call, function, _Opaque(item), common, pure=False): index
                for index, item in enumerate(items)
            }
            for future in _as_finished(client, list(futures), scheduler):
                try:
                    yield futures[future], future.result()
                except distributed.KilledWorker:
                    yield futures[future], RunError("it killed every worker that tried it.", "It may need more memory.")
        except Exception as error:
            if isinstance(error, CancelledError) or client.status != "running":
                raise _lost(scheduler) from error
            raise
        finally:
            with contextlib.suppress(OSError):
                client.close(timeout=2)


def _as_finished(client: Any, futures: Sequence[Any], scheduler: str) -> Iterator[Any]:
    """Dask's own `as_completed` waits in silence for ever if there is no worker, or the scheduler hangs."""
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    for future in futures:
        future.add_done_callback(finished.put)
    left, had_workers = len(futures), True
    while left:
        try:
            future = finished.get(timeout=_LOOK_SECONDS)
        except queue.Empty:
            try:
                has_workers = bool(client.nthreads(callback_timeout=_ANSWER_SECONDS))
            except OSError as error:
                raise _lost(scheduler) from error
            if had_workers and not has_workers:
                logging.getLogger("syncscope").warning(
                    "note: waiting for a worker, since the Dask scheduler has none. Start one with `dask worker %s`.",
                    scheduler,
                )
            had_workers = has_workers
        else:
            left -= 1
            yield future


def _lost(scheduler: str) -> RunError:
    return RunError(
        f"the Dask scheduler at {scheduler} was lost.",
        "Start it and its workers again, and repeat the command. A batch keeps what it has finished.",
    )


@contextlib.contextmanager
def _quiet_dask() -> Iterator[None]:
    """Dask logs a traceback for each broken connection, where one error of ours says it all."""
    names = [name for name in list(logging.root.manager.loggerDict) if name.startswith(_DASK_LOGGERS)]
    levels = {logger: logger.level for logger in map(logging.getLogger, names)}
    for logger in levels:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)


class _Opaque:
    """Keeps Dask from reading tuples and dictionaries as tasks."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _identity(value: _Opaque) -> _Opaque:
    return value


def _call(function: Callable[..., Any], item: _Opaque, shared: _Opaque) -> Any:
    return function(item.value, shared.value)

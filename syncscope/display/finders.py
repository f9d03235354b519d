"""Reading a network's pairs, or what has changed, in a thread, since that takes longer than a redraw may."""

import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from syncscope.core.change import Change, Changes
from syncscope.core.network import Network
from syncscope.core.pair import Pair

_STILL_NEW_SECONDS = 12.0
_LONGEST_REST_SECONDS = 8.0


class ResultFinder:
    """One search runs at a time, so renewals that come faster than that are skipped.

    So are those that would take more than `share` of a core, as long as the same thing is asked for.
    """

    def __init__(self) -> None:
        self.share = 1.0
        self._cost = 0.0
        """The processor seconds of the last search."""
        self._pool = ThreadPoolExecutor(1, "finder")
        self._search: tuple[Any, object, Future[Any]] | None = None
        self._found: tuple[Any, object, Any] | None = None

    def forget(self) -> None:
        """What was found under other settings must not stand in for what is sought now."""
        self._search = self._found = None

    def collect(self, *, wait: bool = False) -> bool:
        """Whether a search has ended since this was last asked."""
        if self._search is None or not (wait or self._search[2].done()):
            return False
        (source, key, future), self._search = self._search, None
        self._found = source, key, future.result()
        return True

    def pairs(self, network: Network, renewal: float, *, wait: bool = False) -> tuple[Pair, ...] | None:
        """Its pairs. Until they are known, those of the last search if that is recent, or else None."""
        source, pairs = self._latest(network, network.band, lambda: network.pairs, wait=wait)
        return pairs if source and 0 <= network.time - source.time < 1.5 * renewal + self._patience else None

    def change(self, changes: Changes, key: tuple[str, str], *, wait: bool = False) -> tuple[Change | None, str]:
        """That series' change or, until it is known, that of the renewal before; and why there may be none."""
        source, change = self._latest(changes, key, lambda: changes.of(key), wait=wait)
        if source is changes or (source and 0 <= changes.time - source.time < _STILL_NEW_SECONDS + self._patience):
            return change, source.pending
        return None, "comparing"

    @property
    def _rest(self) -> float:
        return min(self._cost / self.share - self._cost, _LONGEST_REST_SECONDS)

    @property
    def _patience(self) -> float:
        """How much longer a finding stands in for the next. A search beside a busy analysis is slow too."""
        return 2 * self._rest

    def _timed(self, search: Callable[[], Any]) -> Any:
        started = time.thread_time()
        found = search()
        self._cost = time.thread_time() - started
        return found

    def _is_current(self, source: Any, key: object, rest: float) -> bool:
        if self._found is None or self._found[1] != key:
            return False
        return self._found[0] is source or 0 < source.time - self._found[0].time < rest

    def _latest(self, source: Any, key: object, search: Callable[[], Any], *, wait: bool) -> tuple[Any, Any]:
        """The newest finding under that key, and what it was found in."""
        self.collect(wait=wait)
        if self._search is None and not self._is_current(source, key, 0.0 if wait else self._rest):
            self._search = source, key, self._pool.submit(self._timed, search)
            self.collect(wait=wait)
        return (self._found[0], self._found[2]) if self._found and self._found[1] == key else (None, None)

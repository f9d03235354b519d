"""Reading a network's pairs, or what has changed, in a thread, since that takes longer than a redraw may."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from syncscope.core.change import Change, Changes
from syncscope.core.network import Network
from syncscope.core.pair import Pair

_STILL_NEW_SECONDS = 12.0


class ResultFinder:
    """One search runs at a time, so renewals that come faster than that are skipped."""

    def __init__(self) -> None:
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
        """Its pairs. Until they are known, those of `renewal` seconds before, or else None."""
        source, pairs = self._latest(network, network.band, lambda: network.pairs, wait=wait)
        return pairs if source and 0 <= network.time - source.time < 1.5 * renewal else None

    def change(self, changes: Changes, key: tuple[str, str], *, wait: bool = False) -> tuple[Change | None, str]:
        """That series' change or, until it is known, that of the renewal before; and why there may be none."""
        source, change = self._latest(changes, key, lambda: changes.of(key), wait=wait)
        if source is changes or (source and 0 <= changes.time - source.time < _STILL_NEW_SECONDS):
            return change, source.pending
        return None, "comparing"

    def _latest(self, source: Any, key: object, search: Callable[[], Any], *, wait: bool) -> tuple[Any, Any]:
        """The newest finding under that key, and what it was found in."""
        self.collect(wait=wait)
        if self._search is None and not (self._found and self._found[0] is source and self._found[1] == key):
            self._search = source, key, self._pool.submit(search)
            self.collect(wait=wait)
        return (self._found[0], self._found[2]) if self._found and self._found[1] == key else (None, None)

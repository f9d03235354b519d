"""Reading a network's pairs in a thread, since that takes longer than a redraw may."""

from concurrent.futures import Future, ThreadPoolExecutor

from syncscope.core.network import Network
from syncscope.core.pair import Pair


class PairFinder:
    """One search runs at a time, so renewals that come faster than that are skipped."""

    def __init__(self) -> None:
        self._pool = ThreadPoolExecutor(1, "pairs")
        self._search: tuple[Network, Future[tuple[Pair, ...]]] | None = None
        self._found: tuple[Network, tuple[Pair, ...]] | None = None

    def collect(self, *, wait: bool = False) -> bool:
        """Whether a search has ended since this was last asked."""
        if self._search is None or not (wait or self._search[1].done()):
            return False
        (network, future), self._search = self._search, None
        self._found = network, future.result()
        return True

    def pairs(self, network: Network, renewal: float, *, wait: bool = False) -> tuple[Pair, ...] | None:
        """Its pairs. Until they are known, those of `renewal` seconds before, or else None."""
        self.collect(wait=wait)
        if self._search is None and not (self._found and self._found[0] is network):
            self._search = network, self._pool.submit(lambda: network.pairs)
            self.collect(wait=wait)
        if self._found is None:
            return None
        source, pairs = self._found
        return pairs if source.band == network.band and 0 <= network.time - source.time < 1.5 * renewal else None

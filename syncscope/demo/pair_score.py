"""The demo's networks and their pairs, against the one lagged coupling that is planted."""

from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

from syncscope.core.frame import Frame
from syncscope.core.network import Network
from syncscope.core.pair import Pair
from syncscope.demo.planted import PLANTED
from syncscope.demo.truth import true_head

LAGGED = next(item for item in PLANTED if item.name == "phase")
_MOST_WAITING = 64
"""Looks beyond these go unscored, so that a slow machine does not pile them up."""


@dataclass
class BandScore:
    """Counts over the looks at one band. A look is one renewal of its network."""

    planted: bool
    looks: int = 0
    with_edges: int = 0
    true_pairs: int = 0
    false_pairs: int = 0


class PairScore:
    """Pairs take tens of milliseconds to work out, so a thread of its own reads them."""

    def __init__(self) -> None:
        self.bands: dict[str, BandScore] = {}
        self._latest: dict[str, Network] = {}
        self._near: dict[str, set[str]] = {}
        self._reader = ThreadPoolExecutor(1, "demo pairs")
        self._waiting: deque[tuple[Network, Future[tuple[Pair, ...]]]] = deque()

    def add(self, frame: Frame) -> None:
        low, high = LAGGED.bands[0]
        for item in frame.layout.networks:
            if (network := frame.network(item.band)) and network is not self._latest.get(item.band):
                self._latest[item.band] = network
                self.bands.setdefault(item.band, BandScore(item.frequencies[0] < high and low < item.frequencies[1]))
                if len(self._waiting) < _MOST_WAITING:
                    self._waiting.append((network, self._reader.submit(_read_pairs, network)))
        self._count_those_read()

    def close(self) -> None:
        self._reader.shutdown()
        self._count_those_read()

    def describe(self) -> str:
        scores = [score for score in self.bands.values() if score.looks]
        return f"false pairs: {sum(score.false_pairs for score in scores)}" if scores else ""

    def _count_those_read(self) -> None:
        while self._waiting and self._waiting[0][1].done():
            network, reading = self._waiting.popleft()
            score, pairs = self.bands[network.band], reading.result()
            # One coupling is one pair: a second one in the same places is false too.
            true = score.planted and any(map(self._is_planted, pairs))
            score.looks += 1
            score.with_edges += bool(network.n_edges)
            score.true_pairs += true
            score.false_pairs += len(pairs) - true

    def _is_planted(self, pair: Pair) -> bool:
        self._near = self._near or true_head().near
        sources, targets = self._near[LAGGED.source], self._near[LAGGED.target]
        orders = (pair.parcels, pair.parcels[::-1]) if pair.parcels else ()
        return any(first in sources and second in targets for first, second in orders)


def _read_pairs(network: Network) -> tuple[Pair, ...]:
    return network.pairs

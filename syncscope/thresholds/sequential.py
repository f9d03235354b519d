"""The sequential permutation test (Besag and Clifford, 1991), for any source of surrogates."""

import math
import zlib
from abc import abstractmethod

import numpy as np

from syncscope.core.edges import strengths
from syncscope.core.frame import Verdict
from syncscope.core.jit import kernel
from syncscope.core.measures import MEASURES
from syncscope.settings.thresholds import ThresholdSettings
from syncscope.thresholds.base import NullTest, Subject, Vectors
from syncscope.thresholds.corrections import count_exceedances, threshold_of

STOP_AT = 10
"""Drawing stops once this many surrogates have reached the observed value."""
_EDGE_EVIDENCE_DRAWS = 39
_LARGE_NETWORK = 128


def most_draws(alpha: float) -> int:
    return math.ceil(STOP_AT / alpha - 1e-9) - 1


def pool_size(settings: ThresholdSettings) -> int:
    """How many surrogates are kept whole. Of the others, the maximum is enough."""
    most = most_draws(settings.alpha)
    return min(most, _EDGE_EVIDENCE_DRAWS) if settings.correction == "max" else most


class SequentialTest(NullTest):
    """Keeps a pool of surrogates, draws only as many as a verdict needs, and renews them in turns.

    The window hardly changes from one hop to the next, so a surrogate serves for a quarter of a
    window (half, in a large network). Each frame's own values are judged against the pool.
    """

    def __init__(self, subject: Subject, settings: ThresholdSettings) -> None:
        super().__init__(subject, settings)
        self._most = most_draws(settings.alpha)
        share = 0.5 if subject.window.n_nodes > _LARGE_NETWORK else 0.25
        # Each surrogate of a measure that fits a model to every pair is too dear to renew so often.
        share = 1.0 if MEASURES[subject.measures[0]].signal == "broad" else share
        self._lifetime = max(1, int(share * subject.seconds / subject.hop + 0.1))
        self.most_draws_a_hop = self._most / self._lifetime
        self._seed = settings.seed, zlib.crc32(subject.name.encode(errors="replace"))
        kept = self._most if subject.n_statistics == 1 else pool_size(settings)
        self._pool = np.empty((len(subject.measures), kept, subject.n_statistics), np.float32)
        self._maxima = np.empty((len(subject.measures), self._most), np.float32)
        self._epochs = [-1] * self._most
        self._hops = self._latest_draws = 0
        self._family = np.zeros(0, bool)
        self._random = np.random.default_rng(0)

    @abstractmethod
    def _prepare(self) -> tuple[np.ndarray, float] | str:
        """The nodes to test and the number of independent surrogates; or the reason to wait."""

    @abstractmethod
    def _surrogate(self, random: np.random.Generator) -> Vectors:
        """Each measure's edge vector under the null."""

    def judge(self, observed: Vectors) -> dict[str, Verdict]:
        self._hops += 1
        if isinstance(prepared := self._prepare(), str):
            self._family = np.zeros(0, bool)
            return self._wait(prepared)
        family, independent = prepared
        if not np.array_equal(family, self._family):
            self._family = family
            self._forget_pool()
        self._random = np.random.default_rng([*self._seed, self._subject.window.ring.position])
        counts_as_evidence = self._new_window()
        verdicts = {}
        for row, measure in enumerate(self._subject.measures):
            statistics = self._statistics(measure, observed[measure])
            if np.isnan(top := np.fmax.reduce(statistics)):
                self.pending = "no edge is valid"
                self._evidence[measure].forget()
                continue
            draws, exceedances = self._draw_until_settled(row, statistics, top)
            self._latest_draws = draws
            p = _adjusted((1 + exceedances) / (1 + draws), independent)
            if counts_as_evidence:
                self._add_evidence(row, statistics, draws, independent)
            # The most exceedances that still leave p within alpha.
            allowed = math.floor((self._alpha - (1 - self._alpha) / independent) * (1 + draws) + 1e-9) - 1
            threshold = threshold_of(
                self._correction,
                statistics,
                p <= self._alpha,
                self._maxima[row, :draws],
                self._pool[row, :draws],
                allowed,
            )
            verdicts[measure] = self._verdict(measure, p, self._as_value(measure, threshold), draws)
        return verdicts

    def draw_ahead(self) -> None:
        if len(self._family) and self._lifetime > 1:
            self._hops += 1
            for slot in range(self._latest_draws):
                self._renew(slot)
            self._hops -= 1

    def _draw(self, random: np.random.Generator) -> list[np.ndarray]:
        """Each measure's statistics under the null."""
        return [self._statistics(measure, edges) for measure, edges in self._surrogate(random).items()]

    def _statistics(self, measure: str, edges: np.ndarray) -> np.ndarray:
        return strengths(self._subject.summarise(edges, self._family), measure)

    def _as_value(self, measure: str, threshold: float) -> float:
        """A threshold on the statistics, on the measure's own scale."""
        return MEASURES[measure].chance + threshold

    def _forget_pool(self) -> None:
        self._epochs = [-1] * self._most

    def _draw_until_settled(self, row: int, statistics: np.ndarray, top: float) -> tuple[int, np.ndarray]:
        draws = reached = 0
        tops, top = memoryview(self._maxima[row]), float(top)
        # No correction can settle before the largest statistic has been reached this often.
        while draws < self._most and reached < STOP_AT:
            if self._epochs[draws] != (self._hops + draws) // self._lifetime:
                self._renew(draws)
            reached += not tops[draws] < top
            draws += 1
        while True:
            pool, maxima = self._pool[row, :draws], self._maxima[row, :draws]
            exceedances = count_exceedances(self._correction, statistics, maxima, pool)
            if draws == self._most or np.fmin.reduce(exceedances) >= STOP_AT:
                return draws, exceedances
            for slot in range(draws, draws := min(2 * draws, self._most)):
                self._renew(slot)

    def _renew(self, slot: int) -> None:
        epoch = (self._hops + slot) // self._lifetime
        if self._epochs[slot] == epoch:
            return
        self._epochs[slot] = epoch
        for row, statistics in enumerate(self._draw(self._random)):
            self._maxima[row, slot] = largest(statistics)
            if slot < self._pool.shape[1]:
                self._pool[row, slot] = statistics

    def _add_evidence(self, row: int, statistics: np.ndarray, draws: int, independent: float) -> None:
        finest = self._most
        if self._subject.n_statistics > 1:
            draws = finest = min(self._most, _EDGE_EVIDENCE_DRAWS)
            for slot in range(draws):
                self._renew(slot)
        exceedances = count_exceedances("none", statistics, self._maxima[row], self._pool[row, :draws])
        p = _adjusted((1 + exceedances) / (1 + draws), independent)
        self._evidence[self._subject.measures[row]].add(p, float(_adjusted(1 / (1 + finest), independent)))


def _adjusted(p: np.ndarray | float, independent: float) -> np.ndarray:
    """Count the observed value among the independent surrogates too, however often they were drawn."""
    return np.asarray(p + (1 - p) / (1 + independent))


@kernel
def largest(values: np.ndarray) -> float:
    """The largest of float32 values, passing over NaN. As integers they can be compared in vectors."""
    bits, lowest = values.view(np.int32), np.int32(-0x7FFFFFFF)
    top = lowest
    for index in range(len(bits)):
        size = np.int32(bits[index] & np.int32(0x7FFFFFFF))
        signed = np.int32(-size) if bits[index] < 0 else size
        top = max(top, signed if size <= np.int32(0x7F800000) else lowest)
    return np.nan if top == lowest else np.sign(top) * np.int32(abs(top)).view(np.float32)

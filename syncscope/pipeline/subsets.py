"""Tracks that compute only some edges: those of seeds, and those behind a feature."""

import itertools
from collections.abc import Sequence

import numpy as np

from syncscope.core.edges import edge_ends, edge_index
from syncscope.core.errors import InputError
from syncscope.core.frame import Result, Verdict
from syncscope.pipeline.plan import Plan
from syncscope.pipeline.track import Track
from syncscope.preprocessing.preprocessor import Signals
from syncscope.settings.model import Settings

_LEAST_VALID_SHARE = 0.75


class _SubsetTrack(Track):
    """The nodes are put in an order in which the wanted edges are the first rows of the matrix."""

    def __init__(self, plan: Plan, settings: Settings, order: Sequence[int], n_rows: int, name: str = "") -> None:
        self._order: np.ndarray = np.array(order)
        super().__init__(plan, settings, len(order), n_rows, name)

    def _own(self, signals: Signals) -> list[np.ndarray]:
        return [signals[item].take(self._order, axis=2) for item in self.plan.filters]


class SeedTrack(_SubsetTrack):
    """The edges from the seeds to every node. The rest of the matrix is NaN."""

    def __init__(self, plan: Plan, settings: Settings, n_nodes: int, seeds: Sequence[int]) -> None:
        super().__init__(plan, settings, [*seeds, *(node for node in range(n_nodes) if node not in seeds)], len(seeds))
        rows, columns = self._order[self._rows], self._order[self._columns]
        self._places = edge_index(self._symmetry, n_nodes, rows, columns)
        self._signs = np.where((rows > columns) & (self._symmetry == "antisymmetric"), -1, 1).astype(np.float32)
        self._n_edges = len(edge_ends(self._symmetry, n_nodes)[0])

    def results(self) -> dict[tuple[str, str], Result]:
        return {key: self._widened(result) for key, result in super().results().items()}

    def blank(self, reason: str) -> dict[tuple[str, str], Result]:
        return {key: self._widened(result) for key, result in super().blank(reason).items()}

    def _widened(self, result: Result) -> Result:
        verdict = result.verdict
        if verdict:
            change = None if verdict.change is None else self._among_all(verdict.change * self._signs)
            p, significant, evidence = map(self._among_all, (verdict.p, verdict.significant, verdict.evidence))
            verdict = Verdict(p, significant, verdict.threshold, verdict.draws, evidence, change)
        return Result(self._among_all(result.edges * self._signs), verdict, result.pending)

    def _among_all(self, values: np.ndarray) -> np.ndarray:
        edges = np.full(self._n_edges, False if values.dtype == bool else np.nan, values.dtype)
        edges[self._places] = values
        return edges


class FeatureTrack(_SubsetTrack):
    """The mean over the edges from one group of nodes to another, tested as one statistic."""

    def __init__(self, plan: Plan, settings: Settings, name: str, first: Sequence[int], second: Sequence[int]) -> None:
        self._name, self._second = name, second
        own = sorted(first, key=lambda node: node in second)
        super().__init__(plan, settings, [*own, *(node for node in second if node not in first)], len(own), name)

    def course(self, signals: Signals, hop: float) -> np.ndarray:
        """The value at each hop of a stretch of signal."""
        window, bands, values = self._window.blank(), self._own(signals), []
        ends = np.arange(0, len(bands[0]) + 1, hop * self.plan.rate).astype(int)
        for start, stop in itertools.pairwise(ends):
            window.advance([band[start:stop] for band in bands])
            values.append(self._summarise(window.sums.read(self.plan.measures[0]), window.valid)[0])
        return np.array(values)

    def _choose_edges(self) -> None:
        self._wanted = np.isin(self._order[self._columns], self._second)
        self._size = 1
        self._chosen: tuple[bytes, np.ndarray] = (b"", np.zeros(0, np.intp))
        if not self._wanted.any():
            raise InputError(f"feature {self._name} has no edges.", "Name two different nodes, as in C3/C4.")
        self._least = _LEAST_VALID_SHARE * self._wanted.sum()

    def _summarise(self, edges: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        key = nodes.tobytes()
        if key != self._chosen[0]:
            self._chosen = key, np.flatnonzero(self._wanted & nodes[self._rows] & nodes[self._columns])
        chosen = self._chosen[1]
        if len(chosen) <= self._least:
            return np.full(1, np.nan, np.float32)
        return edges[chosen] if len(chosen) == 1 else np.add.reduce(edges[chosen], keepdims=True) / len(chosen)

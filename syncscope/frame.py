"""One hop's results, and the description that all frames of a run share."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntFlag
from functools import cache, cached_property
from typing import Literal

import numpy as np

from syncscope.errors import InputError
from syncscope.measures import MEASURES, Symmetry


class Quality(IntFlag):
    """What is wrong with a channel during a hop; 0 if nothing."""

    MISSING = 1
    FLAT = 2
    BRIDGED = 4
    """A dropout short enough to be bridged. The channel stays in use."""
    GAP = 8
    WRONG_RATE = 16


@cache
def edge_ends(symmetry: Symmetry, n_nodes: int) -> tuple[np.ndarray, np.ndarray]:
    """Row and column of each entry of an edge vector.

    The order is the upper triangle by rows, the whole matrix by rows if directed, or the diagonal
    for a measure of single nodes.
    """
    if symmetry == "node":
        return np.arange(n_nodes), np.arange(n_nodes)
    if symmetry == "directed":
        return np.divmod(np.arange(n_nodes**2), n_nodes)
    rows, columns = np.triu_indices(n_nodes, 1)
    return rows, columns


@cache
def _edge_of_cell(n_nodes: int) -> np.ndarray:
    rows, columns = edge_ends("symmetric", n_nodes)
    index = np.zeros((n_nodes, n_nodes), np.intp)
    index[rows, columns] = index[columns, rows] = np.arange(len(rows))
    return index.ravel()


def to_matrix(edges: np.ndarray, symmetry: Symmetry, n_nodes: int, *, signed: bool = False) -> np.ndarray:
    """Spread (..., edges) over a new (..., nodes, nodes), or (..., nodes) for a node measure.

    An undirected diagonal is NaN, or False. `signed` negates an antisymmetric lower triangle.
    """
    if symmetry == "node":
        return edges.copy()
    shape = (*edges.shape[:-1], n_nodes, n_nodes)
    if symmetry == "directed":
        return edges.reshape(shape).copy()
    cells = edges.take(_edge_of_cell(n_nodes), axis=-1)
    cells[..., :: n_nodes + 1] = False if edges.dtype == bool else np.nan
    matrix = cells.reshape(shape)
    if signed and symmetry == "antisymmetric":
        matrix[..., np.tri(n_nodes, k=-1, dtype=bool)] *= -1
    return matrix


@dataclass(frozen=True)
class Series:
    """One measure in one band."""

    measure: str
    band: str
    frequencies: tuple[tuple[float, float], ...]
    """Band edges in Hz: one band; phase and amplitude for `mi`; two sources and target for `bplv`."""
    window: float
    filter_delay: float
    tested: bool = False
    """Whether its frames get verdicts."""
    notice: str = ""
    """A caution to show wherever its verdicts are shown."""

    @property
    def key(self) -> tuple[str, str]:
        return self.measure, self.band

    @property
    def symmetry(self) -> Symmetry:
        return MEASURES[self.measure].symmetry

    @property
    def delay(self) -> float:
        """Seconds from the middle of the data that a value describes to the frame's time."""
        return self.filter_delay + self.window / 2


@dataclass(frozen=True)
class Layout:
    """What the frames of a run hold."""

    nodes: tuple[str, ...]
    channels: tuple[str, ...]
    sfreq: float
    hop: float
    """Seconds between frames, a whole number of samples."""
    series: tuple[Series, ...]
    features: Mapping[str, str] = field(default_factory=dict)
    """Name → definition."""
    space: Literal["sensor", "source"] = "sensor"
    positions: np.ndarray | None = field(default=None, compare=False)
    """(nodes, 3) in metres, x right, y front, z up; NaN rows where unknown."""
    regions: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    """Region name → node indices."""
    null: str = "off"
    alpha: float = 0.05
    correction: str = "max"
    notices: tuple[str, ...] = ()

    @cached_property
    def _series_by_key(self) -> dict[tuple[str, str], Series]:
        return {series.key: series for series in self.series}

    def find(self, measure: str, band: str) -> Series:
        """The series of that measure and band."""
        if (measure, band) not in self._series_by_key:
            present = ", ".join(f"{series.measure}/{series.band}" for series in self.series)
            raise InputError(f"{measure}/{band} was not computed.", f"This run has: {present}.")
        return self._series_by_key[measure, band]


@dataclass(frozen=True, slots=True)
class Verdict:
    """The test of one series in one frame. Arrays are edge vectors."""

    p: np.ndarray
    """Corrected p-values, float32; NaN for edges without a verdict."""
    significant: np.ndarray
    threshold: float
    """The value that an edge must exceed; under `baseline`, in standard deviations of its change."""
    draws: int
    evidence: np.ndarray
    """Evidence accumulated over time, float32: 0 is none, 1 makes the edge lasting."""
    lasting: np.ndarray
    change: np.ndarray | None = None
    """Under `baseline`: standard deviations above (or below) the calibration, float32."""

    @property
    def density(self) -> float:
        """The share of tested edges that are significant."""
        tested = np.count_nonzero(~np.isnan(self.p))
        return float(np.count_nonzero(self.significant) / tested) if tested else math.nan


@dataclass(frozen=True, slots=True)
class Result:
    """One series in one frame."""

    edges: np.ndarray
    """The edge vector, float32; NaN where invalid."""
    verdict: Verdict | None = None
    pending: str = ""
    """Why there are no values or no verdict yet."""


@dataclass(frozen=True, slots=True)
class Reading:
    """One feature in one frame."""

    value: float = math.nan
    p: float = math.nan
    z: float = math.nan
    """Standard deviations from the mean of the null."""
    evidence: float = math.nan
    """Evidence accumulated over time: 0 is none, 1 raises the alarm."""
    alarm: bool = False


@dataclass(frozen=True, slots=True)
class Alarm:
    """The onset or the end of a feature's alarm."""

    time: float
    lsl_time: float
    feature: str
    event: Literal["onset", "end"]


@dataclass(frozen=True, slots=True)
class Marker:
    """An event on the frames' time axis."""

    time: float
    lsl_time: float
    text: str


@dataclass(frozen=True, slots=True)
class Frame:
    """The results of one hop. A frame never changes, and its methods return new arrays."""

    layout: Layout
    seq: int
    time: float
    """Seconds from the first sample to the newest one used."""
    lsl_time: float
    """That sample's stamp on this machine's LSL clock; NaN if the input has none."""
    results: Mapping[tuple[str, str], Result]
    quality: np.ndarray
    """(channels,) uint8 of `Quality` flags."""
    features: Mapping[str, Reading] = field(default_factory=dict)
    alarms: tuple[Alarm, ...] = ()
    calibration: float = 1.0
    """The share of the calibration that is done."""

    def values(self, measure: str, band: str) -> np.ndarray:
        """(nodes, nodes), or (nodes,) for `power`; NaN where invalid."""
        symmetry = self.layout.find(measure, band).symmetry
        return to_matrix(self.results[measure, band].edges, symmetry, len(self.layout.nodes), signed=True)

    def p(self, measure: str, band: str) -> np.ndarray:
        """Corrected p-values, shaped like `values`; NaN where there is no verdict."""
        return self._spread(measure, band, "p", np.float32("nan"))

    def significant(self, measure: str, band: str) -> np.ndarray:
        """Which edges are beyond chance in this window."""
        return self._spread(measure, band, "significant", np.False_)

    def evidence(self, measure: str, band: str) -> np.ndarray:
        """Each edge's accumulated evidence, from 0 (none) to 1 (lasting)."""
        return self._spread(measure, band, "evidence", np.float32("nan"))

    def lasting(self, measure: str, band: str) -> np.ndarray:
        """Which edges are beyond chance by the evidence accumulated over time."""
        return self._spread(measure, band, "lasting", np.False_)

    def change(self, measure: str, band: str) -> np.ndarray:
        """Standard deviations above (or below) the calibration; NaN unless the null is `baseline`."""
        return self._spread(measure, band, "change", np.float32("nan"))

    def threshold(self, measure: str, band: str) -> float:
        """The value that an edge must exceed; NaN where there is no verdict."""
        verdict = self._verdict(measure, band)
        return verdict.threshold if verdict else math.nan

    def draws(self, measure: str, band: str) -> int:
        """How many surrogates the verdict rests on."""
        verdict = self._verdict(measure, band)
        return verdict.draws if verdict else 0

    def density(self, measure: str, band: str) -> float:
        """The share of tested edges that are significant."""
        verdict = self._verdict(measure, band)
        return verdict.density if verdict else math.nan

    def feature(self, name: str) -> float:
        """A feature's value. `features[name]` has its p-value and alarm state too."""
        if name not in self.features:
            present = ", ".join(self.features) or "none"
            raise InputError(f"feature {name} was not computed.", f"This run has: {present}.")
        return self.features[name].value

    def _verdict(self, measure: str, band: str) -> Verdict | None:
        return self.results[self.layout.find(measure, band).key].verdict

    def _spread(self, measure: str, band: str, part: str, absent: np.generic) -> np.ndarray:
        verdict = self._verdict(measure, band)
        edges = getattr(verdict, part) if verdict else None
        if edges is None:
            edges = np.full(self.results[measure, band].edges.shape, absent)
        return to_matrix(edges, MEASURES[measure].symmetry, len(self.layout.nodes))

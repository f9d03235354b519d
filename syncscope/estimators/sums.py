"""The shape that all estimators share: sums over samples, which can be added to and taken from."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache
from typing import ClassVar, NamedTuple, Self

import numpy as np

from syncscope.core.jit import lean_kernel
from syncscope.core.simd import LANES, load, padded, store

REAL, IMAG, AMPLITUDE = range(3)


class Tuning(NamedTuple):
    """What a measure that resolves frequencies must know of its samples."""

    rate: float
    band: Callable[[], tuple[float, float]]
    """Asked for at each use, since a person's own band is known only after the calibration."""
    order: int = 0
    """Of an autoregressive model, if it is not the usual one."""


class Sums(ABC):
    """Running sums from which the measures of one kernel are read.

    Samples are (samples, planes, padded nodes). An edge (i, j) joins node i of `rows` with node j
    of `columns`. Both are the same samples for a measurement, and differ for a surrogate.
    With `n_rows`, only the edges of that many first nodes are kept: the start of the edge vector.
    """

    planes: ClassVar[int] = 3
    slides: ClassVar[bool] = True
    held_for: ClassVar[float] = 0.0
    """Seconds for which sums that are dear, and do not slide, may stand."""
    trial_length = 0
    """Set where the samples are trials of this many each, end to end, and not one stretch of time."""
    amplitude_plane: int | None = None
    """Set where one huge sample would leave a rounding error behind when taken out."""
    latest_histograms: np.ndarray | None = None
    """Of sums by phase bin, at the last reading: (rows, bins, padded nodes) mean amplitudes, scaled to a mean of 1."""

    def __init__(
        self,
        n_nodes: int,
        dtype: type[np.floating] = np.float32,
        n_rows: int = 0,
        envelope: str = "amplitude",
        tuning: Tuning | None = None,
    ) -> None:
        self.n_nodes = n_nodes
        self.n_rows = n_rows or n_nodes
        self.count = 0
        self._dtype = dtype
        self._envelope = envelope
        self._tuning = tuning
        self._signs = dtype(1), dtype(-1)
        self.n_edges = self.n_rows * n_nodes - self.n_rows * (self.n_rows + 1) // 2
        """Of an undirected measure."""
        self._arrays = self._allocate(padded(self.n_rows, LANES // 2), padded(n_nodes))

    def blank(self) -> Self:
        """New sums of the same kind."""
        return type(self)(self.n_nodes, self._dtype, self.n_rows, self._envelope, self._tuning)

    @property
    def held_samples(self) -> int:
        return int(self.held_for * self._tuning.rate) if self._tuning else 0

    def prepare(self, *bands: np.ndarray) -> np.ndarray:
        """The samples to sum, from the `polar` form of each band."""
        return bands[0]

    def fill(self, rows: np.ndarray, columns: np.ndarray) -> None:
        """Start again from these samples."""
        for array in self._arrays:
            array.fill(0)
        self.count = len(rows)
        self._add(rows, columns, self._signs[0])

    def fill_surrogate(
        self, rows: np.ndarray, unrelated: np.ndarray, random: np.random.Generator | None = None
    ) -> None:
        """Start again from what `rows` might have been without coupling, given samples of another time or trial."""
        self.fill(rows, unrelated)

    def slide(self, entering: np.ndarray, leaving: np.ndarray) -> None:
        self._add(entering, entering, self._signs[0])
        self._add(leaving, leaving, self._signs[1])

    def read_all(self, measures: tuple[str, ...]) -> dict[str, np.ndarray]:
        return {measure: self.read(measure) for measure in measures}

    @abstractmethod
    def read(self, measure: str) -> np.ndarray:
        """A new edge vector: the upper triangle by rows, or the whole matrix by rows if directed."""

    @abstractmethod
    def _allocate(self, height: int, width: int) -> tuple[np.ndarray, ...]: ...

    @abstractmethod
    def _add(self, rows: np.ndarray, columns: np.ndarray, sign: np.floating) -> None: ...

    def _new_triangle(self) -> np.ndarray:
        return np.empty(self.n_edges, self._dtype)

    def _triangle_of(self, cells: np.ndarray) -> np.ndarray:
        """A new edge vector from (padded rows, padded nodes)."""
        return cells.take(_upper_cells(self.n_rows, self.n_nodes))


@cache
def _upper_cells(n_rows: int, n_nodes: int) -> np.ndarray:
    rows, columns = np.triu_indices(n_rows, 1, n_nodes)
    return rows * padded(n_nodes) + columns


def polar(analytic: np.ndarray, valid_from: np.ndarray, position: int) -> np.ndarray:
    """Unit phasor and amplitude, (samples, 3, padded nodes), of (samples, 2, nodes) real and imaginary parts.

    A sample without a phase becomes zeros, which add nothing to any sum, and moves its node's
    entry in `valid_from` past it. `position` is that of the first sample.
    """
    out = np.zeros((len(analytic), 3, padded(analytic.shape[2])), analytic.dtype)
    fill_polar(analytic, out, 0, len(out), valid_from, position)
    return out


def phase_bins(phasors: np.ndarray, n_bins: int) -> np.ndarray:
    """The bin of each `polar` sample's phase, counted from −π."""
    turns = np.arctan2(phasors[:, IMAG], phasors[:, REAL]) / (2 * np.pi) + 0.5
    return np.minimum(np.floor(turns * n_bins), n_bins - 1)


@lean_kernel
def add_moments(moments: np.ndarray, samples: np.ndarray, sign: float) -> None:
    """Σ a and Σ a² for each node."""
    for t in range(samples.shape[0]):
        for i in range(samples.shape[2]):
            amplitude = np.float64(samples[t, AMPLITUDE, i])
            moments[0, i] += sign * amplitude
            moments[1, i] += sign * amplitude * amplitude


@lean_kernel
def fill_polar(
    analytic: np.ndarray, out: np.ndarray, first: int, capacity: int, valid_from: np.ndarray, position: int
) -> int:
    """`polar` straight into the rows of a `Ring`, from row `first`. Returns the largest of `valid_from`."""
    size = out.shape[1] * out.shape[2]
    for t in range(analytic.shape[0]):
        faults, row = 0, np.uint64((first + t) % capacity)
        for node in range(analytic.shape[2]):
            real, imag = np.float64(analytic[t, 0, node]), np.float64(analytic[t, 1, node])
            amplitude = np.sqrt(real * real + imag * imag)
            has_phase = (amplitude > 0) & (amplitude < np.inf)
            out[row, REAL, node] = real / amplitude if has_phase else 0.0
            out[row, IMAG, node] = imag / amplitude if has_phase else 0.0
            out[row, AMPLITUDE, node] = amplitude if has_phase else 0.0
            faults += not has_phase
        for node in range(analytic.shape[2] if faults else 0):
            if out[row, AMPLITUDE, node] == 0:
                valid_from[node] = max(valid_from[node], position + t + 1)
        start = (first + t) % capacity * size
        for at in range(start, min(start + size, out.size - capacity * size), LANES):
            store(out, at + capacity * size, load(out, at))
    latest = 0
    for node in range(len(valid_from)):
        latest = max(latest, valid_from[node])
    return latest

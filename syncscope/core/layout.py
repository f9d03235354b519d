"""The description that all frames of a run share."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np

from syncscope.core.blinks import Blinks
from syncscope.core.errors import InputError
from syncscope.core.labels import find_label
from syncscope.core.measures import Symmetry, measure_name
from syncscope.core.nulls import NULLS
from syncscope.core.phrases import counted, first_few
from syncscope.core.skew import Skew


@dataclass(frozen=True)
class Series:
    """One measure in one band."""

    measure: str
    band: str
    symmetry: Symmetry
    frequencies: tuple[tuple[float, float], ...]
    """Band edges in Hz: one band; phase and amplitude for `mi`; two sources and target for `bplv`."""
    window: float
    filter_delay: float
    filter_length: float
    """Seconds that the filter takes to settle, at the start and after invalid data."""
    tested: bool = False
    """Whether its frames get verdicts."""
    notice: str = ""
    """A caution to show wherever its verdicts are shown."""

    @property
    def key(self) -> tuple[str, str]:
        return self.measure, self.band

    @property
    def delay(self) -> float:
        """Seconds from the middle of the data that a value describes to the frame's time."""
        return self.filter_delay + self.window / 2


@dataclass(frozen=True)
class Feature:
    """One number a frame."""

    name: str
    definition: str
    delay: float
    """Seconds of filter, window and smoothing."""
    rule: str = ""
    """Its reward rule, if it has one."""
    notice: str = ""


@dataclass(frozen=True)
class Scan:
    """`mi` or `bplv` between two nodes, over a grid of frequencies."""

    name: str
    measure: str
    rows: tuple[float, ...]
    """Hz: the phase for `mi`, the first source for `bplv`."""
    columns: tuple[float, ...]


@dataclass(frozen=True)
class NetworkBand:
    """A band that has a network."""

    band: str
    frequencies: tuple[float, float]
    block: float
    """Seconds between renewals."""
    horizon: float | None
    """Seconds; None for the whole recording."""
    notice: str = ""
    """A caution to show wherever its network is shown."""


@dataclass(frozen=True, repr=False)
class Layout:
    """What the frames of a run hold. When skew or an alpha peak is found, later frames get a new one."""

    nodes: tuple[str, ...]
    channels: tuple[str, ...]
    sfreq: float
    hop: float
    """Seconds between frames, a whole number of samples."""
    series: tuple[Series, ...]
    features: tuple[Feature, ...] = ()
    scans: tuple[Scan, ...] = ()
    space: Literal["sensor", "source"] = "sensor"
    positions: np.ndarray | None = field(default=None, compare=False)
    """(nodes, 3) in metres, x right, y front, z up; NaN rows where unknown."""
    regions: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    """Region name → node indices."""
    null: str = "off"
    alpha: float = 0.05
    correction: str = "max"
    leakage: np.ndarray | None = field(default=None, compare=False)
    """In source space, [i, j] is the phase locking of true node i with rebuilt node j; the diagonal is the fidelity."""
    masked: tuple[str, ...] = ()
    """Nodes whose fidelity is too low for them to have values."""
    networks: tuple[NetworkBand, ...] = ()
    skew: Skew | None = None
    """The channels' sampling delays, once they are found or given."""
    units: tuple[str, ...] = ()
    """Of each node's signal: `V`, `V/m²`, `T`, `T/m`, `A m`, or `1` if it has none. Empty if they were not stored."""
    blinks: tuple[Blinks, ...] = field(default=(), kw_only=True)
    """What `--clean blinks` takes out, person by person, once a calibration has found it."""
    alpha_peak: float | None = None
    """Hz: the centre of the individual band, once a peak is found. Of several people, the mean of their peaks."""

    def __repr__(self) -> str:
        return f"<Layout: {self.summary}; {self.sfreq:g} Hz, a frame every {self.hop:g} s>"

    @property
    def summary(self) -> str:
        """The nodes and what is computed, as a phrase."""
        parts = [counted(len(self.nodes), "parcel" if self.space == "source" else "channel")]
        if self.series:
            measures, bands = (list(dict.fromkeys(item.key[k] for item in self.series)) for k in range(2))
            parts.append(f"{first_few(measures, 6)} in {first_few(bands, 5)}")
        if self.features:
            parts.append(f"features {first_few([item.name for item in self.features])}")
        return "; ".join(parts)

    def node_index(self, name: str) -> int:
        """Where a node is in the matrices. Case and decoration do not matter, so `C3` finds `C3..`."""
        return find_label(name, self.nodes, "node")

    @cached_property
    def _series_by_key(self) -> dict[tuple[str, str], Series]:
        return {series.key: series for series in self.series}

    def find(self, measure: str, band: str) -> Series:
        """The series of that measure and band."""
        # A stored run may have a plugin's measure under what is now another name for one of ours.
        measure = measure if (measure, band) in self._series_by_key else measure_name(measure)
        if (measure, band) not in self._series_by_key:
            present = ", ".join(f"{series.measure}/{series.band}" for series in self.series)
            raise InputError(f"{measure}/{band} was not computed.", f"This run has: {present}.")
        return self._series_by_key[measure, band]

    def find_network(self, band: str) -> NetworkBand:
        if (found := next((item for item in self.networks if item.band == band), None)) is None:
            present = ", ".join(item.band for item in self.networks)
            remedy = f"This run has them in: {present}." if present else "This run has none; see --horizon."
            raise InputError(f"no network was computed in the band {band}.", remedy)
        return found

    def feature_index(self, name: str) -> int:
        names = [feature.name for feature in self.features]
        if name not in names:
            raise InputError(f"feature {name} was not computed.", f"This run has: {', '.join(names) or 'none'}.")
        return names.index(name)

    @property
    def gives_change(self) -> bool:
        """Whether verdicts are on the change from the calibration, with thresholds in standard deviations."""
        return NULLS[self.null].gives_change

    @property
    def family(self) -> str:
        """What the error rate is held over, as a phrase."""
        if not NULLS[self.null].test:
            return "no thresholds"
        held = {
            "max": "chance of any false edge",
            "fdr": "expected share of false edges among those found",
            "none": "chance for each edge, uncorrected,",
        }[self.correction]
        return f"{self.null} null: {held} ≤ {self.alpha:g}, in each series and window"


def layout_to_json(layout: Layout) -> dict[str, Any]:
    """All but the leakage, which is large."""
    document = dataclasses.asdict(layout)
    del document["leakage"]
    if layout.positions is not None:
        document["positions"] = [row.tolist() if np.isfinite(row).all() else None for row in layout.positions]
    for entry, series in zip(document["series"], layout.series, strict=True):
        entry["delay"] = series.delay
    return document


def layout_from_json(document: Mapping[str, Any], leakage: np.ndarray | None) -> Layout:
    layout = _build(Layout, document)
    rows = document.get("positions")
    return dataclasses.replace(
        layout,
        series=tuple(_build(Series, entry) for entry in document["series"]),
        features=tuple(_build(Feature, entry) for entry in document["features"]),
        scans=tuple(_build(Scan, entry) for entry in document["scans"]),
        networks=tuple(_build(NetworkBand, entry) for entry in document.get("networks", ())),
        skew=_build(Skew, document["skew"]) if document.get("skew") else None,
        blinks=tuple(_build(Blinks, entry) for entry in document.get("blinks", ())),
        positions=None if rows is None else np.array([row or [np.nan] * 3 for row in rows]),
        leakage=leakage,
        regions={name: tuple(nodes) for name, nodes in document["regions"].items()},
    )


def _build(kind: Any, entry: Mapping[str, Any]) -> Any:
    return kind(**{item.name: _frozen(entry[item.name]) for item in dataclasses.fields(kind) if item.name in entry})


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value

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
    """One measure in one band.

    Attributes
    ----------
    measure, band : str
        Their names.
    symmetry : {"symmetric", "antisymmetric", "directed", "node"}
        How ``[j, i]`` relates to ``[i, j]``. An *edge vector* holds the upper triangle row by row for the first two,
        the whole matrix row by row if it is directed, and one value a node for the last.
    frequencies : tuple of (float, float)
        Band edges in Hz: one band; phase and amplitude for ``mi``; two sources and the target for ``bplv``.
    window : float
        The seconds that each value is taken over.
    filter_delay : float
        The seconds by which the filter delays the signal.
    filter_length : float
        The seconds that the filter takes to settle, at the start and after invalid data.
    tested : bool
        Whether its frames get verdicts.
    notice : str
        A caution to show wherever its verdicts are shown.
    """

    measure: str
    band: str
    symmetry: Symmetry
    frequencies: tuple[tuple[float, float], ...]
    window: float
    filter_delay: float
    filter_length: float
    tested: bool = False
    notice: str = ""

    @cached_property
    def key(self) -> tuple[str, str]:
        """The measure and the band, as `Frame.results` is keyed."""
        return self.measure, self.band

    @property
    def delay(self) -> float:
        """Seconds from the middle of the data that a value describes to the frame's time."""
        return self.filter_delay + self.window / 2


@dataclass(frozen=True)
class Feature:
    """The description of a feature, which is one number a frame.

    Attributes
    ----------
    name : str
        As in the settings.
    definition : str
        Such as ``"iplv:alpha:C3/C4"``.
    delay : float
        The seconds by which its filter, window and smoothing delay it.
    rule : str
        Its reward rule, if it has one.
    notice : str
        A caution to show beside it.
    """

    name: str
    definition: str
    delay: float
    rule: str = ""
    notice: str = ""


@dataclass(frozen=True)
class Scan:
    """The description of a map of ``mi`` or ``bplv`` between two nodes, over a grid of frequencies.

    Attributes
    ----------
    name : str
        Its key in `Frame.scans`.
    measure : {"mi", "bplv"}
        What is mapped.
    rows : tuple of float
        Frequencies in Hz: of the phase for ``mi``, and of the first source for ``bplv``.
    columns : tuple of float
        Frequencies in Hz: of the amplitude for ``mi``, and of the second source for ``bplv``.
    """

    name: str
    measure: str
    rows: tuple[float, ...]
    columns: tuple[float, ...]


@dataclass(frozen=True)
class NetworkBand:
    """The description of a band that has a network.

    Attributes
    ----------
    band : str
        Its name.
    frequencies : (float, float)
        Its edges in Hz.
    block : float
        Seconds between renewals.
    horizon : float or None
        The seconds that the network is tested over; None for the whole recording.
    notice : str
        A caution to show wherever its network is shown.
    """

    band: str
    frequencies: tuple[float, float]
    block: float
    horizon: float | None
    notice: str = ""


@dataclass(frozen=True, repr=False)
class Layout:
    """What the frames of a run hold. When skew or an alpha peak is found, later frames get a new layout.

    Attributes
    ----------
    nodes : tuple of str
        The names of the matrices' rows and columns: channels, or parcels in source space.
    channels : tuple of str
        The channels that are analysed.
    sfreq : float
        Their sampling rate in Hz.
    hop : float
        Seconds between frames, a whole number of samples.
    series : tuple of Series
        Each measure in each band.
    features : tuple of Feature
        The features, in the order of the settings.
    scans : tuple of Scan
        The maps over frequencies.
    space : {"sensor", "source"}
        What the nodes are.
    positions : ndarray, shape (n_nodes, 3), or None
        In metres, with x to the right, y to the front and z up; rows of NaN where unknown.
    regions : mapping of str to tuple of int
        The indices of each region's nodes.
    null, correction : str
        Those of the tests of single windows, as in `Settings`.
    alpha : float
        The error rate of the tests.
    leakage : ndarray, shape (n_nodes, n_nodes), or None
        In source space, ``[i, j]`` is the phase locking of true node i with rebuilt node j. The diagonal is the
        fidelity.
    masked : tuple of str
        Nodes whose fidelity is too low for them to have values.
    networks : tuple of NetworkBand
        The bands that have a network.
    skew : Skew or None
        The channels' sampling delays, once they are found or given.
    units : tuple of str
        Of each node's signal: ``V``, ``V/m²``, ``T``, ``T/m``, ``A m``, or ``1`` if it has none. Empty if they were
        not stored.
    blinks : tuple of Blinks
        What ``clean="blinks"`` takes out, person by person, once a calibration has found it.
    alpha_peak : float or None
        The centre of the individual band in Hz, once a peak is found. Of several people, the mean of their peaks.

    Examples
    --------
    >>> layout = syncscope.load("runs/task").layout
    >>> layout.node_index("c3"), layout.find("iplv", "alpha").frequencies
    (2, ((8.0, 13.0),))
    """

    nodes: tuple[str, ...]
    channels: tuple[str, ...]
    sfreq: float
    hop: float
    series: tuple[Series, ...]
    features: tuple[Feature, ...] = ()
    scans: tuple[Scan, ...] = ()
    space: Literal["sensor", "source"] = "sensor"
    positions: np.ndarray | None = field(default=None, compare=False)
    regions: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    null: str = "off"
    alpha: float = 0.05
    correction: str = "max"
    leakage: np.ndarray | None = field(default=None, compare=False)
    masked: tuple[str, ...] = ()
    networks: tuple[NetworkBand, ...] = ()
    skew: Skew | None = None
    units: tuple[str, ...] = ()
    blinks: tuple[Blinks, ...] = field(default=(), kw_only=True)
    alpha_peak: float | None = None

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
        """Find a node's row and column in the matrices.

        Parameters
        ----------
        name : str
            Case and decoration do not matter, so ``"C3"`` finds ``C3..``.

        Returns
        -------
        int
            Its index in `nodes`.
        """
        return find_label(name, self.nodes, "node")

    @cached_property
    def _series_by_key(self) -> dict[tuple[str, str], Series]:
        return {series.key: series for series in self.series}

    def find(self, measure: str, band: str) -> Series:
        """Find a series, or raise `InputError` with a list of those that were computed.

        Parameters
        ----------
        measure, band : str
            Their names.

        Returns
        -------
        Series
            Its description.
        """
        # A stored run may have a plugin's measure under what is now another name for one of ours.
        if found := self._series_by_key.get((measure, band)) or self._series_by_key.get((measure_name(measure), band)):
            return found
        present = ", ".join(f"{series.measure}/{series.band}" for series in self.series)
        raise InputError(f"{measure_name(measure)}/{band} was not computed.", f"This run has: {present}.")

    def find_network(self, band: str) -> NetworkBand:
        """Find a band that has a network, or raise `InputError` with a list of those that have.

        Parameters
        ----------
        band : str
            Its name.

        Returns
        -------
        NetworkBand
            Its description.
        """
        if (found := next((item for item in self.networks if item.band == band), None)) is None:
            present = ", ".join(item.band for item in self.networks)
            remedy = f"This run has them in: {present}." if present else "This run has none; see --horizon."
            raise InputError(f"no network was computed in the band {band}.", remedy)
        return found

    def feature_index(self, name: str) -> int:
        """Find a feature, or raise `InputError` with a list of those that were computed.

        Parameters
        ----------
        name : str
            As in the settings.

        Returns
        -------
        int
            Its index in `features`.
        """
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

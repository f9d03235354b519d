"""One hop's results."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from syncscope.core.blocks import BlockStatus
from syncscope.core.change import Change, Changes
from syncscope.core.drawable import Drawable
from syncscope.core.edges import to_matrix
from syncscope.core.events import Alarm, Control
from syncscope.core.layout import Layout
from syncscope.core.measures import chance_of
from syncscope.core.network import Network, NetworkWait

if TYPE_CHECKING:
    import xarray

READING_FIELDS = ("value", "p", "z", "threshold", "evidence", "target", "reward")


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
    change: np.ndarray | None = None
    """Under `baseline`: standard deviations above (or below) the calibration, float32."""

    @property
    def lasting(self) -> np.ndarray:
        return self.evidence >= 1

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
    histograms: np.ndarray | None = None
    """For `mi`: [i, bin, j] is j's mean amplitude in a bin of i's phase, scaled to a mean of 1."""


@dataclass(frozen=True, slots=True)
class Reading:
    """One feature in one frame."""

    value: float = math.nan
    p: float = math.nan
    z: float = math.nan
    """Standard deviations from its mean in the calibration."""
    threshold: float = math.nan
    """As in `Verdict`."""
    evidence: float = math.nan
    """Evidence accumulated over time: 0 is none, 1 is an alarm."""
    target: float = math.nan
    """The value that its reward rule asks for."""
    reward: bool = False

    @property
    def valid(self) -> bool:
        return not math.isnan(self.value)

    @property
    def alarm(self) -> bool:
        return self.evidence >= 1


@dataclass(frozen=True, slots=True)
class Feedback:
    """What one frame feeds back to the participant. Under sham, the readings are an earlier run's."""

    seq: int
    time: float
    lsl_time: float
    features: Mapping[str, Reading]
    alarms: tuple[Alarm, ...]
    block: BlockStatus = field(default_factory=BlockStatus)
    inhibits: Mapping[str, str] = field(default_factory=dict)
    """For each feature that is inhibited, by what: the text of that `--inhibit`."""
    scores: Mapping[str, int] = field(default_factory=dict)
    """For each feature, how many of its frames have been rewarded so far."""


@dataclass(frozen=True, slots=True, repr=False)
class Frame(Drawable):
    """The results of one hop. A frame never changes, and its methods return new arrays."""

    layout: Layout
    seq: int
    time: float
    """Seconds from the first sample to the newest one used."""
    lsl_time: float
    """That sample's stamp on this machine's LSL clock; NaN if the input has none."""
    results: Mapping[tuple[str, str], Result]
    quality: np.ndarray
    """(channels,) uint16 of `Quality` flags."""
    features: Mapping[str, Reading] = field(default_factory=dict)
    alarms: tuple[Alarm, ...] = ()
    calibration: float = 1.0
    """The share of the calibration that is done."""
    scans: Mapping[str, np.ndarray] = field(default_factory=dict)
    controls: tuple[Control, ...] = ()
    """Those that took effect in this hop."""
    feedback: Feedback | None = None
    networks: Mapping[str, Network | NetworkWait] = field(default_factory=dict)
    """Each band's latest network, or why it has none."""
    skew_checked: bool = True
    """False while the search for skew goes on, which might yet explain a lagged result."""
    changes: Changes | None = field(default=None, compare=False)
    """What `changed` compares. None under `horizon="off"`, and in a stored run."""
    block: BlockStatus = field(default_factory=BlockStatus)
    """Where the protocol stands."""

    def __repr__(self) -> str:
        return f"<Frame {self.seq} at {self.time:.2f} s: {self.layout.summary}>"

    def to_xarray(self) -> "xarray.Dataset":
        """The values, verdicts, networks and features with their labels, as one time of `Run.to_xarray`."""
        from syncscope.core.labelled import label_frame

        return label_frame(self)

    def changed(self, measure: str, band: str) -> Change | None:
        """The horizon against the calibration, worked out when first read. None until there is enough of both."""
        key = self.layout.find(measure, band).key
        return self.changes.of(key) if self.changes else None

    def network(self, band: str) -> Network | None:
        """The band's lasting lagged coupling over the horizon; None until there is one, or under `horizon="off"`."""
        if self.networks and band not in self.networks:
            self.layout.find_network(band)
        return network if isinstance(network := self.networks.get(band), Network) else None

    def values(self, measure: str, band: str) -> np.ndarray:
        """(nodes, nodes), or (nodes,) for `power`; NaN where invalid."""
        series = self.layout.find(measure, band)
        edges, count = self.results[series.key].edges, len(self.layout.nodes)
        return to_matrix(edges, series.symmetry, count, signed=True, chance=chance_of(series.measure))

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
        self.layout.feature_index(name)
        return self.features[name].value

    def _verdict(self, measure: str, band: str) -> Verdict | None:
        return self.results[self.layout.find(measure, band).key].verdict

    def _spread(self, measure: str, band: str, part: str, absent: np.generic) -> np.ndarray:
        verdict = self._verdict(measure, band)
        edges = getattr(verdict, part) if verdict else None
        if edges is None:
            edges = np.full(self.results[self.layout.find(measure, band).key].edges.shape, absent)
        return to_matrix(
            edges, self.layout.find(measure, band).symmetry, len(self.layout.nodes), signed=part == "change"
        )

"""The recent past of a run, for displays to look at in their own time."""

import contextlib
import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from syncscope.core.errors import InputError
from syncscope.core.events import Alarm, Marker
from syncscope.core.frame import Feedback, Frame, Reading
from syncscope.core.layout import Layout
from syncscope.core.measures import Symmetry
from syncscope.core.network import Network, NetworkWait, most_evident
from syncscope.core.status import Status
from syncscope.outputs.base import Output
from syncscope.preprocessing.channels import select_channels
from syncscope.settings import Settings
from syncscope.sources.electrodes import electrode_positions
from syncscope.stream.chunks import Channel, Chunk, Header

COURSE_SECONDS = 40.0
TRACE_SECONDS = 4.0
_MOST_BYTES = 120e6
_EVENTS_KEPT = 500
_LEAD_SECONDS = 8.0


@dataclass(frozen=True, slots=True)
class Moment:
    """The little that is kept of every frame, however large the network."""

    time: float
    density: tuple[float, ...]
    """This and the next two have a value for each series."""
    mean: tuple[float, ...]
    threshold: tuple[float, ...]
    features: dict[str, Reading]
    leading_band: str
    """Whose network is shown first; empty in a run without networks."""


def stands_out(network: Network | None) -> bool:
    """Whether an edge, or the band as a whole, is beyond chance."""
    return network is not None and (network.n_edges > 0 or network.p_global <= network.alpha)


def soonest_band(frame: Frame) -> str:
    """Of those that wait, the one whose verdict is due first; empty if none waits."""
    waits = {band: item.seconds for band, item in frame.networks.items() if isinstance(item, NetworkWait)}
    return min(waits, key=lambda band: math.inf if math.isnan(waits[band]) else waits[band], default="")


class LeadingBand:
    """The band with the most evidence, held so that it does not flicker.

    A rival takes over once it has led for some seconds on end, or at once if the present band has
    nothing to show and the rival has.
    """

    def __init__(self) -> None:
        self.band = ""
        self._rival, self._since = "", 0.0

    def follow(self, frame: Frame) -> str:
        if best := most_evident(filter(None, map(frame.network, frame.networks))):
            if best.band != self._rival:
                self._rival, self._since = best.band, frame.time
            present = frame.network(self.band) if self.band else None
            outshone = present is None or (stands_out(best) and not stands_out(present))
            if outshone or frame.time - self._since >= _LEAD_SECONDS:
                self.band = best.band
        else:
            self.band = soonest_band(frame)
        return self.band


class Board(Output):
    """Its deques are safe to copy from another thread, so a blocked display holds nothing up."""

    def __init__(self) -> None:
        self.status = Status()
        self.stale = False
        """Whether data has stopped coming, or had when the run ended."""
        self.layout: Layout | None = None
        self.feedback: Feedback | None = None
        self.frames: deque[Frame] = deque()
        self.moments: deque[Moment] = deque()
        self.events: deque[tuple[int, Marker | Alarm]] = deque(maxlen=_EVENTS_KEPT)
        """Each with its serial number."""
        self.trials: Any = None
        """The newest across-trial estimate, as an xarray dataset."""
        self.frames_kept = 1
        self.electrodes: np.ndarray | None = None
        """In source space, the (channels, 3) positions that pairs' patterns are drawn at."""
        self._leading = LeadingBand()
        self._n_events = 0
        self._samples: deque[np.ndarray] = deque()
        self._n_samples = 0
        self._picks = np.zeros(0, int)

    @property
    def frame(self) -> Frame | None:
        frames = self.frames
        return frames[-1] if frames else None

    def traces(self) -> np.ndarray:
        """(channels, samples) of the last few seconds, in the input's units."""
        pieces, picks = list(self._samples), self._picks
        return np.concatenate([piece[picks] for piece in pieces], axis=1) if pieces else np.zeros((len(picks), 0))

    def begin(self, layout: Layout) -> None:
        n_hops = int(COURSE_SECONDS / layout.hop) + 2
        self.frames_kept = int(max(2, min(n_hops, _MOST_BYTES / (7 * len(layout.nodes) ** 2 * len(layout.series)))))
        self.frames, self.moments, self._samples = deque(maxlen=self.frames_kept), deque(maxlen=n_hops), deque()
        self.layout, self.feedback, self.trials, self._n_samples = layout, None, None, 0
        self._leading = LeadingBand()
        self.events.clear()

    def place_electrodes(self, layout: Layout, channels: Sequence[Channel], montage: str | None) -> None:
        self.electrodes = None
        if layout.space == "source" and layout.networks:
            # A stored run's montage file may be gone, and then its pairs have no maps.
            with contextlib.suppress(InputError):
                self.electrodes = electrode_positions(channels, montage)

    def on_start(self, header: Header, settings: Settings, layout: Layout) -> None:
        self.begin(layout)
        selection = select_channels(header.channels, settings)
        self._picks = selection.picks
        self.place_electrodes(layout, selection.brain, settings.montage)

    def on_chunk(self, chunk: Chunk) -> None:
        assert self.layout
        self._samples.append(chunk.data.copy())
        self._n_samples += chunk.data.shape[1]
        while self._n_samples - self._samples[0].shape[1] >= TRACE_SECONDS * self.layout.sfreq:
            self._n_samples -= self._samples.popleft().shape[1]

    def on_feedback(self, feedback: Feedback) -> None:
        self.feedback = feedback

    def on_frame(self, frame: Frame) -> None:
        if len(self.frames) > 1 and any(item.histograms is not None for item in self.frames[-2].results.values()):
            # Histograms are large, and only the newest are shown.
            older = self.frames[-2]
            self.frames[-2] = replace(
                older, results={key: replace(item, histograms=None) for key, item in older.results.items()}
            )
        keys = [series.key for series in frame.layout.series]
        density, threshold = (tuple(read(*key) for key in keys) for read in (frame.density, frame.threshold))
        means = tuple(_mean(frame.results[item.key].edges, item.symmetry) for item in frame.layout.series)
        leading = self._leading.follow(frame)
        self.moments.append(Moment(frame.time, density, means, threshold, dict(frame.features), leading))
        self.frames.append(frame)
        for alarm in frame.alarms:
            self._add_event(alarm)

    def on_marker(self, marker: Marker) -> None:
        self._add_event(marker)

    def on_trials(self, estimate: Any) -> None:
        self.trials = estimate

    def on_status(self, status: Status) -> None:
        self.stale = status.state == "stale" or (self.stale and status.state == "offline")
        self.status = status

    def _add_event(self, event: Marker | Alarm) -> None:
        self._n_events += 1
        self.events.append((self._n_events, event))


def _mean(edges: np.ndarray, symmetry: Symmetry) -> float:
    """Over the valid edges. An antisymmetric edge counts by its size, since the nodes' order gives its sign."""
    edges = np.abs(edges) if symmetry == "antisymmetric" else edges
    if math.isnan(total := float(edges.sum())):
        edges = edges[~np.isnan(edges)]
        total = float(edges.sum())
    return total / len(edges) if len(edges) else math.nan

"""The recent past of a run, for displays to look at in their own time."""

import contextlib
import math
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from syncscope.core.errors import InputError
from syncscope.core.events import Alarm, Marker
from syncscope.core.frame import Feedback, Frame
from syncscope.core.layout import Layout
from syncscope.core.network import Network, NetworkWait, most_evident
from syncscope.core.setting_change import SettingChange
from syncscope.core.status import Status
from syncscope.outputs.base import Output
from syncscope.outputs.moments import Moment, carried_over, summarise
from syncscope.outputs.recent_signal import RecentSignal
from syncscope.preprocessing.channels import select_channels
from syncscope.settings import Settings
from syncscope.sources.electrodes import electrode_positions
from syncscope.stream.chunks import Channel, Chunk, Header

COURSE_SECONDS = 40.0
_MOST_BYTES = 120e6
_EVENTS_KEPT = 500
_LEAD_SECONDS = 8.0


def stands_out(network: Network | None) -> bool:
    """Whether an edge, or the band as a whole, is beyond chance."""
    return network is not None and (network.n_edges > 0 or network.p_global <= network.alpha)


def soonest_band(frame: Frame) -> str:
    """Of those that wait, the one whose verdict is due first; empty if none waits."""
    waits = {band: item.seconds for band, item in frame.networks.items() if isinstance(item, NetworkWait)}
    return min(waits, key=lambda band: math.inf if math.isnan(waits[band]) else waits[band], default="")


class LeadingBand:
    """The band with the most evidence, held so that it does not flicker.

    The best takes over once the present band has been outdone for some seconds on end, or at once if the present
    band has nothing to show and the best has. Neighbouring wavelets take turns at being best, so any rival counts.
    """

    def __init__(self) -> None:
        self.band = ""
        self._outdone_since: float | None = None

    def follow(self, frame: Frame) -> str:
        if best := most_evident(filter(None, map(frame.network, frame.networks))):
            if self._outdone_since is None:
                self._outdone_since = frame.time
            present = frame.network(self.band) if self.band in frame.networks else None
            outshone = present is None or (stands_out(best) and not stands_out(present))
            if outshone or best.band == self.band or frame.time - self._outdone_since >= _LEAD_SECONDS:
                self.band, self._outdone_since = best.band, None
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
        """Those from before a change of settings keep their own layout, and stay unless it altered every series."""
        self.moments: deque[Moment] = deque()
        self.settings: Settings | None = None
        self.channels: tuple[Channel, ...] = ()
        self.signal: RecentSignal | None = None
        """This and the two above are empty for stored results."""
        self.events: deque[tuple[int, Marker | Alarm]] = deque(maxlen=_EVENTS_KEPT)
        """Each with its serial number."""
        self.trials: Any = None
        """The newest across-trial estimate, as an xarray dataset."""
        self.frames_kept = 1
        self.followed: tuple[tuple[int, int], ...] = ()
        """Set by the display: pairs of nodes whose values the moments keep, where the frames are too large to."""
        self.electrodes: np.ndarray | None = None
        """In source space, the (channels, 3) positions of the electrodes."""
        self._leading = LeadingBand()
        self._n_events = 0
        self._altered = False
        self._unplaced: tuple[Sequence[Channel], str | None] | None = None

    @property
    def frame(self) -> Frame | None:
        frames = self.frames
        return frames[-1] if frames else None

    def begin(self, layout: Layout) -> None:
        self._follow(layout, (), ())
        self.feedback, self.trials, self.signal, self.channels = None, None, None, ()
        self._leading, self._altered = LeadingBand(), False
        self.events.clear()

    def place_electrodes(self, layout: Layout, channels: Sequence[Channel], montage: str | None) -> None:
        """They are looked up only once a layout in source space needs them."""
        self.electrodes, self._unplaced = None, (channels, montage)
        self._place(layout)

    def on_start(self, header: Header, settings: Settings, layout: Layout) -> None:
        self.begin(layout)
        self.settings = settings
        selection = select_channels(header.channels, settings)
        self.channels, self.signal = selection.channels, RecentSignal(selection, layout.sfreq)
        self.place_electrodes(layout, selection.brain, settings.montage)

    def on_change(self, settings: Settings, layout: Layout, change: SettingChange) -> None:
        self.settings, self.trials, self._altered = settings, None, self._altered or change.alters

    def on_chunk(self, chunk: Chunk) -> None:
        if self.signal:
            self.signal.add(chunk.data)

    def on_feedback(self, feedback: Feedback) -> None:
        self.feedback = feedback

    def on_frame(self, frame: Frame) -> None:
        if len(self.frames) > 1 and any(item.histograms is not None for item in self.frames[-2].results.values()):
            # Histograms are large, and only the newest are shown.
            older = self.frames[-2]
            self.frames[-2] = replace(
                older, results={key: replace(item, histograms=None) for key, item in older.results.items()}
            )
        if (old := self.layout) and old is not (new := frame.layout):
            self._place(new)
            if self._altered or old.nodes != new.nodes:
                self._follow(new, (), ())
            else:
                self._follow(new, self.frames, carried_over(self.moments, old, new))
            self._altered = False
        followed = self.followed if self.frames_kept != self.moments.maxlen else ()
        self.moments.append(summarise(frame, self._leading.follow(frame), followed))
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

    def _follow(self, layout: Layout, frames: Iterable[Frame], moments: Iterable[Moment]) -> None:
        n_hops = int(COURSE_SECONDS / layout.hop) + 2
        self.frames_kept = int(max(2, min(n_hops, _MOST_BYTES / (7 * len(layout.nodes) ** 2 * len(layout.series)))))
        self.frames, self.moments = deque(frames, self.frames_kept), deque(moments, n_hops)
        self.layout = layout

    def _place(self, layout: Layout) -> None:
        if layout.space == "source" and self._unplaced:
            # A stored run's montage file may be gone, and then its pairs have no maps.
            with contextlib.suppress(InputError):
                self.electrodes = electrode_positions(*self._unplaced)
            self._unplaced = None

"""The one path from samples to frames. It has no thread, clock or socket, and counts time in samples."""

import math
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from syncscope.core.errors import InputError
from syncscope.core.events import Control, Quality
from syncscope.core.frame import Feedback, Frame, Result
from syncscope.core.labels import find_label
from syncscope.core.layout import Layout
from syncscope.core.measures import MEASURES
from syncscope.pipeline import limits
from syncscope.pipeline.calibration import Learning
from syncscope.pipeline.feature_definitions import EdgeMean, parse_features
from syncscope.pipeline.features import AlarmWatch, Features
from syncscope.pipeline.plan import Plan, band_notices, make_plans
from syncscope.pipeline.scans import ScanTrack
from syncscope.pipeline.sham import Sham
from syncscope.pipeline.subsets import SeedTrack
from syncscope.pipeline.track import Track
from syncscope.preprocessing.channels import select_channels
from syncscope.preprocessing.nodes import Nodes
from syncscope.preprocessing.preprocessor import FrontEnd, Hop, Signals
from syncscope.settings.model import Settings
from syncscope.stream.chunks import Channel


class Pipeline:
    """Turns chunks of any length into one frame a hop.

    `ch_names` are the rows of each chunk, taken as EEG in volts. `Channel` objects in their place
    bring their own kinds and units, and those that are not brain signals are left out.
    `input_name` is for messages, and `report` hears of slow steps, such as building a head model.
    """

    def __init__(
        self,
        settings: Settings,
        sfreq: float,
        ch_names: Sequence[str | Channel],
        *,
        input_name: str = "the input",
        report: Callable[[str, float], None] = lambda step, share: None,
    ) -> None:
        sfreq = float(settings.sfreq or sfreq)
        stated = [name if isinstance(name, Channel) else Channel(str(name), "eeg", "V") for name in ch_names]
        self.selection = select_channels(stated, settings, screen=any(isinstance(name, Channel) for name in ch_names))
        channels = self.selection.channels
        limits.check_input(len(channels), sfreq)
        self.settings = settings = settings.resolved(sfreq)
        """The settings with every default written out."""
        self._n_rows = len(stated)
        self._as_given = (
            len(channels) == len(stated) and not settings.channels + settings.eog and (self.selection.scales == 1).all()
        )

        plans = make_plans(settings, sfreq, input_name)
        definitions = parse_features(settings, sfreq, input_name)
        all_plans = plans + [item.plan for item in definitions.values() if isinstance(item, EdgeMean)]
        limits.check_size(settings, all_plans, len(channels), 1, 1)
        self._scans = [ScanTrack(text, settings, sfreq, input_name) for text in settings.scans]
        needed = [plan.filters for plan in all_plans] + [scan.filters for scan in self._scans]
        filters = tuple(dict.fromkeys(item for group in needed for item in group))
        self._front_end = FrontEnd(
            filters, [channel.kind for channel in channels], round(settings.hop * sfreq), settings
        )
        self._nodes = nodes = Nodes(settings, self.selection, filters, report)
        self._series_tracks = self._make_tracks(plans)
        self._features = Features(settings, definitions, nodes.find)
        for scan in self._scans:
            scan.connect(nodes.find)
        self.tracks = [*self._series_tracks, *self._features.tracks.values()]
        if nodes.projector:
            for track in self.tracks:
                track.mixing = nodes.projector.mixing
        self._learning = Learning(settings, nodes, self.tracks, self._features.calibrate)
        if isinstance(settings.calibration, Path):
            self._learning.from_file(settings.calibration, self.selection, filters)

        series = {(name, plan.band): plan.series(name, settings) for plan in plans for name in plan.measures}
        self.layout = Layout(
            nodes.names,
            self.selection.names,
            sfreq,
            settings.hop,
            tuple(series[name, band] for name in settings.measures for band in settings.entries(name)),
            self._features.described,
            tuple(scan.scan for scan in self._scans),
            "source" if settings.source else "sensor",
            nodes.positions,
            nodes.regions,
            settings.null,
            settings.alpha,
            settings.correction,
            nodes.projector.leakage if nodes.projector else None,
            tuple(np.array(nodes.names)[nodes.projector.masked].tolist()) if nodes.projector else (),
        )
        self._sham = Sham(settings) if settings.sham else None
        self._alarms, self._sham_alarms = AlarmWatch(), AlarmWatch()
        self._controls: list[Control] = []
        self._excluded: set[int] = set()
        self._seq = 0

    @property
    def measured_rate(self) -> float:
        """The sampling rate by the stamps while it contradicts the stated one; otherwise NaN."""
        return self._front_end.clock.measured_rate

    @property
    def notices(self) -> tuple[str, ...]:
        """What the user should know about how the input and settings were understood."""
        failure = (f"Calibrating again: {self._learning.failure}",) if self._learning.failure else ()
        sham = self._sham.notices if self._sham else ()
        return (*self.selection.notices, *band_notices(self.settings), *self._nodes.notices, *sham, *failure)

    def push(
        self,
        chunk: ArrayLike,
        stamps: ArrayLike | None = None,
        *,
        clock_offset: float = 0.0,
        on_feedback: Callable[[Feedback], None] | None = None,
    ) -> list[Frame]:
        """The frames that (channels, samples) completes.

        `stamps`, in seconds, let it find gaps; with `clock_offset` added they give `lsl_time`.
        `on_feedback` gets each hop's features before the edges' verdicts are worked out.
        """
        data = np.asarray(chunk)
        stamps = None if stamps is None else np.asarray(stamps, float)
        self._check(data, stamps)
        if not self._as_given:
            data = data[self.selection.picks] * self.selection.scales[:, None]
        return [self._frame(hop, clock_offset, on_feedback) for hop in self._front_end.push(data, stamps)]

    def schedule(self, control: Control) -> None:
        """Change the analysis at a sample position, or at the next hop if that has passed."""
        if control.action in ("exclude", "include"):
            find_label(control.channel, self.selection.names)
        self._controls.append(control)

    def _frame(self, hop: Hop, clock_offset: float, on_feedback: Callable[[Feedback], None] | None) -> Frame:
        controls = self._obey(hop) if self._controls or self._excluded else ()
        signals = self._nodes.apply(hop.signals) if self._nodes.ready else None
        if (calibration := self._learning.step(hop.signals)) is not None:
            for track in self.tracks:
                track.catch_up(calibration)

        # The features go first, so that a feedback loop never waits for the matrices.
        moment = (hop.end - 1) / self.layout.sfreq, hop.stamp + clock_offset
        _advance(self._features.tracks.values(), signals)
        true, sent = self._feedback(hop, *moment)
        if sent and on_feedback:
            on_feedback(sent)
        for track in self._features.tracks.values():
            track.draw_ahead()

        _advance((*self._series_tracks, *self._scans), signals)
        results: dict[tuple[str, str], Result] = {}
        for own in self._series_tracks:
            results |= own.results() if self._nodes.ready else own.blank("calibrating")
        scans = {scan.scan.name: scan.values() for scan in self._scans}
        self._seq += 1
        progress = self._learning.progress
        return Frame(
            self.layout,
            self._seq - 1,
            *moment,
            results,
            hop.quality,
            true.features if true else {},
            true.alarms if true else (),
            progress,
            scans,
            controls,
            sent,
        )

    def _feedback(self, hop: Hop, time: float, lsl_time: float) -> tuple[Feedback | None, Feedback | None]:
        """The true features, and those to send, which differ under sham."""
        if not self.layout.features:
            return None, None
        readings = self._features.read(hop.quality)
        true = Feedback(self._seq, time, lsl_time, readings, self._alarms.step(readings, time, lsl_time))
        if self._sham is None:
            return true, true
        sham = self._sham.readings(self._seq, readings, block_open=self._features.rewards.block_open)
        return true, Feedback(self._seq, time, lsl_time, sham, self._sham_alarms.step(sham, time, lsl_time))

    def _obey(self, hop: Hop) -> tuple[Control, ...]:
        """Apply the controls that are due, and return them at the position where they took effect."""
        due = [control for control in self._controls if control.position < hop.end]
        self._controls = [control for control in self._controls if control.position >= hop.end]
        for control in due:
            if control.action == "recalibrate":
                self._learning.restart()
            elif control.action in ("open", "close"):
                self._features.rewards.block_open = control.action == "open"
            else:
                change = self._excluded.add if control.action == "exclude" else self._excluded.discard
                change(find_label(control.channel, self.selection.names))
        for channel in self._excluded:
            hop.quality[channel] |= Quality.EXCLUDED
            for analytic in hop.signals.values():
                analytic[:, :, channel] = math.nan
        return tuple(Control(hop.end - 1, control.action, control.channel) for control in due)

    def _make_tracks(self, plans: list[Plan]) -> list[Track]:
        settings, n_nodes = self.settings, len(self._nodes.names)
        if n_nodes < 2 and (paired := [name for name in settings.measures if "symmetric" in MEASURES[name].symmetry]):
            raise InputError(
                f"{paired[0]} joins two nodes, and there is only {self._nodes.names[0]}.",
                "Choose more channels, or a measure that works on one: --measure mi, bplv or power.",
            )
        seeds = self._nodes.find(settings.seeds)
        limits.check_size(settings, plans, len(self.selection.channels), n_nodes, len(seeds) or n_nodes)
        return [
            SeedTrack(plan, settings, n_nodes, seeds)
            if seeds and plan.kernel != "power"
            else Track(plan, settings, n_nodes)
            for plan in plans
        ]

    def _check(self, data: np.ndarray, stamps: np.ndarray | None) -> None:
        if data.ndim != 2 or len(data) != self._n_rows or data.dtype.kind not in "fiub":
            raise InputError(
                f"a chunk of shape {data.shape} and type {data.dtype} does not fit {self._n_rows} channels.",
                f"Pass real numbers as (channels, samples), which is ({self._n_rows}, n).",
            )
        if stamps is not None and stamps.shape != data.shape[1:]:
            raise InputError(f"{stamps.size} stamps came with {data.shape[1]} samples.", "Pass one stamp a sample.")


def _advance(tracks: Iterable[Track | ScanTrack], signals: Signals | None) -> None:
    if signals is not None:
        for track in tracks:
            track.advance(signals)

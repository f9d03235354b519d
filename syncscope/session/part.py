"""A part of a run: one input analysed from its first sample. A sender that comes back different begins another."""

import contextlib
import itertools
import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from syncscope.core.compiler_process import is_compiling_for
from syncscope.core.errors import InputError
from syncscope.core.events import Action, Control, Marker
from syncscope.core.frame import Frame
from syncscope.core.setting_change import SettingChange, marker_text
from syncscope.pipeline import Pipeline
from syncscope.pipeline.joining import JoiningPipeline
from syncscope.session.broadcast import Broadcast
from syncscope.session.changes import Changes, Request
from syncscope.session.health import BEHIND_SECONDS, Health, check_load, overload_notice
from syncscope.session.marker_sources import MarkerSources
from syncscope.session.refusals import check_length, check_levels
from syncscope.session.timetable import Timetable
from syncscope.settings import Settings
from syncscope.sources.cache import Report, report_nothing
from syncscope.stream.chunks import Chunk, Header, StampedText, pieces
from syncscope.stream.input import Input
from syncscope.stream.markers import MarkerPlacer

_MOST_CELLS_AT_ONCE = 25_000_000
"""Of the matrices that one push makes. A second of a whole brain in 38 bands would be 240 MB of frames."""


class Part:
    """Belongs to the analysis thread. The parts before it took `earlier_seconds` of the run's duration."""

    def __init__(
        self, source: Input, settings: Settings, broadcast: Broadcast, report: Report, earlier_seconds: float
    ) -> None:
        assert source.header
        self.settings = settings
        """Those in force, as the user gave them."""
        self._source, self._header, self._broadcast = source, source.header, broadcast
        self._earlier_seconds = earlier_seconds
        self._pipeline = pipeline = self._build(settings, self._header, report)
        layout, lsl_clock = pipeline.layout, self._header.lsl_clock
        self._timetable = Timetable(settings.blocks, layout.sfreq, layout.hop, lsl_clock=lsl_clock)
        self._placer = MarkerPlacer(layout.sfreq, pipeline.selection.triggers, lsl_clock=lsl_clock)
        markers = MarkerSources(source, self._placer, (*settings.events, *settings.block_start, *settings.block_end))
        # Timing the kernels would mean waiting for them, and the other process would spoil the times.
        is_timed = source.live and not is_compiling_for(settings)
        self.health = Health(source, pipeline, markers, overload_notice(pipeline) if is_timed else "")
        self.changes: Changes | None = None
        self._controls = list(source.controls or ())
        self._position = 0
        self._newest = StampedText(math.nan, "")

    @property
    def seconds(self) -> float:
        """Of the run so far, with the earlier parts."""
        return self._earlier_seconds + self._position / self._pipeline.layout.sfreq

    @property
    def samples_left(self) -> int | None:
        """Until the duration or the protocol is over; None if neither has an end."""
        seconds = (self.settings.duration or math.inf) - self._earlier_seconds
        wanted = min(seconds * self._pipeline.layout.sfreq, self._timetable.n_samples)
        return None if wanted == math.inf else max(0, round(wanted) - self._position)

    def begin(self) -> None:
        self._broadcast.start(self._header, self._pipeline)

    def allow_changes(self, stored: Sequence[SettingChange]) -> None:
        """Keep the input that a change of settings needs, and repeat those that a stored run had."""
        self.changes = Changes(self._build, self._header, self._pipeline, stored)

    def take_in(self, chunk: Chunk, requests: Sequence[tuple[Action | None, str]]) -> Iterator[Frame]:
        """Each request is a control with its channel or, without an action, the text of a marker."""
        chunk = self._with_requests(chunk, requests)
        while self.changes and (due := self.changes.samples_to_next) is not None and due < len(chunk.stamps):
            before = replace(chunk, data=chunk.data[:, :due], stamps=chunk.stamps[:due])
            chunk = Chunk(chunk.data[:, due:], chunk.stamps[due:], (), chunk.clock_offset)
            yield from self._analyse(before)
            self.hand_over()
        layout, length = self._pipeline.layout, len(chunk.stamps)
        hops = _MOST_CELLS_AT_ONCE // max(1, len(layout.series) * len(layout.nodes) ** 2)
        most = max(1, hops) * round(layout.hop * layout.sfreq)
        for index, piece in enumerate(pieces([chunk], most) if length > most else [chunk]):
            yield from self._analyse(piece if index else replace(piece, controls=chunk.controls))

    def ask(self, request: Request) -> None:
        assert self.changes
        self.changes.ask(request, self.settings, partial(self._check_change, self._pipeline))

    def hand_over(self) -> None:
        """Go on under the next settings, if their time has come."""
        if not self.changes or (handover := self.changes.handover()) is None:
            return
        self._pipeline, change, request = handover.pipeline, handover.change, handover.request
        self.settings = request.settings if request else self._pipeline.settings
        self.health.change(self._pipeline)
        self._broadcast.change(self._pipeline, change)
        offset = self._newest.clock_offset if self._header.lsl_clock else math.nan
        self._broadcast.markers([Marker(change.time, handover.stamp + offset, marker_text(change))])
        if request:
            request.outcome.set_result(None)

    def finish(self) -> None:
        """The run has ended."""
        self._pipeline.finish()
        self.send_last_markers()

    def send_last_markers(self) -> None:
        self._broadcast.markers(self._placer.finish())

    def close(self) -> None:
        if self.changes:
            self.changes.close()
        self.changes = None

    def _build(self, settings: Settings, header: Header, report: Report = report_nothing) -> JoiningPipeline:
        pipeline = JoiningPipeline(
            settings, header.sfreq, header.channels, input_name=header.name, report=report, metadata=header.metadata
        )
        check_length(self._source, pipeline.layout, pipeline.settings)
        for track, other in itertools.product(pipeline.tracks, self._source.resampled):
            track.plan.check_rate(other.sfreq, other.name)
        return pipeline

    def _check_change(self, present: Pipeline, wanted: Pipeline) -> None:
        check_levels(present, wanted)
        if self._source.live:
            check_load(present, wanted)

    def _with_requests(self, chunk: Chunk, requests: Sequence[tuple[Action | None, str]]) -> Chunk:
        layout = self._pipeline.layout
        hop = round(layout.hop * layout.sfreq)
        # At the hop's last sample, where it is stored, so that live trials equal those of a replay.
        last = (self._position // hop + 1) * hop - 1
        controls = (*self._controls, *(Control(last, action, text) for action, text in requests if action))
        self._controls = []
        if controls:
            # First, because a pause or a skip moves the end.
            self._timetable.obey(controls)
        if (left := self.samples_left) is not None and left < len(chunk.stamps):
            end = chunk.stamps[left] + chunk.clock_offset
            markers = tuple(text for text in chunk.markers if not text.local_stamp >= end)
            chunk = Chunk(chunk.data[:, :left], chunk.stamps[:left], markers, chunk.clock_offset)
        if len(chunk.stamps):
            self._newest = StampedText(float(chunk.stamps[-1]), "", chunk.clock_offset)
        marks = (replace(self._newest, text=text) for action, text in requests if not action)
        return Chunk(chunk.data, chunk.stamps, (*chunk.markers, *marks), chunk.clock_offset, controls)

    def _analyse(self, chunk: Chunk) -> list[Frame]:
        started, pipeline, broadcast = time.perf_counter(), self._pipeline, self._broadcast
        markers = self._placer.push(chunk)
        for control in chunk.controls:
            # A stored run may have excluded a channel that is not analysed this time.
            with contextlib.suppress(InputError):
                pipeline.schedule(control)
        if not self._source.has_blocks:
            self._gate(markers)
        old = self._source.backlog > BEHIND_SECONDS
        offset = chunk.clock_offset if self._header.lsl_clock else math.nan
        try:
            frames = pipeline.push(
                chunk.data, chunk.stamps, clock_offset=offset, on_feedback=partial(broadcast.feedback, old=old)
            )
        finally:
            broadcast.chunk(chunk)
        markers = self._timetable.with_markers(markers, chunk, self._position)
        self._position += len(chunk.stamps)
        if self.changes:
            self.changes.history.add(chunk, frames, calibrating=pipeline.calibrating)
        broadcast.markers(markers)
        broadcast.frames(frames, old=old)
        self.health.follow(chunk, frames, time.perf_counter() - started, skipped=old)
        return frames

    def _gate(self, markers: Sequence[Marker]) -> None:
        for marker in markers:
            position = int(np.ceil(marker.time * self._pipeline.layout.sfreq - 1e-6))
            if marker.text in self.settings.block_start:
                self._pipeline.schedule(Control(position, "open"))
            elif marker.text in self.settings.block_end:
                self._pipeline.schedule(Control(position, "close"))

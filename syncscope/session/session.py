"""A run: it reads an input, pushes it through a pipeline, and hands the results to the outputs."""

import contextlib
import itertools
import math
import queue
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from dataclasses import replace
from functools import partial

import numpy as np

from syncscope.core.errors import InputError, SyncscopeError
from syncscope.core.events import Action, Control, Marker
from syncscope.core.frame import Feedback, Frame
from syncscope.core.setting_change import marker_text
from syncscope.core.status import Status
from syncscope.outputs.base import Output
from syncscope.pipeline import Pipeline
from syncscope.pipeline.joining import JoiningPipeline
from syncscope.pipeline.warm_up import warm_up
from syncscope.session.changes import Changes, Request
from syncscope.session.health import Health, check_load, overload_notice
from syncscope.session.marker_sources import MarkerSources
from syncscope.session.refusals import check_files, check_length, check_levels
from syncscope.session.timetable import Timetable
from syncscope.settings import Settings
from syncscope.sources.cache import Report, report_nothing
from syncscope.stream.chunks import Chunk, Header, StampedText
from syncscope.stream.input import Input
from syncscope.stream.markers import MarkerPlacer

_STATUS_SECONDS = 0.5
_BEHIND_SECONDS = 1.0
_AFRESH = "After {:.0f} s the analysis began afresh, with any calibration and protocol. A run folder has a new part."


class _Stopped(BaseException):
    """Cuts a slow start short."""


class Session:
    """`frames` or `run` belongs to one thread. `stop`, `control`, `mark` and `change` may be called from any."""

    def __init__(self, source: Input, settings: Settings, outputs: Sequence[Output]) -> None:
        self.source = source
        self.settings = settings
        """Those in force, as the user gave them."""
        self.changeable = True
        """Whether to keep the minutes of input that `change` needs. Read at the start."""
        self.closed = threading.Event()
        """Set once the run has ended and every output has closed."""
        self._outputs = outputs
        self._controls: list[Control] = []
        self._stop = threading.Event()
        self._requests: queue.SimpleQueue[tuple[Action | None, str]] = queue.SimpleQueue()
        self._header: Header | None = None
        self._pipeline: JoiningPipeline | None = None
        self._changes: Changes | None = None
        self._asked: queue.SimpleQueue[Request] = queue.SimpleQueue()
        self._placer = MarkerPlacer(1.0, {}, lsl_clock=False)
        self._timetable = Timetable((), 1.0, 1.0, lsl_clock=False)
        self._health = Health(source)
        self._status, self._status_due = Status(), 0.0
        self._held = False
        self._position = 0
        self._earlier_seconds = 0.0
        self._newest = StampedText(math.nan, "")

    def stop(self) -> None:
        self._stop.set()

    def control(self, action: Action, channel: str = "") -> None:
        """Change the analysis from the next hop on."""
        self._requests.put((action, channel))

    def hold(self) -> None:
        """Before the run: the protocol waits for `resume`, also whenever the analysis begins afresh."""
        self._held = True

    def mark(self, text: str) -> None:
        """Add a marker at the newest sample."""
        self._requests.put((None, text))

    def change(self, settings: Settings) -> Future[None]:
        """Go on under other settings, as soon as they are ready. If they cannot work, the run goes on as it was."""
        self._asked.put(request := Request(settings))
        if self.closed.is_set():
            self._answer()
        return request.outcome

    def run(self) -> None:
        for _ in self.frames():
            pass

    def frames(self) -> Iterator[Frame]:
        """Run until the input ends, the duration is reached or `stop` is called; then close the outputs."""
        with contextlib.suppress(_Stopped), contextlib.ExitStack() as closing:
            closing.callback(self._answer)
            closing.callback(self.closed.set)
            for output in reversed(self._outputs):
                closing.callback(output.close)
            closing.callback(self._finish)
            if self.source.live:
                check_files(self.settings)
                warm_up(self.settings, self._tell)
            self.source.prepare(self._tell)
            while not (self._stop.is_set() or self.source.finished or self._samples_left == 0):
                asked = self._pipeline and any(getattr(output, "needs_start", False) for output in self._outputs)
                if asked or self.source.header is not self._header:
                    self._start()
                elif (chunk := self.source.read()) is not None and self._pipeline:
                    yield from self._take_in(self._with_requests(self._pipeline, chunk))
                self._answer()
                self._report()

    @property
    def _samples_left(self) -> int | None:
        if self._pipeline is None:
            return None
        seconds = (self.settings.duration or math.inf) - self._earlier_seconds
        wanted = min(seconds * self._pipeline.layout.sfreq, self._timetable.n_samples)
        return None if wanted == math.inf else max(0, round(wanted) - self._position)

    def _start(self) -> None:
        first, header = self._header is None, self.source.header
        assert header
        if self._pipeline:
            self._earlier_seconds += self._position / self._pipeline.layout.sfreq
            self._send_markers(self._placer.finish())
            status = self._current_status(ended=True)
            self._publish(replace(status, notices=(*status.notices, _AFRESH.format(self._earlier_seconds))))
        self._header, self._pipeline, self._position = header, None, 0
        self._end_changes()
        try:
            pipeline = self._build(self.settings, header, self._tell)
        except InputError as error:
            if first:
                raise
            # What was recorded so far stays open, and the sender may yet come back as it was.
            self._health.refusal = f"{header.name} came back different: {error.cause}"
            return
        self._controls = list(self.source.controls or ())
        if self._held:
            self.control("pause")
        layout = pipeline.layout
        self._timetable = Timetable(self.settings.blocks, layout.sfreq, layout.hop, lsl_clock=header.lsl_clock)
        self._placer = MarkerPlacer(pipeline.layout.sfreq, pipeline.selection.triggers, lsl_clock=header.lsl_clock)
        events = (*self.settings.events, *self.settings.block_start, *self.settings.block_end)
        markers = MarkerSources(self.source, self._placer, events)
        self._health = Health(self.source, pipeline, markers, overload_notice(pipeline) if self.source.live else "")
        if not first:
            self._health.note(_AFRESH.format(self._earlier_seconds))
        for output in self._outputs:
            output.on_start(header, pipeline.settings, pipeline.layout)
        self._pipeline = pipeline
        if self.changeable or self.source.setting_changes:
            self._changes = Changes(self._build, header, pipeline, self.source.setting_changes if first else ())

    def _build(self, settings: Settings, header: Header, report: Report = report_nothing) -> JoiningPipeline:
        pipeline = JoiningPipeline(
            settings, header.sfreq, header.channels, input_name=header.name, report=report, metadata=header.metadata
        )
        check_length(self.source, pipeline.layout, pipeline.settings)
        for track, other in itertools.product(pipeline.tracks, self.source.resampled):
            track.plan.check_rate(other.sfreq, other.name)
        return pipeline

    def _take_in(self, chunk: Chunk) -> Iterator[Frame]:
        while self._changes and (due := self._changes.samples_to_next) is not None and due < len(chunk.stamps):
            before = replace(chunk, data=chunk.data[:, :due], stamps=chunk.stamps[:due])
            chunk = Chunk(chunk.data[:, due:], chunk.stamps[due:], (), chunk.clock_offset)
            yield from self._analyse(before)
            self._hand_over()
        yield from self._analyse(chunk)

    def _answer(self) -> None:
        """See to the requests for other settings."""
        while not self._asked.empty():
            with contextlib.suppress(queue.Empty):
                request = self._asked.get_nowait()
                if self._changes and self._pipeline:
                    self._changes.ask(request, self.settings, partial(self._check_change, self._pipeline))
                else:
                    request.outcome.set_exception(
                        InputError("no data is being analysed, so there is nothing to change.", "Start a run first.")
                    )
        self._hand_over()

    def _check_change(self, present: Pipeline, wanted: Pipeline) -> None:
        check_levels(present, wanted)
        if self.source.live:
            check_load(present, wanted)

    def _hand_over(self) -> None:
        if not self._changes or (handover := self._changes.handover()) is None:
            return
        self._pipeline, change, request = handover.pipeline, handover.change, handover.request
        self.settings = request.settings if request else self._pipeline.settings
        self._health.change(self._pipeline)
        for output in self._outputs:
            output.on_change(self._pipeline.settings, self._pipeline.layout, change)
        offset = self._newest.clock_offset if self._header and self._header.lsl_clock else math.nan
        self._send_markers([Marker(change.time, handover.stamp + offset, marker_text(change))])
        if request:
            request.outcome.set_result(None)

    def _end_changes(self) -> None:
        if self._changes:
            self._changes.close()
        self._changes = None

    def _with_requests(self, pipeline: Pipeline, chunk: Chunk) -> Chunk:
        marks = []
        while not self._requests.empty():
            action, text = self._requests.get()
            if action:
                # At the hop's last sample, where it is stored, so that live trials equal those of a replay.
                hop = round(pipeline.layout.hop * pipeline.layout.sfreq)
                self._controls.append(Control((self._position // hop + 1) * hop - 1, action, text))
            else:
                marks.append(text)
        # First, because a pause or a skip moves the end.
        self._timetable.obey(self._controls)
        if (left := self._samples_left) is not None and left < len(chunk.stamps):
            end = chunk.stamps[left] + chunk.clock_offset
            markers = tuple(text for text in chunk.markers if not text.local_stamp >= end)
            chunk = Chunk(chunk.data[:, :left], chunk.stamps[:left], markers, chunk.clock_offset)
        if len(chunk.stamps):
            self._newest = StampedText(float(chunk.stamps[-1]), "", chunk.clock_offset)
        markers = (*chunk.markers, *(replace(self._newest, text=text) for text in marks))
        chunk, self._controls = replace(chunk, markers=markers, controls=tuple(self._controls)), []
        return chunk

    def _analyse(self, chunk: Chunk) -> list[Frame]:
        started, pipeline = time.perf_counter(), self._pipeline
        assert pipeline
        markers = self._placer.push(chunk)
        for control in chunk.controls:
            # A stored run may have excluded a channel that is not analysed this time.
            with contextlib.suppress(InputError):
                pipeline.schedule(control)
        if not self.source.has_blocks:
            self._gate(pipeline, markers)
        markers = self._timetable.with_markers(markers, chunk, self._position)
        # Values that are already old would be taken for new by whatever listens live.
        current = not self.source.backlog > _BEHIND_SECONDS
        outputs = [output for output in self._outputs if current or not output.live]

        def send_feedback(feedback: Feedback) -> None:
            for output in self._outputs:
                output.on_feedback(feedback if output in outputs else replace(feedback, features={}))

        assert self._header
        offset = chunk.clock_offset if self._header.lsl_clock else math.nan
        try:
            frames = pipeline.push(chunk.data, chunk.stamps, clock_offset=offset, on_feedback=send_feedback)
        finally:
            for output in self._outputs:
                output.on_chunk(chunk)
        self._position += len(chunk.stamps)
        if self._changes:
            self._changes.history.add(chunk, frames, calibrating=pipeline.calibrating)
        self._send_markers(markers)
        for frame in frames:
            for output in outputs:
                output.on_frame(frame)
        self._health.follow(chunk, frames, time.perf_counter() - started, skipped=not current)
        return frames

    def _gate(self, pipeline: Pipeline, markers: Sequence[Marker]) -> None:
        for marker in markers:
            position = int(np.ceil(marker.time * pipeline.layout.sfreq - 1e-6))
            if marker.text in self.settings.block_start:
                pipeline.schedule(Control(position, "open"))
            elif marker.text in self.settings.block_end:
                pipeline.schedule(Control(position, "close"))

    def _send_markers(self, markers: Sequence[Marker]) -> None:
        for marker in markers:
            for output in self._outputs:
                output.on_marker(marker)

    def _tell(self, step: str, share: float) -> None:
        if self._stop.is_set():
            raise _Stopped
        self._publish(Status("waiting", step, calibration=share, outputs=self._output_states()))

    def _report(self) -> None:
        if time.monotonic() >= self._status_due or self._health.state != self._status.state:
            self._publish(self._current_status())

    def _current_status(self, *, ended: bool = False) -> Status:
        status = self._health.status(sum(output.drops for output in self._outputs), self._output_states(), ended=ended)
        return replace(status, notices=(*status.notices, *self._changes.notices)) if self._changes else status

    def _output_states(self) -> tuple[str, ...]:
        return tuple(filter(None, (self.source.note, *(output.describe() for output in self._outputs))))

    def _publish(self, status: Status) -> None:
        self._status, self._status_due = status, time.monotonic() + _STATUS_SECONDS
        for output in self._outputs:
            output.on_status(status)

    def _finish(self) -> None:
        with contextlib.suppress(SyncscopeError):
            if self._pipeline:
                self._pipeline.finish()
                self._send_markers(self._placer.finish())
            self._publish(replace(self._current_status(ended=True), state="offline", detail="the run has ended"))
        self._end_changes()
        self.source.close()

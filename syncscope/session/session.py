"""A run: it reads an input, pushes it through a pipeline, and hands the results to the outputs."""

import contextlib
import itertools
import math
import queue
import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from syncscope.core.errors import InputError, SyncscopeError
from syncscope.core.events import Action, Control, Marker
from syncscope.core.frame import Feedback, Frame
from syncscope.core.status import Status
from syncscope.outputs.base import Output
from syncscope.pipeline import Pipeline
from syncscope.pipeline.warm_up import warm_up
from syncscope.session.health import Health, overload_notice
from syncscope.session.marker_sources import MarkerSources
from syncscope.session.refusals import check_files, check_length
from syncscope.settings import Settings
from syncscope.stream.chunks import Chunk, Header, StampedText
from syncscope.stream.input import Input
from syncscope.stream.markers import MarkerPlacer

_STATUS_SECONDS = 0.5
_BEHIND_SECONDS = 1.0


class _Stopped(BaseException):
    """Cuts a slow start short."""


class Session:
    """`frames` or `run` belongs to one thread. `stop`, `control` and `mark` may be called from any."""

    def __init__(self, source: Input, settings: Settings, outputs: Sequence[Output]) -> None:
        self.source = source
        self._settings = settings
        self._outputs = outputs
        self._controls: list[Control] = []
        self._stop = threading.Event()
        self._requests: queue.SimpleQueue[tuple[Action | None, str]] = queue.SimpleQueue()
        self._header: Header | None = None
        self._pipeline: Pipeline | None = None
        self._placer = MarkerPlacer(1.0, {}, lsl_clock=False)
        self._health = Health(source)
        self._status, self._status_due = Status(), 0.0
        self._position = 0
        self._earlier_seconds = 0.0
        self._newest = StampedText(math.nan, "")

    def stop(self) -> None:
        self._stop.set()

    def control(self, action: Action, channel: str = "") -> None:
        """Change the analysis from the next hop on."""
        self._requests.put((action, channel))

    def mark(self, text: str) -> None:
        """Add a marker at the newest sample."""
        self._requests.put((None, text))

    def run(self) -> None:
        for _ in self.frames():
            pass

    def frames(self) -> Iterator[Frame]:
        """Run until the input ends, the duration is reached or `stop` is called; then close the outputs."""
        with contextlib.suppress(_Stopped), contextlib.ExitStack() as closing:
            for output in reversed(self._outputs):
                closing.callback(output.close)
            closing.callback(self._finish)
            if self.source.live:
                check_files(self._settings)
                warm_up(self._settings, self._tell)
            self.source.prepare(self._tell)
            while not (self._stop.is_set() or self.source.finished or self._samples_left == 0):
                if self.source.header is not self._header:
                    self._start()
                elif (chunk := self.source.read()) is not None and self._pipeline:
                    yield from self._analyse(self._pipeline, self._with_requests(self._pipeline, chunk))
                self._report()

    @property
    def _samples_left(self) -> int | None:
        if self._settings.duration is None or self._pipeline is None:
            return None
        wanted = round((self._settings.duration - self._earlier_seconds) * self._pipeline.layout.sfreq)
        return max(0, wanted - self._position)

    def _start(self) -> None:
        first, header = self._header is None, self.source.header
        assert header
        if self._pipeline:
            self._earlier_seconds += self._position / self._pipeline.layout.sfreq
            self._send_markers(self._placer.finish())
        self._header, self._pipeline, self._position = header, None, 0
        try:
            pipeline = Pipeline(
                self._settings,
                header.sfreq,
                header.channels,
                input_name=header.name,
                report=self._tell,
                metadata=header.metadata,
            )
            check_length(self.source, pipeline.layout, pipeline.settings)
            for track, other in itertools.product(pipeline.tracks, self.source.resampled):
                track.plan.check_rate(other.sfreq, other.name)
        except InputError as error:
            if first:
                raise
            # What was recorded so far stays open, and the sender may yet come back as it was.
            self._health.refusal = f"{header.name} came back different: {error.cause}"
            return
        self._controls = list(self.source.controls or ())
        self._placer = MarkerPlacer(pipeline.layout.sfreq, pipeline.selection.triggers, lsl_clock=header.lsl_clock)
        events = (*self._settings.events, *self._settings.block_start, *self._settings.block_end)
        markers = MarkerSources(self.source, self._placer, events)
        self._health = Health(self.source, pipeline, markers, overload_notice(pipeline) if self.source.live else "")
        for output in self._outputs:
            output.on_start(header, pipeline.settings, pipeline.layout)
        self._pipeline = pipeline

    def _with_requests(self, pipeline: Pipeline, chunk: Chunk) -> Chunk:
        if (left := self._samples_left) is not None and left < len(chunk.stamps):
            end = chunk.stamps[left] + chunk.clock_offset
            markers = tuple(text for text in chunk.markers if not text.local_stamp >= end)
            chunk = Chunk(chunk.data[:, :left], chunk.stamps[:left], markers, chunk.clock_offset)
        if len(chunk.stamps):
            self._newest = StampedText(float(chunk.stamps[-1]), "", chunk.clock_offset)
        while not self._requests.empty():
            action, text = self._requests.get()
            if action:
                # At the hop's last sample, where it is stored, so that live trials equal those of a replay.
                hop = round(pipeline.layout.hop * pipeline.layout.sfreq)
                self._controls.append(Control((self._position // hop + 1) * hop - 1, action, text))
            else:
                chunk = replace(chunk, markers=(*chunk.markers, replace(self._newest, text=text)))
        chunk, self._controls = replace(chunk, controls=tuple(self._controls)), []
        return chunk

    def _analyse(self, pipeline: Pipeline, chunk: Chunk) -> list[Frame]:
        started = time.perf_counter()
        markers = self._placer.push(chunk)
        for control in chunk.controls:
            # A stored run may have excluded a channel that is not analysed this time.
            with contextlib.suppress(InputError):
                pipeline.schedule(control)
        if not self.source.has_blocks:
            self._gate(pipeline, markers)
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
        self._send_markers(markers)
        for frame in frames:
            for output in outputs:
                output.on_frame(frame)
        self._health.follow(chunk, frames, time.perf_counter() - started, skipped=not current)
        return frames

    def _gate(self, pipeline: Pipeline, markers: Sequence[Marker]) -> None:
        for marker in markers:
            position = int(np.ceil(marker.time * pipeline.layout.sfreq - 1e-6))
            if marker.text in self._settings.block_start:
                pipeline.schedule(Control(position, "open"))
            elif marker.text in self._settings.block_end:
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
        return self._health.status(sum(output.drops for output in self._outputs), self._output_states(), ended=ended)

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
        self.source.close()

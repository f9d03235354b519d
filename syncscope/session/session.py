"""A run: it reads an input, has it analysed, takes the user's requests, and tells the outputs how it is doing."""

import contextlib
import queue
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from dataclasses import replace

from syncscope.core.errors import InputError, SyncscopeError
from syncscope.core.events import Action
from syncscope.core.frame import Frame
from syncscope.core.status import Status
from syncscope.outputs.base import Output
from syncscope.pipeline.warm_up import warm_up
from syncscope.session.broadcast import Broadcast
from syncscope.session.changes import Request
from syncscope.session.garbage import short_collections
from syncscope.session.health import Health
from syncscope.session.part import Part
from syncscope.session.refusals import check_files
from syncscope.settings import Settings
from syncscope.stream.chunks import Header
from syncscope.stream.input import Input

_STATUS_SECONDS = 0.5
_AFRESH = "After {:.0f} s the analysis began afresh, with any calibration and protocol. A run folder has a new part."


class _Stopped(BaseException):
    """Cuts a slow start short."""


class Session:
    """`frames` or `run` belongs to one thread. `stop`, `control`, `mark` and `change` may be called from any."""

    def __init__(self, source: Input, settings: Settings, outputs: Sequence[Output]) -> None:
        self.source = source
        self.changeable = True
        """Whether to keep the minutes of input that `change` needs. Read at the start."""
        self.closed = threading.Event()
        """Set once the run has ended and every output has closed."""
        self._settings, self._broadcast = settings, Broadcast(outputs)
        self._stop = threading.Event()
        self._requests: queue.SimpleQueue[tuple[Action | None, str]] = queue.SimpleQueue()
        self._asked: queue.SimpleQueue[Request] = queue.SimpleQueue()
        self._header: Header | None = None
        self._part: Part | None = None
        self._health = Health(source)
        self._status, self._status_due = Status(), 0.0
        self._held = False
        self._earlier_seconds = 0.0

    @property
    def settings(self) -> Settings:
        """Those in force, as the user gave them."""
        return part.settings if (part := self._part) else self._settings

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
            for output in reversed(self._broadcast.outputs):
                closing.callback(output.close)
            closing.callback(self._finish)
            if self.source.live:
                check_files(self.settings)
                warm_up(self.settings, self._tell)
            self.source.prepare(self._tell)
            if self.source.live and self.settings.features:
                closing.enter_context(short_collections())
            while not (self._stop.is_set() or self.source.finished or (self._part and self._part.samples_left == 0)):
                if (self._part and self._broadcast.needs_start) or self.source.header is not self._header:
                    self._start()
                elif (chunk := self.source.read()) is not None and self._part:
                    yield from self._part.take_in(chunk, [self._requests.get() for _ in range(self._requests.qsize())])
                self._answer()
                self._report()

    def _start(self) -> None:
        first, self._header = self._header is None, self.source.header
        assert self._header
        if ended := self._part:
            self._settings, self._earlier_seconds = ended.settings, ended.seconds
            ended.send_last_markers()
            status = self._current_status(ended=True)
            self._publish(replace(status, notices=(*status.notices, _AFRESH.format(self._earlier_seconds))))
            ended.close()
            self._part = None
        try:
            part = Part(self.source, self._settings, self._broadcast, self._tell, self._earlier_seconds)
        except InputError as error:
            if first:
                raise
            # What was recorded so far stays open, and the sender may yet come back as it was.
            self._health.refusal = f"{self._header.name} came back different: {error.cause}"
            return
        if self._held:
            self.control("pause")
        self._health = part.health
        if not first:
            self._health.note(_AFRESH.format(self._earlier_seconds))
        part.begin()
        if self.changeable or self.source.setting_changes:
            part.allow_changes(self.source.setting_changes if first else ())
        self._part = part

    def _answer(self) -> None:
        """See to the requests for other settings."""
        while not self._asked.empty():
            with contextlib.suppress(queue.Empty):
                request = self._asked.get_nowait()
                if self._part and self._part.changes:
                    self._part.ask(request)
                else:
                    request.outcome.set_exception(
                        InputError("no data is being analysed, so there is nothing to change.", "Start a run first.")
                    )
        if self._part:
            self._part.hand_over()

    def _tell(self, step: str, share: float) -> None:
        if self._stop.is_set():
            raise _Stopped
        self._publish(Status("waiting", step, calibration=share, outputs=self._output_states()))

    def _report(self) -> None:
        if time.monotonic() >= self._status_due or self._health.state != self._status.state:
            self._publish(self._current_status())

    def _current_status(self, *, ended: bool = False) -> Status:
        status = self._health.status(self._broadcast.drops, self._output_states(), ended=ended)
        changes = self._part and self._part.changes
        return replace(status, notices=(*status.notices, *changes.notices)) if changes else status

    def _output_states(self) -> tuple[str, ...]:
        return tuple(filter(None, (self.source.note, *self._broadcast.describe())))

    def _publish(self, status: Status) -> None:
        self._status, self._status_due = status, time.monotonic() + _STATUS_SECONDS
        self._broadcast.status(status)

    def _finish(self) -> None:
        with contextlib.suppress(SyncscopeError):
            if self._part:
                self._part.finish()
            self._publish(replace(self._current_status(ended=True), state="offline", detail="the run has ended"))
        if self._part:
            self._part.close()
        self.source.close()

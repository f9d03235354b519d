"""Frames and networks for a Python program, from a live stream or from a recording."""

import asyncio
import threading
from collections import deque
from collections.abc import AsyncIterator, Iterator, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, Self

from syncscope.core.frame import Frame
from syncscope.core.network import Network
from syncscope.core.status import Status
from syncscope.outputs.base import Output
from syncscope.pipeline.whole_recording import whole_networks
from syncscope.replay.inputs import open_input
from syncscope.session.session import Session
from syncscope.settings import Settings
from syncscope.storage.folder import stored_options
from syncscope.stream.inlet import open_live
from syncscope.stream.input import Input


def make_session(source: Input, settings: Settings, outputs: Sequence[Output], *, changeable: bool = True) -> Session:
    """A session that also builds up the across-trial estimate, if the settings name events."""
    if settings.events:
        # Imported here, because xarray would slow every start.
        from syncscope.trials.live import LiveTrials

        outputs = [LiveTrials(outputs), *outputs]
    session = Session(source, settings, outputs)
    session.changeable = changeable
    return session


def analyse(
    path: Any,
    settings: Settings | None = None,
    *,
    stream: str | Sequence[str] = (),
    markers: str | None = None,
    outputs: Sequence[Output] = (),
) -> Iterator[Frame]:
    """Every frame of a recording, a run folder, an `mne.io.Raw`, `mne.Epochs`, or (channels, samples) in volts.

    Without `settings`, a run folder's own are used. An array needs `sfreq` in them, and takes its names from `labels`.
    """
    settings = _settings_for(path, settings)
    source = open_input(path, settings, _as_list(stream), markers)
    return make_session(source, settings, outputs, changeable=False).frames()


def network(source: Any, settings: Settings | None = None, *, stream: str | Sequence[str] = ()) -> dict[str, Network]:
    """Each band's network over a whole recording, which may be anything that `analyse` takes.

    It is the last one that `horizon="all"` would give, without the work of the others. A band that the
    recording is too short for raises `InputError`.
    """
    settings = _settings_for(source, settings)
    return whole_networks(open_input(source, settings, _as_list(stream)), settings)


def live(
    settings: Settings | None = None,
    *,
    stream: str | Sequence[str] = (),
    markers: str | None = None,
    outputs: Sequence[Output] = (),
    backlog: int = 10,
    device: str | None = None,
) -> "LiveFrames":
    """The frames of an LSL stream or of a BrainFlow `device`, for `for` or `async for`.

    Leaving the loop, or `close`, ends the run.
    The analysis has a thread of its own. A reader that falls over `backlog` frames behind loses the oldest.
    """
    return LiveFrames(settings or Settings(), _as_list(stream), markers, outputs, backlog, device)


def _settings_for(source: Any, settings: Settings | None) -> Settings:
    return settings or Settings(**(stored_options(Path(source)) if isinstance(source, str | PathLike) else {}))


def _as_list(stream: str | Sequence[str]) -> Sequence[str]:
    return [stream] if isinstance(stream, str) else stream


class _Inbox(Output):
    live = True

    def __init__(self, size: int) -> None:
        self.frames: deque[Frame] = deque(maxlen=max(1, size))
        self.changed = threading.Condition()
        self.status = Status()
        self._drops = 0

    @property
    def drops(self) -> int:
        return self._drops

    def on_frame(self, frame: Frame) -> None:
        with self.changed:
            self._drops += len(self.frames) == self.frames.maxlen
            self.frames.append(frame)
            self.changed.notify()

    def on_status(self, status: Status) -> None:
        self.status = status


class LiveFrames:
    """What `live` returns."""

    def __init__(
        self,
        settings: Settings,
        streams: Sequence[str],
        markers: str | None,
        outputs: Sequence[Output],
        backlog: int,
        device: str | None = None,
    ) -> None:
        self._inbox = _Inbox(backlog)
        source = open_live(streams, markers, device)
        self._session = make_session(source, settings, [self._inbox, *outputs], changeable=False)
        self._failure: BaseException | None = None
        self._ended = False
        self._thread = threading.Thread(target=self._run, name="analysis", daemon=True)
        self._thread.start()

    @property
    def status(self) -> Status:
        """The run's state, lag and drops."""
        return self._inbox.status

    def close(self) -> None:
        self._session.stop()
        self._thread.join()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __iter__(self) -> Iterator[Frame]:
        with self:
            while frame := self._next():
                yield frame

    async def __aiter__(self) -> AsyncIterator[Frame]:
        with self:
            while frame := await asyncio.to_thread(self._next):
                yield frame

    def _next(self) -> Frame | None:
        with self._inbox.changed:
            # In short waits, so that Ctrl-C gets through on every platform.
            while not self._inbox.changed.wait_for(lambda: self._inbox.frames or self._ended, 0.2):
                pass
            if self._inbox.frames:
                return self._inbox.frames.popleft()
        if self._failure:
            raise self._failure
        return None

    def _run(self) -> None:
        try:
            self._session.run()
        except Exception as error:
            self._failure = error
        with self._inbox.changed:
            self._ended = True
            self._inbox.changed.notify()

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
    """Analyse a recording as if it were live, frame by frame.

    Parameters
    ----------
    path : path-like, mne.io.Raw, mne.Epochs or ndarray
        A recording or a run folder. Epochs are laid end to end, with a gap at each join. An array has the shape
        (n_channels, n_samples), is in volts, and needs ``sfreq`` in the settings; ``labels`` names its channels.
    settings : Settings, optional
        By default, a run folder's own, or else the defaults.
    stream : str or sequence of str, optional
        Which stream of an XDF file to read. Two are joined, for hyperscanning.
    markers : str, optional
        Which marker stream of an XDF file to read.
    outputs : sequence of Output, optional
        Receivers of the frames, markers and status.

    Returns
    -------
    iterator of Frame
        One for each hop. The work is done as they are read.

    Examples
    --------
    >>> settings = syncscope.Settings(measures="wpli", bands="alpha", hop=1, null="off")
    >>> frames = list(syncscope.analyse("task_raw.fif", settings))
    >>> mean = np.nanmean([frame.values("wpli", "alpha")[2, 4] for frame in frames])  # C3 and C4
    >>> print(len(frames), f"{mean:.1f}")
    60 1.0
    """
    settings = _settings_for(path, settings)
    source = open_input(path, settings, _as_list(stream), markers)
    return make_session(source, settings, outputs, changeable=False).frames()


def network(source: Any, settings: Settings | None = None, *, stream: str | Sequence[str] = ()) -> dict[str, Network]:
    """Test each band for lasting lagged coupling, over a whole recording.

    The result is the last network that ``horizon="all"`` would give, without the work of the others.

    Parameters
    ----------
    source : path-like, mne.io.Raw, mne.Epochs or ndarray
        Anything that `analyse` takes.
    settings : Settings, optional
        By default, a run folder's own, or else the defaults.
    stream : str or sequence of str, optional
        Which stream of an XDF file to read. Two are joined, for hyperscanning.

    Returns
    -------
    dict of str to Network
        Each band's network, by the band's name.

    Raises
    ------
    InputError
        If the recording is too short for a band.

    References
    ----------
    The test rests on time reversal: Haufe and others (2013), https://doi.org/10.1016/j.neuroimage.2012.09.036

    Examples
    --------
    >>> alpha = syncscope.network("task_raw.fif", syncscope.Settings(bands="alpha"))["alpha"]
    >>> for i, j in np.argwhere(alpha.significant & (alpha.values > 0)):
    ...     print(alpha.layout.nodes[i], "leads", alpha.layout.nodes[j])
    C3 leads C4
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
    """Analyse an LSL stream or a BrainFlow device as its samples arrive, in a thread of its own.

    Parameters
    ----------
    settings : Settings, optional
        What to compute. With ``duration``, the run ends by itself.
    stream : str or sequence of str, optional
        The stream's name, which is needed if there are several. Two are joined, for hyperscanning.
    markers : str, optional
        The name of a marker stream.
    outputs : sequence of Output, optional
        Receivers of the frames, markers and status.
    backlog : int, optional
        How many frames wait for the reader. One that falls further behind loses the oldest.
    device : str, optional
        A BrainFlow board in place of a stream, as ``--device`` takes it.

    Returns
    -------
    LiveFrames
        The frames, for ``for`` or ``async for``. Leaving the loop ends the run.

    Examples
    --------
    With an amplifier that sends a stream called ``amp``:

    >>> for frame in syncscope.live(syncscope.Settings(bands="alpha"), stream="amp"):
    ...     print(frame.layout.nodes, frame.values("iplv", "alpha").shape)
    ...     break
    ('C3', 'Cz', 'C4') (3, 3)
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
    """The frames of a live run, as `live` returns them.

    Read them with ``for`` or ``async for``. Leaving the loop or a ``with`` block ends the run, and a failure of the
    analysis is raised in the loop.
    """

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
        """The run's latest `Status`, with its state, lag and drops."""
        return self._inbox.status

    def close(self) -> None:
        """End the run, and wait until its outputs are closed."""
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

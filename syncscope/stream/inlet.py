"""Live input: one LSL stream and its markers, found, followed and found again."""

import contextlib
import time
from collections.abc import Sequence
from xml.etree.ElementTree import ParseError

import numpy as np

from syncscope.core.errors import InputError
from syncscope.stream.chunks import Chunk, StampedText
from syncscope.stream.description import marker_text, parse_xml, read_header
from syncscope.stream.hyperscanning import JoinedInput, check_distinct
from syncscope.stream.input import Input
from syncscope.stream.lsl import Finder, Found, load_pylsl

_CONNECT_SECONDS = 2.0
_POLL_SECONDS = 0.05
_SEARCH_SECONDS = 0.25
_SILENT_SECONDS = 2.0
_CAUGHT_UP_SECONDS = 0.2
_BUFFER_SECONDS = 120


class _Connection:
    """One inlet. Every wait is finite, and a lost sender raises RuntimeError."""

    def __init__(self, found: Found) -> None:
        self.found = found
        self.offset = 0.0
        self._pylsl = load_pylsl()
        # liblsl's own recovery would hide a loss, and keep the old header.
        self._inlet = self._pylsl.StreamInlet(found.info, max_buflen=_BUFFER_SECONDS, recover=False)
        self.xml: str = self._inlet.info(_CONNECT_SECONDS).as_xml()
        self._opened = False
        self._caught_up = time.monotonic()
        self._offset_due = time.monotonic() + _CONNECT_SECONDS
        self._measure_offset()

    def pull(self, wait: float) -> tuple[np.ndarray, np.ndarray]:
        """(samples, channels) and their stamps."""
        if not self._opened:
            self._inlet.open_stream(_CONNECT_SECONDS)
            self._opened = True
        self._measure_offset()
        # Samples stay queued until they can be put on this machine's clock.
        if time.monotonic() < self._offset_due:
            time.sleep(wait)
            return np.empty((0, self.found.n_channels)), np.empty(0)
        most = max(256, int(self.found.sfreq)) if self.found.is_signal else 256
        return self._inlet.pull_chunk(timeout=wait, max_samples=most, min_samples=1, as_numpy=True)

    def backlog(self) -> float:
        """How long the queued samples have waited. A burst that has only just come is not old."""
        queued, now = self._inlet.samples_available() / self.found.sfreq, time.monotonic()
        if queued < _CAUGHT_UP_SECONDS or now < self._offset_due:
            self._caught_up = now
        return min(queued, now - self._caught_up)

    def _measure_offset(self) -> None:
        with contextlib.suppress(self._pylsl.util.TimeoutError):
            self.offset = self._inlet.time_correction(0.0)
            self._offset_due = 0.0


class LiveInput(Input):
    """The stream called `name`, or the only EEG stream, with the marker stream called `markers`.

    Without `markers` it takes `<name>-markers`, or the only marker stream of the same computer.
    """

    live = True

    def __init__(self, name: str | None = None, markers: str | None = None) -> None:
        self._name = name
        self._marker_name = markers
        self._finder = Finder()
        self._signal: _Connection | None = None
        self._markers: _Connection | None = None
        self._followed: Found | None = None
        self._next_search = 0.0
        self._last_data = 0.0
        self.trouble = self._awaited([])

    def choose(self, name: str) -> None:
        self._name, self.choices = name, ()

    def now(self) -> float:
        return load_pylsl().local_clock()

    def read(self) -> Chunk | None:
        if time.monotonic() >= self._next_search and self._finder.settled:
            self._next_search = time.monotonic() + _SEARCH_SECONDS
            before = self.header
            self._search()
            if self.header is not before:
                return None
        if self._signal is None:
            time.sleep(_POLL_SECONDS)
            return None
        connection = self._signal
        markers = self._pull_markers()
        try:
            samples, stamps = connection.pull(0.0 if markers else _POLL_SECONDS)
            self.backlog = connection.backlog()
        except RuntimeError:
            self._lose_signal()
            samples, stamps = np.empty((0, connection.found.n_channels)), np.empty(0)
        if len(stamps):
            self._last_data, self.trouble = time.monotonic(), ""
        elif self._signal and time.monotonic() - self._last_data > _SILENT_SECONDS:
            self.trouble = f"connected to {connection.found.name}, but no data is coming"
        if not len(stamps) and not markers:
            return None
        return Chunk(samples.T, stamps, markers, connection.offset)

    def close(self) -> None:
        self._signal = self._markers = None

    def _search(self) -> None:
        if self._signal and self._markers and not self.trouble:
            return
        streams = self._finder.streams()
        present = {found.uid for found in streams}
        # A pulled cable raises nothing; the sender just stops answering.
        if self._signal and self.trouble and self._signal.found.uid not in present:
            self._lose_signal()
        if self._signal is None:
            self._connect(streams)
        if self._followed and self._markers is None and (found := self._choose_markers(streams)):
            with contextlib.suppress(RuntimeError):
                self._markers = _Connection(found)
        if self._markers:
            self.note = f"markers from {self._markers.found.name}"
        else:
            self.note = f"waiting for the marker stream {self._marker_name}" if self._marker_name else ""

    def _connect(self, streams: list[Found]) -> None:
        found = self._choose_again(streams, self._followed) if self._followed else self._choose(streams)
        if found is None:
            if self._followed is None:
                self.trouble = self._awaited(streams)
            return
        try:
            connection = _Connection(found)
            header = read_header(parse_xml(connection.xml))
        except (RuntimeError, ParseError, UnicodeDecodeError):
            if self._followed is None:
                self.trouble = f"{found.name} was found, but does not send its description; trying again"
            return
        self._signal, self._followed, self._last_data = connection, found, time.monotonic()
        self.trouble = f"connected to {found.name}, waiting for data"
        if header != self.header:
            self.header = header

    def _choose(self, streams: list[Found]) -> Found | None:
        if self._name is not None:
            named = [found for found in streams if found.answers_to(self._name)]
            candidates = [found for found in named if found.is_signal]
            if named and not candidates:
                raise InputError(
                    f"{self._name} carries markers or has no regular rate, so it cannot be analysed.",
                    "Choose the EEG stream with --stream; `syncscope streams` lists them.",
                )
        else:
            candidates = [found for found in streams if found.rank]
        best = [found for found in candidates if found.rank == max(other.rank for other in candidates)]
        self.choices = tuple((str(found), found.uid) for found in best) if len(best) > 1 else ()
        if self.choices and self.may_ask:
            return None
        if self.choices:
            listing = "".join(f"\n  {found}" for found in best)
            raise InputError(
                f"{len(best)} streams could be the one:{listing}", "Give its name, id or uid with --stream."
            )
        return best[0] if best else None

    def _choose_again(self, streams: list[Found], before: Found) -> Found | None:
        """The same sender only: another of that name could be another person's headset."""
        identity = before.name, before.host, before.source_id
        same = [found for found in streams if (found.name, found.host, found.source_id) == identity]
        same = [found for found in same if found.is_signal and found.kind == before.kind]
        return next((found for found in same if found.uid == before.uid), same[0] if len(same) == 1 else None)

    def _choose_markers(self, streams: list[Found]) -> Found | None:
        assert self._followed
        streams = [found for found in streams if found.uid != self._followed.uid]
        if self._marker_name is not None:
            named = [found for found in streams if found.answers_to(self._marker_name)]
            choices = [found for found in named if found.is_markers] or named
        else:
            near = [found for found in streams if found.is_markers and found.host == self._followed.host]
            choices = [found for found in near if found.name == f"{self._followed.name}-markers"] or [
                found for found in near if not found.name.endswith("-markers")
            ]
        return choices[0] if len(choices) == 1 else None

    def _pull_markers(self) -> tuple[StampedText, ...]:
        if self._markers is None:
            return ()
        try:
            samples, stamps = self._markers.pull(0.0)
        except RuntimeError:
            self._markers = None
            return ()
        offset = self._markers.offset
        return tuple(
            StampedText(float(stamp), marker_text(sample), offset)
            for sample, stamp in zip(samples, stamps, strict=True)
        )

    def _lose_signal(self) -> None:
        assert self._signal
        self.trouble = f"lost {self._signal.found.name}; waiting for it to come back"
        self._signal = None

    def _awaited(self, streams: list[Found]) -> str:
        if self.choices:
            return f"{len(self.choices)} streams could be the one: choose it"
        wanted = "an EEG stream" if self._name is None else f"the stream {self._name}"
        seen = f" (found only {', '.join(sorted({found.name for found in streams}))})" if streams else ""
        return f"waiting for {wanted} on LSL{seen}"


def open_live(streams: Sequence[str], markers: str | None) -> Input:
    """One stream, named or not, or several people's joined."""
    check_distinct(streams)
    if len(streams) > 1:
        return JoinedInput([LiveInput(name, markers) for name in streams])
    return LiveInput(streams[0] if streams else None, markers)

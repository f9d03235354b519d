"""A recording as a session's input, as fast as possible or at a set pace."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass

from syncscope.stream.chunks import Chunk, Recording, pieces
from syncscope.stream.input import Input

_PACED_SECONDS = 0.05


@dataclass
class Transport:
    """The controls of a replay. The display sets them, and the player follows."""

    speed: float = math.inf
    paused: bool = False
    length: float = 0.0
    """Seconds that can be sought in; 0 if the input is computed as it goes."""
    seek_to: float | None = None
    _due: float = 0.0

    def admits(self) -> bool:
        """Whether the next piece is due. If not, this waits a moment."""
        wait = _PACED_SECONDS if self.paused else self._due - time.monotonic()
        if wait > 0:
            time.sleep(min(wait, _PACED_SECONDS))
        return not self.paused and wait <= _PACED_SECONDS

    def played(self, seconds: float) -> None:
        # After a pause or a slow start it goes on from now, rather than rushing.
        self._due = max(self._due, time.monotonic() - 0.25) + seconds / self.speed


class ReplayInput(Input):
    """Pacing follows the count of samples, so a leap in the stamps is not slept through."""

    def __init__(self, recording: Recording, transport: Transport | None = None) -> None:
        self.header, self.n_samples = recording.header, recording.n_samples
        self.marker_streams = getattr(recording, "marker_streams", {})
        self._sfreq = recording.header.sfreq
        self._transport = transport or Transport()
        self._recording, self._chunks = recording, recording.chunks()
        self._pieces: list[Chunk] = []

    def ahead(self) -> Iterator[Chunk]:
        return self._recording.chunks()

    def read(self) -> Chunk | None:
        if not self._transport.admits():
            return None
        if not self._pieces:
            if (chunk := next(self._chunks, None)) is None:
                self.finished = True
                return None
            paced = math.isfinite(self._transport.speed)
            size = round(_PACED_SECONDS * self._sfreq) if paced else len(chunk.stamps)
            self._pieces = list(pieces([chunk], max(1, size)))[::-1]
        self._transport.played(len(self._pieces[-1].stamps) / self._sfreq)
        return self._pieces.pop()

    def close(self) -> None:
        self._chunks = iter(())

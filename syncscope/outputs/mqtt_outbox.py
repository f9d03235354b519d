"""The features and frames that wait for the broker, and the count of those that never reach it."""

import time
from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from syncscope.core.frame import Feedback, Frame
from syncscope.core.layout import Layout
from syncscope.outputs.matrix_turns import Turn, matrix_turns

_FRESH_SECONDS = 1.0
"""What has waited longer is dropped: stale values must not look new."""
_FRAMES_KEPT = 10


class Parcel(NamedTuple):
    queued: float
    frame: Frame
    """With only the matrices whose turn it is."""
    networks: Mapping[str, Frame]
    """For each band, the frame in which its network last changed, without its matrices."""

    @property
    def is_fresh(self) -> bool:
        return time.monotonic() - self.queued <= _FRESH_SECONDS


class Outbox:
    """The analysis thread adds, and the publishing thread takes.

    Each parcel has the networks as they then stood. So every renewal is sent unless its frame is dropped, which is
    counted, and the newest is sent even then.
    """

    def __init__(self) -> None:
        self.layout: Layout | None = None
        """The newest."""
        self.parcels: deque[Parcel] = deque(maxlen=_FRAMES_KEPT)
        self.overflowed = 0
        self.unfed: deque[int] = deque(maxlen=10 * _FRAMES_KEPT)
        """The latest frames whose features were not sent."""
        self._feedback: deque[tuple[float, Feedback]] = deque(maxlen=_FRAMES_KEPT)
        self._networks: dict[str, Frame] = {}
        self._turns: dict[tuple[str, str], Turn] = {}
        self.rate_phrase = ""
        """How often matrices are sent, if not in every frame."""

    def adopt(self, layout: Layout) -> None:
        self.layout, self._networks, self._turns = layout, {}, matrix_turns(layout)
        seconds = sorted({turn.every * layout.hop for turn in self._turns.values() if turn.every > 1})
        span = " to ".join(f"{end:.3g}" for end in dict.fromkeys(seconds[:1] + seconds[-1:]))
        self.rate_phrase = span and f"sending each matrix every {span} s"

    def add_feedback(self, feedback: Feedback) -> None:
        if len(waiting := list(self._feedback)) == _FRAMES_KEPT:
            self.unfed.append(waiting[0][1].seq)
        self._feedback.append((time.monotonic(), feedback))

    def add_frame(self, frame: Frame) -> None:
        if frame.layout is not self.layout:
            self.adopt(frame.layout)
        if renewed := [
            band
            for band in frame.networks
            if band not in self._networks or frame.network(band) is not self._networks[band].network(band)
        ]:
            self._networks = self._networks | {
                band: replace(frame, results={}, networks={band: frame.networks[band]}, changes=None)
                for band in renewed
            }
        if self.rate_phrase:
            due = (key for key, turn in self._turns.items() if frame.seq % turn.every == turn.offset)
            frame = replace(frame, results={key: frame.results[key] for key in due})
        self.overflowed += len(self.parcels) == _FRAMES_KEPT
        self.parcels.append(Parcel(time.monotonic(), frame, self._networks))

    def take_feedback(self) -> Iterator[Feedback]:
        """All that is still fresh."""
        while self._feedback:
            queued, feedback = self._feedback.popleft()
            if time.monotonic() - queued <= _FRESH_SECONDS:
                yield feedback
            else:
                self.unfed.append(feedback.seq)

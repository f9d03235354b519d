"""The input that a changed analysis catches up on: that of the calibration, and the latest."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from syncscope.core.events import Control
from syncscope.core.frame import Frame
from syncscope.pipeline import Pipeline
from syncscope.settings.preprocessing import DEFAULT_CALIBRATION
from syncscope.settings.thresholds import DEFAULT_HORIZON
from syncscope.stream.chunks import Chunk

Stretch = tuple[int, int]
"""From one sample position up to another, on the hops' boundaries."""
_MARGIN_SECONDS = 6.0
"""For the filters to settle, and for the network's last block."""
_LONGEST_RECENT_SECONDS = 120.0
_CALIBRATION_PATIENCE = 3
"""A calibration on a poor signal goes on, and uses up to so many times its length."""
_Piece = tuple[int, np.ndarray, np.ndarray]


class History:
    """One thread adds to it. Another may read what is `held`, up to `end`."""

    def __init__(self, pipeline: Pipeline) -> None:
        settings, self._sfreq = pipeline.settings, pipeline.layout.sfreq
        self.hop = round(pipeline.layout.hop * self._sfreq)
        self.end = 0
        self.frame: Frame | None = None
        self.controls: list[Control] = []
        """Those that have taken effect."""
        self.held: Sequence[Stretch] = ()
        """What a coming change will need."""
        horizon = settings.horizon if isinstance(settings.horizon, float) else DEFAULT_HORIZON
        self.horizon = self._samples(horizon + _MARGIN_SECONDS)
        self._recent = min(self.horizon, self._samples(_LONGEST_RECENT_SECONDS))
        seconds = settings.calibration if isinstance(settings.calibration, float) else DEFAULT_CALIBRATION
        self._length, self._margin = self._samples(seconds), self._samples(_MARGIN_SECONDS)
        self._calibration = 0, self._length
        self._wanted: Sequence[Stretch] = ()
        self._older: list[_Piece] = []
        self._latest: deque[_Piece] = deque()

    @property
    def last_hop(self) -> int:
        """Where the newest whole hop ends."""
        return self.end // self.hop * self.hop

    def add(self, chunk: Chunk, frames: Sequence[Frame], *, calibrating: bool) -> None:
        for control in (control for frame in frames for control in frame.controls):
            self.controls.append(control)
            if control.action == "recalibrate":
                start = control.position // self.hop * self.hop
                self._calibration = start, start + self._length
        if len(chunk.stamps):
            self._latest.append((self.end, chunk.data, chunk.stamps))
            self.end += len(chunk.stamps)
        if calibrating:
            stop = max(self._calibration[1], self.last_hop)
            self._calibration = max(self._calibration[0], stop - _CALIBRATION_PATIENCE * self._length), stop
        if frames:
            self.frame = frames[-1]
            self._forget()

    def stretches(self) -> tuple[Stretch, ...]:
        """What an analysis that starts now should catch up on. The last one ends at `last_hop`."""
        (start, stop), recent = self._around_calibration, max(0, self.last_hop - self._recent)
        return ((start, stop), (recent, self.last_hop)) if stop < recent else ((min(start, recent), self.last_hop),)

    def read(self, start: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
        """(channels, samples), and their stamps."""
        # The latest first: a piece that moves between the two is then seen twice, and never missed.
        pieces = {piece[0]: piece for group in (list(self._latest), list(self._older)) for piece in group}
        cuts = [
            (data[:, max(0, start - first) : stop - first], stamps[max(0, start - first) : stop - first])
            for first, data, stamps in (pieces[key] for key in sorted(pieces))
            if first < stop and start < first + len(stamps)
        ]
        assert sum(len(stamps) for _, stamps in cuts) == stop - start
        return np.concatenate([data for data, _ in cuts], axis=1), np.concatenate([stamps for _, stamps in cuts])

    @property
    def _around_calibration(self) -> Stretch:
        return max(0, self._calibration[0] - self._margin), self._calibration[1] + self._margin

    def _forget(self) -> None:
        wanted = (self._around_calibration, *self.held)

        def is_wanted(piece: _Piece) -> bool:
            return any(piece[0] < stop and start < piece[0] + len(piece[2]) for start, stop in wanted)

        while self._latest[0][0] + len(self._latest[0][2]) <= self.last_hop - self._recent:
            if is_wanted(self._latest[0]):
                self._older.append(self._latest[0])
            self._latest.popleft()
        if wanted != self._wanted:
            self._wanted, self._older = wanted, list(filter(is_wanted, self._older))

    def _samples(self, seconds: float) -> int:
        return int(np.ceil(seconds * self._sfreq / self.hop - 1e-6)) * self.hop

"""What one redraw of the signal check shows."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from syncscope.core.events import Quality
from syncscope.core.frame import Frame
from syncscope.display.check.cap import Cap
from syncscope.display.theme import Theme

STARTING_SECONDS = 2.0
"""Amplifiers may start with zeros or a swing, and the quality check needs as long to learn each channel's size."""
_LARGEST = 1e6
"""Volts or tesla. Beyond it is a placeholder, not a sample."""


class Grade(IntEnum):
    GOOD = 0
    WARNING = 1
    UNUSABLE = 2
    EXCLUDED = 3
    STARTING = 4

    def colour(self, theme: Theme) -> str:
        return (theme.good, theme.warning, theme.bad, theme.invalid, theme.starting)[self]


@dataclass(frozen=True, eq=False)
class Signals:
    """The channels' newest samples and quality. It exists from the first sample on, even before the first frame."""

    cap: Cap
    sfreq: float
    samples: np.ndarray | None
    """(channels, samples) in volts or tesla; None for stored results."""
    time: float
    """Of the newest sample."""
    frame: Frame | None
    stale: bool

    @property
    def starting(self) -> bool:
        return not self.stale and (self.frame is None or self.frame.time <= STARTING_SECONDS)

    @property
    def quality(self) -> np.ndarray:
        return self.frame.quality if self.frame else np.zeros(len(self.cap.names), np.uint16)

    @cached_property
    def grades(self) -> list[Grade]:
        quality = self.quality
        cases = {
            Grade.EXCLUDED: quality & Quality.EXCLUDED > 0,
            Grade.STARTING: np.full(len(quality), self.starting),
            Grade.UNUSABLE: (quality & Quality.unusable() > 0) | self.stale,
            Grade.WARNING: quality > 0,
        }
        return [Grade(grade) for grade in np.select(list(cases.values()), list(cases), Grade.GOOD).tolist()]

    @property
    def no_samples(self) -> str:
        """Why there are none to show; empty if there are."""
        if self.samples is None:
            return "Stored results hold each channel's quality, not its signal."
        return "no data is coming" if self.stale else "starting" if self.samples.shape[1] < 2 else ""

    def words(self, channel: int) -> str:
        grade = self.grades[channel]
        if grade in (Grade.EXCLUDED, Grade.STARTING):
            return grade.name.lower()
        return "no data" if self.stale else Quality(int(self.quality[channel])).words

    def last(self, seconds: float, channels: np.ndarray) -> np.ndarray:
        """A copy of (those channels, samples), or of fewer at the start; NaN where missing."""
        assert self.samples is not None
        samples = self.samples[channels, -max(2, round(seconds * self.sfreq)) :].astype(float)
        samples[~(np.abs(samples) < _LARGEST)] = np.nan
        return samples

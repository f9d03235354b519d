"""What `--clean blinks` found in a calibration, and takes out."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from syncscope.core.layout import Layout


@dataclass(frozen=True)
class Blinks:
    """One person's blinks."""

    person: str
    """Empty unless several people are recorded together."""
    count: int
    seconds: float
    """Of valid signal that they were found in."""
    channel: str
    """Where the pattern is largest, spelt as in figures."""
    size: float
    """The average blink's height there, in volts."""
    pattern: tuple[float | None, ...]
    """For each of the layout's channels, 1 at `channel`; None for those that are not cleaned."""
    positions: tuple[tuple[float, float, float] | None, ...]
    """Of the same channels, in metres; None where unknown."""
    times: tuple[float, ...]
    """Seconds from a blink's peak."""
    before: tuple[float, ...]
    """The average blink at `channel`, in volts."""
    after: tuple[float, ...]
    """The same once cleaned. Each blink is cleaned by the pattern of the others, as a later one would be."""

    @property
    def phrase(self) -> str:
        return f"{self.amount}, where their pattern is largest"

    @property
    def amount(self) -> str:
        whose = f" of {self.person}" if self.person else ""
        size = f"{1e6 * self.size:.0f} µV at {self.channel}"
        return f"{self.count} blinks{whose} in {self.seconds:.0f} s, on average {size}"

    def map_in(self, layout: "Layout") -> tuple["Layout", np.ndarray]:
        """A layout of the cleaned electrodes that have a position, and the pattern at those, for drawing."""
        rows = [row for row, place in enumerate(self.positions) if place and self.pattern[row] is not None]
        names, positions = tuple(layout.channels[row] for row in rows), np.array([self.positions[row] for row in rows])
        own = replace(layout, nodes=names, space="sensor", positions=positions, regions={}, units=(), masked=())
        return own, np.array([self.pattern[row] for row in rows])

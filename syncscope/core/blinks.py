"""What `--clean blinks` found in a calibration, and takes out."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Blinks:
    """One person's blinks."""

    person: str
    """Empty unless several people are recorded together."""
    count: int
    seconds: float
    """Of valid signal that they were found in."""
    channel: str
    """Where the pattern is largest."""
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
        whose = f" of {self.person}" if self.person else ""
        size = f"{1e6 * self.size:.0f} µV at {self.channel}"
        return f"{self.count} blinks{whose} in {self.seconds:.0f} s, on average {size}, where their pattern is largest"

"""What happens during a run: markers, alarms, the user's controls, and faults of single channels."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntFlag
from typing import Literal


class Quality(IntFlag):
    """What is wrong with a channel during a hop; 0 if nothing."""

    MISSING = 1
    FLAT = 2
    BRIDGED = 4
    """A dropout short enough to be bridged. The channel stays in use."""
    GAP = 8
    WRONG_RATE = 16
    RAILED = 32
    COUNTER = 64
    NOISY = 128
    """Far larger than both the other channels and any EEG, as a loose electrode is."""
    EXCLUDED = 256
    ARTIFACT = 512
    IMPLAUSIBLE = 1024
    LINE_NOISE = 2048
    ANNOTATED = 4096
    """Within a span that the file annotates as bad."""
    MUSCLE = 8192
    """A burst of fast, broad-band activity, as from a tense jaw, brow or neck."""

    @classmethod
    def unusable(cls) -> "Quality":
        """The flags that make a channel's edges NaN. The others only warn."""
        faulty = cls.MISSING | cls.FLAT | cls.GAP | cls.WRONG_RATE | cls.RAILED | cls.COUNTER | cls.NOISY
        return faulty | cls.EXCLUDED | cls.ANNOTATED

    @property
    def words(self) -> str:
        return ", ".join(str(flag.name).lower().replace("_", " ") for flag in self) or "good"


@dataclass(frozen=True, slots=True)
class Alarm:
    """The onset or the end of a feature's alarm."""

    time: float
    lsl_time: float
    feature: str
    event: Literal["onset", "end"]


@dataclass(frozen=True, slots=True)
class Marker:
    """An event on the frames' time axis."""

    time: float
    lsl_time: float
    text: str


def event_of(text: str, events: Sequence[str]) -> str | None:
    """The event that a marker is: by its text, its number, or the end of a name such as `Stimulus/S  1`."""
    if text in events:
        return text
    readings = {_plain(text), _plain(text.rpartition("/")[2])}
    return next((event for event in events if _plain(event) in readings), None)


def _plain(text: str) -> str:
    return re.sub(r"^(\d+)\.0*$", r"\1", "".join(text.split()))


Action = Literal["exclude", "include", "recalibrate", "open", "close", "pause", "resume", "skip"]


@dataclass(frozen=True, slots=True)
class Control:
    """A change to a running analysis. It acts on the hop that holds sample `position`.

    `exclude` and `include` name a channel; `open` and `close` begin and end a block of rewards.
    `pause` stops the protocol's clock and the feedback until `resume`, and `skip` ends a timed block.
    """

    position: int
    action: Action
    channel: str = ""

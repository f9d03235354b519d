"""What happens during a run: markers, alarms, the user's controls, and faults of single channels."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntFlag
from typing import Literal


class Quality(IntFlag):
    """What is wrong with a channel during a hop, as flags; 0 if nothing is.

    The manual's page on amplifiers gives the limits at which each is raised.

    Attributes
    ----------
    MISSING : Quality
        Its samples are NaN or infinite.
    FLAT : Quality
        It is constant, or far too small.
    BRIDGED : Quality
        A dropout was short enough to be bridged. The channel stays in use.
    GAP : Quality
        The timestamps show that samples were lost.
    WRONG_RATE : Quality
        The timestamps contradict the stated sampling rate.
    RAILED : Quality
        It sits at the end of the amplifier's range.
    COUNTER : Quality
        It moves in equal steps, as a counter or a clock does.
    NOISY : Quality
        It is far larger than both the other channels and any EEG, as a loose electrode is.
    EXCLUDED : Quality
        The user has taken it out.
    ARTIFACT : Quality
        It has a peak far above its own usual size.
    IMPLAUSIBLE : Quality
        Its size suggests a wrong unit.
    LINE_NOISE : Quality
        Most of its power is at the mains frequency.
    ANNOTATED : Quality
        It is within a span that the file annotates as bad.
    MUSCLE : Quality
        It has a burst of fast, broad-band activity, as from a tense jaw, brow or neck.

    Examples
    --------
    >>> flags = syncscope.Quality(2050)  # an entry of frame.quality
    >>> flags.words, bool(flags & syncscope.Quality.unusable())
    ('flat, line noise', True)
    """

    MISSING = 1
    FLAT = 2
    BRIDGED = 4
    GAP = 8
    WRONG_RATE = 16
    RAILED = 32
    COUNTER = 64
    NOISY = 128
    EXCLUDED = 256
    ARTIFACT = 512
    IMPLAUSIBLE = 1024
    LINE_NOISE = 2048
    ANNOTATED = 4096
    MUSCLE = 8192

    @classmethod
    def unusable(cls) -> "Quality":
        """Give the flags that always make a channel's edges NaN.

        Returns
        -------
        Quality
            All of them together. The others only warn, unless a setting such as ``reject`` says otherwise.
        """
        faulty = cls.MISSING | cls.FLAT | cls.GAP | cls.WRONG_RATE | cls.RAILED | cls.COUNTER | cls.NOISY
        return faulty | cls.EXCLUDED | cls.ANNOTATED

    @property
    def words(self) -> str:
        """The flags in lower case with commas between them, or ``"good"``."""
        return ", ".join(str(flag.name).lower().replace("_", " ") for flag in self) or "good"


@dataclass(frozen=True, slots=True)
class Alarm:
    """The onset or the end of a feature's alarm.

    Attributes
    ----------
    time : float
        That of its frame, in seconds from the first sample.
    lsl_time : float
        The same on this machine's LSL clock; NaN if the input has no timestamps.
    feature : str
        The feature's name.
    event : {"onset", "end"}
        Which of the two it is.
    """

    time: float
    lsl_time: float
    feature: str
    event: Literal["onset", "end"]


@dataclass(frozen=True, slots=True)
class Marker:
    """An event on the frames' time axis.

    Attributes
    ----------
    time : float
        Seconds from the first sample.
    lsl_time : float
        The same on this machine's LSL clock; NaN if the input has no timestamps.
    text : str
        What the marker, the annotation or the trigger said.
    """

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
    """A change to a running analysis, for `Pipeline.schedule`.

    Parameters
    ----------
    position : int
        A sample, counted from 0. The control acts on the hop that holds it.
    action : str
        ``"exclude"`` and ``"include"`` take a channel out and put it back. ``"recalibrate"`` begins a new calibration.
        ``"open"`` and ``"close"`` begin and end a block of rewards. ``"pause"`` stops the protocol's clock and the
        feedback until ``"resume"``, and ``"skip"`` ends a timed block.
    channel : str, optional
        The one to exclude or include.

    Examples
    --------
    >>> pipeline = syncscope.Pipeline(syncscope.Settings(bands="alpha", null="off"), 250.0, ["C3", "Cz", "C4"])
    >>> pipeline.schedule(syncscope.Control(1000, "exclude", "Cz"))
    >>> frames = pipeline.push(np.random.default_rng(0).normal(0, 1e-5, (3, 1250)))
    >>> [syncscope.Quality(int(flags)).words for flags in frames[-1].quality]
    ['good', 'excluded', 'good']
    """

    position: int
    action: Action
    channel: str = ""

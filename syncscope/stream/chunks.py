"""What every input delivers, whether live, from a file or simulated: a header, then chunks."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np


@dataclass(frozen=True)
class Channel:
    """One channel. In a `Header` the fields are as the sender or file states them, and may be empty."""

    name: str
    kind: str = ""
    unit: str = ""
    position: tuple[float, float, float] | None = None
    """Metres; x right, y front, z up."""


@dataclass(frozen=True)
class Header:
    """The description of an input, with one `Channel` for each row of its chunks."""

    name: str
    sfreq: float
    channels: tuple[Channel, ...]
    kind: str = "EEG"
    lsl_clock: bool = False
    """Whether the stamps come from LSL, rather than counting from the start of a file."""
    notices: tuple[str, ...] = ()
    """What the user should know about how the input was understood."""


@dataclass(frozen=True)
class StampedText:
    """A marker as it was received."""

    stamp: float
    text: str
    clock_offset: float = 0.0


@dataclass(frozen=True)
class Chunk:
    """Samples and markers as they were received. Either may be empty."""

    data: np.ndarray
    """(channels, samples), in the input's own dtype and units."""
    stamps: np.ndarray
    """(samples,) float64 seconds on the sender's clock, unsmoothed."""
    markers: tuple[StampedText, ...] = ()
    clock_offset: float = 0.0
    """Add this to a stamp to get the receiving machine's LSL time."""


class Recording(Protocol):
    """A stored input."""

    @property
    def header(self) -> Header: ...

    @property
    def n_samples(self) -> int: ...

    def chunks(self) -> Iterator[Chunk]:
        """The whole recording from its start, in pieces, each marker exactly once. Can be called again."""

"""What every input delivers, whether live, from a file or simulated: a header, then chunks."""

import itertools
import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np

from syncscope.core.events import Control


@dataclass(frozen=True)
class Channel:
    """One channel. In a `Header` the fields are as the sender or file states them, and may be empty."""

    name: str
    kind: str = ""
    unit: str = ""
    position: tuple[float, float, float] | None = None
    """Metres; x right, y front, z up."""
    person: str = ""
    """Set where an input joins several people's amplifiers. Their channels' names start with it and a colon."""
    scale: float = 1.0
    """How much of `unit` each number stands for, where a sender gives the converter's steps."""
    file_unit: str | None = None
    """The unit that a file states, where its reader has converted the samples to `unit`; empty if it states none."""

    @property
    def stated_unit(self) -> str:
        """The unit that the sender or the file gives."""
        return self.unit if self.file_unit is None else self.file_unit

    @property
    def label(self) -> str:
        """The name without the person."""
        return self.name.removeprefix(f"{self.person}:") if self.person else self.name


@dataclass(frozen=True)
class BadSpan:
    """The samples from `start` up to `stop`, in the input's `rows`, or in all if there are none."""

    start: int
    stop: int
    rows: tuple[int, ...] = ()


@dataclass(frozen=True)
class Span:
    """An annotation that has a duration, in samples."""

    start: int
    stop: int
    text: str


@dataclass(frozen=True)
class SspProjector:
    """Field patterns to project out of some of the input's rows."""

    rows: tuple[int, ...]
    vectors: np.ndarray
    """(vectors, rows)."""
    applied: bool = False
    """Whether the samples are free of them already."""


@dataclass(frozen=True)
class Metadata:
    """What a recording can know and a stream cannot."""

    bad_spans: tuple[BadSpan, ...] = ()
    projectors: tuple[SspProjector, ...] = ()
    sensors: Any = None
    """An `mne.Info` with the sensors' places in the head's frame."""
    spans: tuple[Span, ...] = ()
    is_text: bool = False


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
    metadata: Metadata = field(default=Metadata(), compare=False)


@dataclass(frozen=True)
class StampedText:
    """A marker as it was received."""

    stamp: float
    text: str
    clock_offset: float = 0.0
    source: str = field(default="", compare=False)
    """The marker stream that it came from; empty for a file's own annotations and for one that the user added."""

    @property
    def local_stamp(self) -> float:
        return self.stamp + self.clock_offset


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
    controls: tuple[Control, ...] = ()
    """Changes to the analysis that became known with it."""


def pieces(chunks: Iterable[Chunk], most: int) -> Iterator[Chunk]:
    """Cut chunks to at most `most` samples. Each marker goes with the first piece that reaches its stamp."""
    for chunk in chunks:
        waiting = chunk.markers
        for start in range(0, max(1, len(chunk.stamps)), most):
            stamps = chunk.stamps[start : start + most]
            reached = math.inf if start + most >= len(chunk.stamps) else stamps[-1] + chunk.clock_offset
            due = tuple(text for text in waiting if not text.local_stamp > reached)
            waiting = tuple(text for text in waiting if text.local_stamp > reached)
            yield Chunk(chunk.data[:, start : start + most], stamps, due, chunk.clock_offset)


def with_markers(chunks: Iterable[Chunk], markers: Iterable[StampedText]) -> Iterator[Chunk]:
    """Give each marker to the first chunk that reaches its stamp, or else to the last."""
    waiting = deque(sorted(markers, key=lambda text: text.local_stamp))
    for chunk, following in itertools.pairwise(itertools.chain(chunks, [None])):
        assert chunk
        due = []
        while waiting and (following is None or waiting[0].local_stamp <= chunk.stamps[-1] + chunk.clock_offset):
            due.append(waiting.popleft())
        yield replace(chunk, markers=tuple(due))


class Recording(Protocol):
    """A stored input."""

    @property
    def header(self) -> Header: ...

    @property
    def n_samples(self) -> int: ...

    def chunks(self) -> Iterator[Chunk]:
        """The whole recording from its start, in pieces, each marker exactly once. Can be called again."""

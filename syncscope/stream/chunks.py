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
    """One channel of an input. In a `Header` the fields are as the sender or file states them, and may be empty.

    Parameters
    ----------
    name : str
        Its label, such as ``"Cz"``.
    kind : str, optional
        What it measures, such as ``"eeg"``, ``"mag"``, ``"grad"``, ``"eog"`` or ``"stim"``.
    unit : str, optional
        The unit of its samples, such as ``"V"``, ``"uV"`` or ``"T"``.
    position : tuple of float, optional
        The sensor's place in metres, with x to the right, y to the front and z up. None if it is not stated.
    person : str, optional
        Whose it is, where an input joins several people's amplifiers. `name` then starts with this and a colon.
    scale : float, optional
        How much of `unit` each number stands for, where a sender gives the converter's steps.
    file_unit : str, optional
        The unit that a file states, where its reader has converted the samples to `unit`; empty if it states none.

    Examples
    --------
    A pipeline scales each channel by its unit, and leaves out those that are not brain signals.

    >>> channels = [syncscope.Channel(name, "eeg", "uV") for name in ("C3", "C4")]
    >>> channels.append(syncscope.Channel("heart", "ecg", "mV"))
    >>> syncscope.Pipeline(syncscope.Settings(null="off"), 250, channels).layout.nodes
    ('C3', 'C4')
    """

    name: str
    kind: str = ""
    unit: str = ""
    position: tuple[float, float, float] | None = None
    person: str = ""
    scale: float = 1.0
    file_unit: str | None = None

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
    """A stretch of a recording that is annotated as bad. Its samples count as invalid.

    Parameters
    ----------
    start, stop : int
        Its first sample and the one after its last, counted from 0.
    rows : tuple of int, optional
        The rows of the input that are bad. By default all are.
    """

    start: int
    stop: int
    rows: tuple[int, ...] = ()


@dataclass(frozen=True)
class Span:
    """An annotation that has a duration, such as a stretch with the eyes closed.

    Parameters
    ----------
    start, stop : int
        Its first sample and the one after its last, counted from 0.
    text : str
        The annotation's description.
    """

    start: int
    stop: int
    text: str


@dataclass(frozen=True)
class SspProjector:
    """Field patterns that signal-space projection (SSP) takes out of some of the input's rows.

    Parameters
    ----------
    rows : tuple of int
        The rows of the input that it acts on.
    vectors : ndarray, shape (n_vectors, n_rows)
        The patterns, with a weight for each of those rows.
    applied : bool, optional
        Whether the samples are free of them already.
    """

    rows: tuple[int, ...]
    vectors: np.ndarray
    applied: bool = False


@dataclass(frozen=True)
class Metadata:
    """What a recording can know and a stream cannot.

    Parameters
    ----------
    bad_spans : tuple of BadSpan, optional
        The stretches that are annotated as bad.
    projectors : tuple of SspProjector, optional
        The recording's SSP projectors.
    sensors : mne.Info, optional
        The sensors' places in the head's frame, for a source projection.
    spans : tuple of Span, optional
        The annotations that have a duration, by which a comparison can choose its stretches.
    is_text : bool, optional
        Whether the recording is a text file, such as CSV.
    """

    bad_spans: tuple[BadSpan, ...] = ()
    projectors: tuple[SspProjector, ...] = ()
    sensors: Any = None
    spans: tuple[Span, ...] = ()
    is_text: bool = False


@dataclass(frozen=True)
class Header:
    """The description of an input, which an `Output` gets at the start of a run.

    Parameters
    ----------
    name : str
        The name of the stream or file.
    sfreq : float
        The sampling rate that it states, in Hz.
    channels : tuple of Channel
        One for each row of its chunks, with those that are not analysed.
    kind : str, optional
        The stream's type in LSL's words, such as ``"EEG"``.
    lsl_clock : bool, optional
        Whether the stamps come from LSL, rather than counting from the start of a file.
    notices : tuple of str, optional
        What the user should know about how the input was understood.
    metadata : Metadata, optional
        A recording's annotations, projectors and sensor places.
    """

    name: str
    sfreq: float
    channels: tuple[Channel, ...]
    kind: str = "EEG"
    lsl_clock: bool = False
    notices: tuple[str, ...] = ()
    metadata: Metadata = field(default=Metadata(), compare=False)


@dataclass(frozen=True)
class StampedText:
    """A marker as it was received. It becomes a `Marker` once it is placed among the samples.

    Parameters
    ----------
    stamp : float
        Its timestamp, in seconds on its sender's clock.
    text : str
        What it says.
    clock_offset : float, optional
        The seconds to add to `stamp` to get the receiving machine's LSL time.
    source : str, optional
        The marker stream that it came from; empty for a file's own annotations and for one that the user added.
    """

    stamp: float
    text: str
    clock_offset: float = 0.0
    source: str = field(default="", compare=False)

    @property
    def local_stamp(self) -> float:
        """Its timestamp, in seconds on the receiving machine's LSL clock."""
        return self.stamp + self.clock_offset


@dataclass(frozen=True)
class Chunk:
    """Samples and markers as they were received. Either may be empty.

    Parameters
    ----------
    data : ndarray, shape (n_channels, n_samples)
        A row for each channel of the `Header`, in the input's own dtype and units.
    stamps : ndarray, shape (n_samples,)
        Each sample's timestamp, in float64 seconds on the sender's clock, unsmoothed.
    markers : tuple of StampedText, optional
        The markers that came with the samples. Their own stamps say when they happened.
    clock_offset : float, optional
        The seconds to add to a stamp to get the receiving machine's LSL time.
    controls : tuple of Control, optional
        The changes to the analysis that became known with it, such as a channel that was excluded.
    """

    data: np.ndarray
    stamps: np.ndarray
    markers: tuple[StampedText, ...] = ()
    clock_offset: float = 0.0
    controls: tuple[Control, ...] = ()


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

"""What MNE-Python has opened, as a recording."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import mne
import numpy as np

from syncscope.core.errors import InputError
from syncscope.replay.readers.bids import Annotation, not_among
from syncscope.replay.readers.mne_objects import bad_span, header_of
from syncscope.replay.readers.units import as_codes
from syncscope.stream.channel_kinds import is_trigger
from syncscope.stream.chunks import BadSpan, Chunk, Span, StampedText, pieces, with_markers
from syncscope.stream.clock import SURE_GAP_SECONDS

_JOIN = re.compile(r"boundary|(bad|edge) boundary|bad_(acq_skip|disconnection)|new segment/?.*", re.IGNORECASE)
_VALUES_A_READ = 1 << 20


class MneRecording:
    """An `mne.io.Raw`, read in pieces."""

    keeps_alive: object = None
    """Whatever must last as long as the samples are read."""

    def __init__(
        self,
        raw: Any,
        name: str,
        sfreq: float | None = None,
        record_onsets: np.ndarray | None = None,
        events: Sequence[Annotation] = (),
    ) -> None:
        self._raw = raw
        self.n_samples = int(raw.n_times)
        header = header_of(raw.info, name, from_fif=str(raw.filenames[0]).lower().endswith((".fif", ".fif.gz")))
        # EGI files give each event both as an annotation and as a channel.
        channels = tuple(
            replace(item, kind="annotated event")
            if item.kind == "stim" and item.name in raw.annotations.description
            else item
            for item in header.channels
        )
        self.header = replace(header, sfreq=sfreq or header.sfreq, channels=channels)
        self._triggers = [row for row, item in enumerate(channels) if item.kind == "eeg" and is_trigger(item)]
        notes = _annotations(raw, events, discontinuous=record_onsets is not None)
        self._place(notes, record_onsets)
        bad_spans, spans = self._spans(notes)
        self.header = replace(self.header, metadata=replace(header.metadata, bad_spans=bad_spans, spans=spans))

    def read_as_codes(self, row: int) -> None:
        """Leave a channel in the file's own numbers, although mne takes it for EEG."""
        if self.header.channels[row].kind == "eeg" and row not in self._triggers:
            self._triggers.append(row)

    def _place(self, notes: Sequence[Annotation], record_onsets: np.ndarray | None) -> None:
        """Give the markers their stamps, and each unbroken piece of the file its shift in time."""
        sfreq = self.header.sfreq
        stretch = self._raw.info["sfreq"] / sfreq
        onsets = np.array([note.onset for note in notes]) * stretch
        if record_onsets is None:
            joins = np.unique(
                [at for at, note in zip(onsets, notes, strict=True) if at > 0 and _JOIN.fullmatch(note.text)]
            )
            self._piece_starts = np.r_[0, np.ceil(joins * sfreq - 0.01)]
            self._piece_shifts = SURE_GAP_SECONDS * np.arange(len(joins) + 1)
            onsets = onsets + SURE_GAP_SECONDS * np.searchsorted(joins, onsets, side="right")
        else:
            self._piece_starts = np.arange(len(record_onsets)) * round(self.n_samples / len(record_onsets))
            self._piece_shifts = record_onsets * stretch - self._piece_starts / sfreq
        self._markers = [StampedText(float(at), note.text) for at, note in zip(onsets, notes, strict=True)]

    def _spans(self, notes: Sequence[Annotation]) -> tuple[tuple[BadSpan, ...], tuple[Span, ...]]:
        """Those marked as bad, and all that last. A join without a duration is a gap, and no more."""
        sfreq, bad, lasting = self.header.sfreq, [], []
        piece_stamps = self._piece_starts / sfreq + self._piece_shifts
        for note, marker in zip(notes, self._markers, strict=True):
            if note.duration > 0 or not _JOIN.fullmatch(note.text):
                piece = max(0, int(np.searchsorted(piece_stamps, marker.stamp + 1 / sfreq)) - 1)
                first = (marker.stamp - self._piece_shifts[piece]) * sfreq
                length = note.duration * self._raw.info["sfreq"]
                bad.append(
                    bad_span(note.text, first, length, [self._raw.ch_names.index(name) for name in note.ch_names])
                )
                if round(length) > 1:
                    lasting.append(Span(round(first), round(first + length), note.text))
        return tuple(span for span in bad if span), tuple(lasting)

    def chunks(self) -> Iterator[Chunk]:
        return pieces(with_markers(self._samples(), self._markers), max(1, round(self.header.sfreq)))

    def _samples(self) -> Iterator[Chunk]:
        step = max(1, _VALUES_A_READ // len(self.header.channels))
        for start in range(0, self.n_samples, step):
            positions = np.arange(start, min(start + step, self.n_samples))
            try:
                data = self._raw.get_data(start=start, stop=start + len(positions), verbose="error")
            except Exception as error:
                raise InputError(
                    f"{self.header.name} cannot be read after {start / self.header.sfreq:g} s: {error}.",
                    "Check that the file, and any data file beside it, was copied whole.",
                ) from error
            for row in self._triggers:
                data[row] = as_codes(self._raw, row, data[row])
            shifts = self._piece_shifts[np.searchsorted(self._piece_starts, positions, side="right") - 1]
            yield Chunk(data, positions / self.header.sfreq + shifts)


def _annotations(raw: Any, events: Sequence[Annotation], *, discontinuous: bool) -> list[Annotation]:
    """The file's own, and those of the `events` that it lacks."""
    if discontinuous:
        # mne would move them as if the records followed one another.
        stored = mne.read_annotations(raw.filenames[0], encoding="latin1")
        own = [Annotation(item["onset"], _as_utf8(str(item["description"])), item["duration"]) for item in stored]
    else:
        own = [
            Annotation(
                item["onset"] - raw.first_time, str(item["description"]), item["duration"], item.get("ch_names", ())
            )
            for item in raw.annotations
        ]
    return own + not_among(events, own, raw.info["sfreq"])


def _as_utf8(latin1: str) -> str:
    try:
        return latin1.encode("latin1").decode()
    except UnicodeError:
        return latin1

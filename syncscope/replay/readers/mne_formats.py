"""Every format that MNE-Python reads."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np

from syncscope.core.errors import InputError
from syncscope.preprocessing.channels import is_trigger, unit_scale
from syncscope.replay.readers.bids import not_among, sidecar_events, with_sidecar_types
from syncscope.replay.readers.cnt import read_cnt
from syncscope.replay.readers.edf import read_records
from syncscope.replay.readers.gdf import read_gdf
from syncscope.replay.readers.truncation import is_cut_brainvision, readable_samples
from syncscope.stream.chunks import Channel, Chunk, Header, StampedText, pieces, with_markers
from syncscope.stream.clock import SURE_GAP_SECONDS

_FORMATS = "EDF, BDF, GDF, BrainVision, EEGLAB, FIF, CNT, EGI, XDF, CSV or another format that MNE-Python reads"
_HEADER_BESIDE = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".dat": ".vhdr", ".fdt": ".set"}
_UNITS = {"mag": "T", "grad": "T/m", "ref_meg": "T", "stim": "", "misc": ""}
_JOIN = re.compile(r"boundary|(bad|edge) boundary|bad_acq_skip|new segment/?.*", re.IGNORECASE)
_VALUES_A_READ = 1 << 20
_WORTH_TELLING = re.compile("records from the header does not match|Invalid tag|truncated", re.IGNORECASE)


class MneRecording:
    """An `mne.io.Raw`, read in pieces."""

    def __init__(
        self,
        raw: Any,
        name: str,
        sfreq: float | None = None,
        record_onsets: np.ndarray | None = None,
        events: Sequence[StampedText] = (),
    ) -> None:
        self._raw = raw
        self.n_samples = int(raw.n_times)
        # EGI files give each event both as an annotation and as a channel.
        channels = tuple(
            replace(item, kind="annotated event")
            if item.kind == "stim" and item.name in raw.annotations.description
            else item
            for item in channels_of(raw.info)
        )
        self.header = Header(name, sfreq or float(raw.info["sfreq"]), channels, _kind(raw))
        # mne turns a trigger channel that it does not know into volts, which would garble its codes.
        units = [getattr(raw, "_orig_units", {}).get(item.name, "") for item in channels]
        self._code_scales = {
            row: scale
            for row, item in enumerate(channels)
            if item.kind == "eeg" and is_trigger(item) and (scale := unit_scale(units[row]))
        }
        stretch = raw.info["sfreq"] / self.header.sfreq
        onsets, texts = raw.annotations.onset - raw.first_time, [str(text) for text in raw.annotations.description]
        if record_onsets is not None:
            notes = mne.read_annotations(raw.filenames[0], encoding="latin1")
            onsets, texts = notes.onset, [_as_utf8(str(text)) for text in notes.description]
        new = not_among(events, zip(onsets, texts, strict=True), raw.info["sfreq"])
        onsets, texts = np.r_[onsets, [item.stamp for item in new]] * stretch, texts + [item.text for item in new]
        if record_onsets is None:
            joins = np.unique([at for at, text in zip(onsets, texts, strict=True) if at > 0 and _JOIN.fullmatch(text)])
            self._piece_starts = np.r_[0, np.ceil(joins * self.header.sfreq - 0.01)]
            self._piece_shifts = SURE_GAP_SECONDS * np.arange(len(joins) + 1)
            onsets = onsets + SURE_GAP_SECONDS * np.searchsorted(joins, onsets, side="right")
        else:
            self._piece_starts = np.arange(len(record_onsets)) * round(self.n_samples / len(record_onsets))
            self._piece_shifts = record_onsets * stretch - self._piece_starts / self.header.sfreq
        self._markers = [StampedText(float(at), text) for at, text in zip(onsets, texts, strict=True)]

    @classmethod
    def open(cls, path: Path, sfreq: float | None = None) -> "MneRecording":
        if (header := _HEADER_BESIDE.get(path.suffix.lower())) and (beside := path.with_suffix(header)).exists():
            path = beside
        # mne's readers fail on foreign bytes with every kind of exception.
        try:
            with (
                warnings.catch_warnings(record=True) as caught,
                mne.use_log_level("warning"),
                redirect_stdout(io.StringIO()),
            ):
                warnings.simplefilter("always")
                records = read_records(path) if path.suffix.lower() in (".edf", ".bdf") else None
                # Channels of a lower rate are resampled, which leaves artefacts at the ends of each read.
                raw = _read_raw(path, preload=bool(records and records.mixed_rates))
                recording = cls(raw, path.name, sfreq, records.onsets if records else None, sidecar_events(path))
                cut = path.suffix.lower() == ".vhdr" and is_cut_brainvision(path, raw)
                recording.n_samples = readable_samples(raw)
                if not recording.n_samples:
                    raise ValueError("it holds no samples that can be read")
        except Exception as error:
            reason = (str(error).strip().splitlines() or [type(error).__name__])[0].rstrip(".:")
            raise InputError(
                f"{path} cannot be read as a recording: {reason}.", f"Give a complete file in {_FORMATS}."
            ) from error
        cut |= recording.n_samples < raw.n_times or any(_WORTH_TELLING.search(str(item.message)) for item in caught)
        recording.header = replace(
            recording.header,
            channels=with_sidecar_types(path, recording.header.channels),
            notices=(f"{path.name} is not as long as its header says. What it holds is used.",) if cut else (),
        )
        return recording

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
            for row, scale in self._code_scales.items():
                data[row] = np.round(data[row] / scale, 6)
            shifts = self._piece_shifts[np.searchsorted(self._piece_starts, positions, side="right") - 1]
            yield Chunk(data, positions / self.header.sfreq + shifts)


def channels_of(info: Any) -> tuple[Channel, ...]:
    """The channels of an `mne.Info`."""
    channels = []
    for entry, kind in zip(info["chs"], info.get_channel_types(), strict=True):
        x, y, z = map(float, entry["loc"][:3])
        position = (x, y, z) if np.isfinite(x + y + z) and (x or y or z) else None
        stated = "marked bad" if entry["ch_name"] in info["bads"] else kind
        channels.append(Channel(entry["ch_name"], stated, _UNITS.get(kind, "V"), position))
    return tuple(channels)


def _read_raw(path: Path, *, preload: bool) -> Any:
    suffix = path.suffix.lower()
    if suffix == ".raw":
        return mne.io.read_raw_egi(path)
    if suffix == ".cnt":
        return read_cnt(path)
    if suffix == ".dat":
        # mne reads BCI2000 only whole.
        return mne.io.read_raw(path, preload=True)
    if suffix == ".gdf":
        return read_gdf(path)
    if path.name.lower().endswith((".fif", ".fif.gz")):
        return mne.io.read_raw_fif(path, allow_maxshield="yes")
    try:
        return mne.io.read_raw(path, preload=preload)
    except Exception as error:
        if "latin1" not in str(error):
            raise
        return mne.io.read_raw(path, preload=preload, encoding="latin1")


def _as_utf8(latin1: str) -> str:
    try:
        return latin1.encode("latin1").decode()
    except UnicodeError:
        return latin1


def _kind(raw: Any) -> str:
    return "MEG" if {"mag", "grad"} & set(raw.get_channel_types()) else "EEG"

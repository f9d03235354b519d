"""FieldTrip's raw data structure, continuous or in trials. mne's readers need an `Info`, and drop the units."""

from dataclasses import replace
from typing import Any

import mne
import numpy as np

from syncscope.replay.readers.epochs import EpochsRecording, coded_events, event_name
from syncscope.replay.readers.failures import UnusableError
from syncscope.replay.readers.mne_formats import MneRecording
from syncscope.stream.chunks import Channel

_KINDS = {"megplanar": "grad", "meggrad": "mag", "megaxial": "mag"}


def is_fieldtrip(value: Any) -> bool:
    return isinstance(value, dict) and {"label", "trial", "time"} <= set(value)


def open_fieldtrip(structure: dict[str, Any], name: str, sfreq: float | None) -> MneRecording:
    """Trials that share their times are epochs. Others are laid end to end, with a gap between each two."""
    labels = [str(label).strip() for label in _listed(structure["label"])]
    stored = structure["trial"]
    several = isinstance(stored, list) or stored.dtype == object or stored.ndim > min(2, len(labels))
    trials = [np.atleast_2d(np.asarray(trial, float)) for trial in (stored if several else [stored])]
    if any(len(trial) != len(labels) for trial in trials):
        raise UnusableError(f"its FieldTrip structure has {len(labels)} labels for {len(trials[0])} channels")
    times = structure["time"]
    times = [times] * len(trials) if np.ndim(times[0]) == 0 else times
    rate = float(structure.get("fsample") or f"{(len(times[0]) - 1) / (times[0][-1] - times[0][0]):.9g}")
    info, lengths = mne.create_info(labels, rate, "eeg"), np.array([trial.shape[1] for trial in trials])
    starts, firsts = np.cumsum(lengths) - lengths, np.array([round(axis[0] * rate) for axis in times])
    conditions = _conditions(structure, len(trials))
    if len(trials) > 1 and len(set(lengths)) == len(set(firsts)) == 1:
        events, codes = coded_events(starts - firsts, conditions)
        epochs = mne.EpochsArray(np.array(trials), info, events, firsts[0] / rate, codes)
        recording: MneRecording = EpochsRecording(epochs, name, sfreq)
    else:
        notes = [(start, "EDGE boundary") for start in starts[1:]]
        if len(trials) > 1:
            zeros = zip(starts, firsts, lengths, conditions, strict=True)
            notes += [(start - first, text) for start, first, length, text in zeros if 0 <= -first < length]
        else:
            notes += _events(structure, lengths[0])
        raw = mne.io.RawArray(np.concatenate(trials, axis=1), info)
        raw.set_annotations(mne.Annotations([at / rate for at, _ in notes], 0, [text for _, text in notes]))
        recording = MneRecording(raw, name, sfreq)
    recording.header = replace(recording.header, channels=_channels(structure, labels))
    return recording


def _channels(structure: dict[str, Any], labels: list[str]) -> tuple[Channel, ...]:
    """Types and units are in the header of the original file, whose channels may since have been thinned."""
    stated: dict[str, Channel] = {}
    for part in (structure.get(key) for key in ("grad", "hdr")):
        if isinstance(part, dict) and "label" in part:
            names = _listed(part["label"])
            kinds, units = (_listed(part.get(key, [""] * len(names))) for key in ("chantype", "chanunit"))
            for label, kind, unit in zip(names, kinds, units, strict=False):
                stated[label] = Channel(label, _KINDS.get(str(kind), str(kind)), "" if unit == "unknown" else str(unit))
    return tuple(stated.get(label, Channel(label)) for label in labels)


def _conditions(structure: dict[str, Any], n_trials: int) -> list[str]:
    """From the first column of `trialinfo`, where FieldTrip puts the trigger's code."""
    table = structure.get("trialinfo")
    if not isinstance(table, np.ndarray) or table.dtype.kind not in "fiu" or len(np.atleast_1d(table)) != n_trials:
        return ["trial"] * n_trials
    return [event_name(code) for code in table.reshape(n_trials, -1)[:, 0]]


def _events(structure: dict[str, Any], n_samples: int) -> list[tuple[int, str]]:
    """They count the original file's samples. Resampling removes `sampleinfo`, and they no longer fit."""
    event = structure["cfg"].get("event") if isinstance(structure.get("cfg"), dict) else None
    if not isinstance(event, dict) or not {"sample", "type", "value"} <= set(event) or "sampleinfo" not in structure:
        return []
    first = np.ravel(structure["sampleinfo"])[0]
    return [
        (int(sample - first), event_name(value if np.size(value) == 1 else kind))
        for sample, kind, value in zip(*(_listed(event[key]) for key in ("sample", "type", "value")), strict=True)
        if np.size(sample) == 1 and first <= sample < first + n_samples
    ]


def _listed(cells: Any) -> list[Any]:
    """A cell array of one item is read as that item."""
    return list(cells) if isinstance(cells, list) or np.ndim(cells) else [cells]

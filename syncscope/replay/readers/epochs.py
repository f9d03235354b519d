"""Files that hold epochs."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np

from syncscope.replay.readers.mne_formats import MneRecording
from syncscope.replay.readers.mne_objects import as_raw, header_of


class EpochsRecording(MneRecording):
    """The epochs end to end, with a gap between each two. Trials are taken from `epochs` itself."""

    def __init__(self, epochs: Any, name: str, sfreq: float | None = None, *, from_fif: bool = False) -> None:
        super().__init__(as_raw(epochs), name, sfreq)
        self.epochs = epochs
        sensors = header_of(epochs.info, name, from_fif=from_fif).metadata.sensors
        self.header = replace(self.header, metadata=replace(self.header.metadata, sensors=sensors))


def read_eeglab_epochs(path: Path) -> Any:
    """An `mne.Epochs`, each named for its event at time 0. mne would join the names of all the events in it."""
    from pymatreader import read_mat

    stored = read_mat(path, variable_names=["EEG", "event", "pnts", "srate", "xmin", "trials"])
    stored = stored.get("EEG", stored)
    if not isinstance(event := stored.get("event"), dict) or not {"type", "latency"} <= set(event):
        return mne.read_epochs_eeglab(path)
    zeros = np.arange(int(stored["trials"])) * int(stored["pnts"]) + round(-stored["xmin"] * stored["srate"])
    latencies = np.array(event["latency"], float).ravel() - 1
    nearest = [int(np.nanargmin(np.abs(latencies - zero))) for zero in zeros]
    if np.abs(latencies[nearest] - zeros).max() > 1.5:
        return mne.read_epochs_eeglab(path)
    kinds = event["type"] if isinstance(event["type"], list | np.ndarray) else [event["type"]]
    return mne.read_epochs_eeglab(path, *coded_events(zeros, [event_name(kinds[k]) for k in nearest]))


def coded_events(samples: np.ndarray, names: list[str]) -> tuple[np.ndarray, dict[str, int]]:
    """mne's `events` and `event_id`."""
    codes = {name: code for code, name in enumerate(dict.fromkeys(names), 1)}
    return np.c_[samples, np.zeros(len(names)), [codes[name] for name in names]].astype(int), codes


def event_name(value: Any) -> str:
    """MATLAB keeps whole numbers as floats."""
    return value.strip() if isinstance(value, str) else f"{float(value):.15g}"

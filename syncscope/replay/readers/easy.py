"""The channels of a Neuroelectrics `.easy` file, from the `.info` file beside it or else from their count."""

import re
from pathlib import Path

from syncscope.core.textfile import open_text
from syncscope.replay.readers.formats import beside
from syncscope.stream.chunks import Channel

_CAP_SIZES = (8, 20, 32)
_ACCELEROMETER_AXES = 3
_LABEL = re.compile(r"(?m)^\s*(?:Channel|Position) \d+:[ \t]*(.*?)\s*$")
_COUNT = re.compile(r"Total number of channels:\s*(\d+)")
_RATE = re.compile(r"(?m)^\s*EEG sampling rate:\s*([1-9][\d.]*\d)")


def easy_layout(path: Path, n_inputs: int) -> tuple[tuple[Channel, ...], float | None]:
    """The columns before the marker and the time, and the rate if it is stated.

    They are the electrodes in nanovolts, then perhaps an accelerometer, then perhaps one more sensor.
    """
    text = ""
    if info := beside(path, f"{path.stem}.info"):
        with open_text(info) as file:
            text = file.read()
    stated, rate = _COUNT.search(text), _RATE.search(text)
    labels = _LABEL.findall(text)
    counts = (int(stated[1]) if stated else len(labels), *_CAP_SIZES)
    n_eeg = next((count for count in counts if count and 0 <= n_inputs - count <= _ACCELEROMETER_AXES + 1), n_inputs)
    labels = labels[:n_eeg] if len(labels) >= n_eeg else [f"ch{k + 1}" for k in range(n_eeg)]
    others = [
        Channel(f"accelerometer {axis}", "motion sensor") for axis in "XYZ" if n_inputs - n_eeg >= _ACCELEROMETER_AXES
    ]
    others += [Channel(f"column {k + 1}", "auxiliary") for k in range(n_eeg + len(others), n_inputs)]
    return (*(Channel(label, "eeg", "nV") for label in labels), *others), float(rate[1]) if rate else None

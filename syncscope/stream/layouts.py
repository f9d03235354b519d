"""Devices whose streams name no channel, known by their shape and their first samples."""

from dataclasses import replace

import numpy as np

from syncscope.stream.chunks import Channel, Header

UNICORN = (
    *(f"EEG {k}" for k in range(1, 9)),
    *(f"{sensor} {axis}" for sensor in ("Accelerometer", "Gyroscope") for axis in "XYZ"),
    *("Battery Level", "Counter", "Validation Indicator"),
)
_SAMPLES = 4


def samples_needed(header: Header) -> int:
    """How many samples `with_layout` must see. Only they tell a Unicorn from 17 channels of EEG."""
    return _SAMPLES if len(header.channels) == len(UNICORN) and not any(item.name for item in header.channels) else 0


def with_layout(header: Header, first: np.ndarray) -> Header:
    """The header with the device's own names, if (channels, samples) from the start show which it is."""
    if not samples_needed(header) or first.shape[1] < _SAMPLES or not np.isfinite(first[-3:, :_SAMPLES]).all():
        return header
    battery, counter, flag = first[-3:, :_SAMPLES].astype(float)
    counts = np.count_nonzero(np.diff(counter) == 1) >= _SAMPLES - 2
    if not (counts and np.isin(flag, (0, 1)).all() and battery.min() >= 0):
        return header
    channels = tuple(Channel(name, "EEG", "microvolts") if "EEG" in name else Channel(name) for name in UNICORN)
    notice = "These 17 unlabelled channels are laid out as a Unicorn's, whose first 8 are EEG. See --labels."
    return replace(header, channels=channels, notices=(*header.notices, notice))

"""The two unrelated formats called CNT: ANT Neuro's and Neuroscan's."""

from pathlib import Path
from typing import Any

import mne
import numpy as np

from syncscope.replay.readers.failures import UnusableError

_SETUP_BYTES, _CHANNEL_BYTES, _COUNT_AT = 900, 75, 370
_SNIFFED_BYTES = 1 << 16


def read_cnt(path: Path) -> Any:
    """An `mne.io.Raw`."""
    with path.open("rb") as file:
        is_ant = file.read(4) in (b"RIFF", b"RF64")
    return _read_ant(path) if is_ant else _read_neuroscan(path)


def _read_ant(path: Path) -> Any:
    """Without the patient's fields: they are not needed, and antio crashes on a file that has none."""
    from antio import parser

    original, parser.read_subject_info = parser.read_subject_info, lambda *_, **__: ("", "", 0, None)
    try:
        return mne.io.read_raw_ant(path)
    finally:
        parser.read_subject_info = original


def _read_neuroscan(path: Path) -> Any:
    try:
        raw = mne.io.read_raw_cnt(path)
    except RuntimeError:
        # mne takes the samples' width from their count, which many files leave out or get wrong.
        raw = mne.io.read_raw_cnt(path, data_format=_sample_format(path), recompute_n_samples=True)
    # The file's coordinates are the places of the traces on a screen, not of electrodes on a head.
    return raw.set_montage(None)


def _sample_format(path: Path) -> str:
    """In 32-bit samples of EEG, every second half-word is little more than a sign."""
    with path.open("rb") as file:
        setup = file.read(_SETUP_BYTES)
        file.seek(_SETUP_BYTES + _CHANNEL_BYTES * int.from_bytes(setup[_COUNT_AT : _COUNT_AT + 2], "little"))
        words = np.frombuffer(content := file.read(_SNIFFED_BYTES), "<i2", len(content) // 2).astype(float)
    if len(words) < 2:
        raise UnusableError("it has no whole header of either, so it is cut short or of another format")
    low, high = (np.median(np.abs(words[start::2])) for start in (0, 1))
    return "int32" if low > 10 * max(high, 0.5) else "int16"

"""What mne's EDF and BDF readers pass over: interrupted recordings and mixed rates."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

_FIXED_BYTES = 256
_BYTES_BEFORE_COUNTS = 216


@dataclass(frozen=True)
class EdfRecords:
    """The layout of a file's data records."""

    mixed_rates: bool
    onsets: np.ndarray | None
    """Seconds from the first record to each, if the file is marked as discontinuous."""


def read_records(path: Path) -> EdfRecords:
    with path.open("rb") as file:
        fixed = file.read(_FIXED_BYTES)
        n_signals = _integer(fixed[252:256])
        fields = file.read(_FIXED_BYTES * n_signals)
        at = _BYTES_BEFORE_COUNTS * n_signals
        counts = [_integer(fields[at + 8 * k : at + 8 * k + 8]) for k in range(n_signals)]
        notes = [k for k in range(n_signals) if b"DF Annotations" in fields[16 * k : 16 * k + 16]]
        mixed = len({count for k, count in enumerate(counts) if k not in notes}) > 1
        if fixed[193:197] != b"DF+D" or not notes:
            return EdfRecords(mixed, None)
        width = 3 if fixed[0] == 0xFF else 2
        first = file.tell() + width * sum(counts[: notes[0]])
        onsets = []
        for start in range(first, path.stat().st_size, width * sum(counts)):
            file.seek(start)
            if not (match := re.match(rb"[+-]\d+\.?\d*", file.read(width * counts[notes[0]]))):
                break
            onsets.append(float(match[0]))
    return EdfRecords(mixed, np.array(onsets) - onsets[0] if onsets else None)


def _integer(field: bytes) -> int:
    return int(field.split(b"\0")[0])

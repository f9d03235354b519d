"""The parts of a FIF recording that was too large for one file."""

import re
from pathlib import Path

from syncscope.replay.readers.formats import beside

_BIDS_PART = re.compile(r"(.*_split-)(\d+)(_.*\.fif(?:\.gz)?)", re.IGNORECASE)
_NUMBERED_PART = re.compile(r"(.*)-([1-9]\d*)(\.fif)", re.IGNORECASE)
_TAIL_BYTES = 4096


def first_part(path: Path) -> Path:
    """The file from which this one is reached; itself if it is whole, or the first."""
    while previous := _previous_part(path):
        path = previous
    return path


def next_bids_part(path: Path) -> Path | None:
    return _bids_part(path, 1)


def _bids_part(path: Path, step: int) -> Path | None:
    if not (match := _BIDS_PART.fullmatch(path.name)):
        return None
    return beside(path, f"{match[1]}{int(match[2]) + step:0{len(match[2])}}{match[3]}")


def _previous_part(path: Path) -> Path | None:
    """`a-1.fif` may as well be a recording of its own, so `a.fif` must name it at its end."""
    if not (match := _NUMBERED_PART.fullmatch(path.name)):
        return _bids_part(path, -1)
    number = int(match[2]) - 1
    if not (previous := beside(path, f"{match[1]}{f'-{number}' if number else ''}{match[3]}")):
        return None
    try:
        with previous.open("rb") as file:
            file.seek(max(0, previous.stat().st_size - _TAIL_BYTES))
            return previous if path.name.lower().encode(errors="replace") in file.read().lower() else None
    except OSError:
        return None

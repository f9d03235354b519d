"""GDF as BioSig writes it today. mne knows only the older layout, so newer files are read from a rewritten copy."""

import shutil
import struct
import tempfile
from fractions import Fraction
from pathlib import Path
from typing import Any

import mne

_BLOCK = 256
_HEADER_BLOCKS_AT, _DURATION_AT, _COUNT_AT = 184, 244, 252
_TAGS_SINCE, _FLOAT_DURATION_SINCE = 1.9, 2.21
_EVENT_NAMES_TAG = 1


def read_gdf(path: Path) -> Any:
    """An `mne.io.Raw`."""
    with path.open("rb") as file:
        fixed = bytearray(file.read(_BLOCK))
        if not fixed.startswith(b"GDF") or len(fixed) < _BLOCK:
            raise ValueError("it does not start with a GDF header")
        version = float(fixed[4:8])
        (n_blocks,), (n_channels,) = (struct.unpack_from("<H", fixed, at) for at in (_HEADER_BLOCKS_AT, _COUNT_AT))
        if version < _TAGS_SINCE or (version < _FLOAT_DURATION_SINCE and n_blocks == 1 + n_channels):
            return mne.io.read_raw_gdf(path)
        channels, tags = file.read(_BLOCK * n_channels), file.read(_BLOCK * max(0, n_blocks - 1 - n_channels))
        struct.pack_into("<H", fixed, _HEADER_BLOCKS_AT, 1 + n_channels)
        # A fraction's two integers, read as a float, are far smaller than any record's duration.
        if version >= _FLOAT_DURATION_SINCE and (seconds := struct.unpack_from("<d", fixed, _DURATION_AT)[0]) > 1e-9:
            struct.pack_into("<II", fixed, _DURATION_AT, *Fraction(seconds).limit_denominator().as_integer_ratio())
        with tempfile.TemporaryDirectory() as folder:
            with (older := Path(folder) / "older.gdf").open("wb") as copy:
                copy.write(fixed + channels)
                shutil.copyfileobj(file, copy)
            raw = mne.io.read_raw_gdf(older, preload=True)
    raw.annotations.rename({code: name for code, name in _event_names(tags) if code in raw.annotations.description})
    return raw


def _event_names(tags: bytes) -> list[tuple[str, str]]:
    """Each event code that the file names, with its name."""
    while len(tags) >= 4 and tags[0]:
        length = int.from_bytes(tags[1:4], "little")
        if tags[0] == _EVENT_NAMES_TAG:
            names = tags[4 : 4 + length].split(b"\0")
            return [(str(code), name.decode(errors="replace")) for code, name in enumerate(names) if name]
        tags = tags[4 + length :]
    return []

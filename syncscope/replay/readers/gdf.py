"""GDF as BioSig writes it today, or cut short. mne reads neither, so it gets a rewritten copy."""

import shutil
import struct
import tempfile
import warnings
from fractions import Fraction
from pathlib import Path
from typing import Any

import mne

from syncscope.replay.readers.edf import decode_field

_BLOCK = 256
_HEADER_BLOCKS_AT, _RECORDS_AT, _DURATION_AT, _COUNT_AT = 184, 236, 244, 252
_BYTES_BEFORE_COUNTS = 216
_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 8, 8: 8, 16: 4, 17: 8, 279: 3, 535: 3}
_NO_EVENTS = b"\1" + bytes(7)
_TAGS_SINCE, _FLOAT_DURATION_SINCE = 1.9, 2.21
_EVENT_NAMES_TAG = 1
_UNIT_AT, _UNIT_CODE_AT = 96, 102
_UNIT_CODES = {4256: "V", 4274: "mV", 4275: "uV", 4276: "nV"}


def read_gdf(path: Path) -> Any:
    """An `mne.io.Raw`."""
    with path.open("rb") as file:
        fixed = bytearray(file.read(_BLOCK))
        if not fixed.startswith(b"GDF") or len(fixed) < _BLOCK:
            raise ValueError("it does not start with a GDF header")
        version = float(fixed[4:8])
        (n_blocks,), (n_channels,) = (struct.unpack_from("<H", fixed, at) for at in (_HEADER_BLOCKS_AT, _COUNT_AT))
        channels, tags = file.read(_BLOCK * n_channels), b""
        if version >= _TAGS_SINCE:
            tags = file.read(_BLOCK * max(0, n_blocks - 1 - n_channels))
            struct.pack_into("<H", fixed, _HEADER_BLOCKS_AT, 1 + n_channels)
        record, (stated,) = _record_bytes(channels, n_channels), struct.unpack_from("<q", fixed, _RECORDS_AT)
        left = path.stat().st_size - file.tell()
        n_records = stated if 0 <= stated * record <= left else left // record
        has_events = n_records == stated and left >= stated * record + len(_NO_EVENTS)
        if has_events and not tags and version < _FLOAT_DURATION_SINCE:
            return mne.io.read_raw_gdf(path)
        if n_records != stated:
            warnings.warn("the file is truncated", stacklevel=1)
            struct.pack_into("<q", fixed, _RECORDS_AT, n_records)
        # A fraction's two integers, read as a float, are far smaller than any record's duration.
        if version >= _FLOAT_DURATION_SINCE and (seconds := struct.unpack_from("<d", fixed, _DURATION_AT)[0]) > 1e-9:
            struct.pack_into("<II", fixed, _DURATION_AT, *Fraction(seconds).limit_denominator().as_integer_ratio())
        with tempfile.TemporaryDirectory() as folder:
            with (older := Path(folder) / "older.gdf").open("wb") as copy:
                copy.write(fixed + channels)
                shutil.copyfileobj(file, copy)
                if not has_events:
                    copy.seek(len(fixed + channels) + n_records * record)
                    copy.write(_NO_EVENTS)
            raw = mne.io.read_raw_gdf(older, preload=True)
    raw.annotations.rename({code: name for code, name in _event_names(tags) if code in raw.annotations.description})
    return raw


def gdf_units(path: Path) -> tuple[str, ...]:
    """Each channel's unit. From version 2 on it has a code, which counts for more than its text."""
    with path.open("rb") as file:
        fixed = file.read(_BLOCK)
        (count,) = struct.unpack_from("<H", fixed, _COUNT_AT)
        fields = file.read(_BLOCK * count)
    has_codes = float(fixed[4:8]) >= _TAGS_SINCE
    codes = struct.unpack_from(f"<{count}H", fields, _UNIT_CODE_AT * count) if has_codes else (0,) * count
    start, width = _UNIT_AT * count, 6 if has_codes else 8
    texts = (decode_field(fields[start + k * width : start + (k + 1) * width]) for k in range(count))
    return tuple(_UNIT_CODES.get(code, text) for code, text in zip(codes, texts, strict=True))


def _record_bytes(channels: bytes, n_channels: int) -> int:
    fields = struct.unpack_from(f"<{2 * n_channels}I", channels, _BYTES_BEFORE_COUNTS * n_channels)
    if unknown := set(fields[n_channels:]) - set(_TYPE_BYTES):
        raise ValueError(f"its samples are of the unknown type {min(unknown)}")
    return sum(count * _TYPE_BYTES[kind] for count, kind in zip(fields[:n_channels], fields[n_channels:], strict=True))


def _event_names(tags: bytes) -> list[tuple[str, str]]:
    """Each event code that the file names, with its name."""
    while len(tags) >= 4 and tags[0]:
        length = int.from_bytes(tags[1:4], "little")
        if tags[0] == _EVENT_NAMES_TAG:
            names = tags[4 : 4 + length].split(b"\0")
            return [(str(code), name.decode(errors="replace")) for code, name in enumerate(names) if name]
        tags = tags[4 + length :]
    return []

"""The chunks of an XDF file, read one at a time.

pyxdf loads a whole file into memory, and can return a wrong last sample from one that was cut off.
"""

import gzip
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO, cast
from xml.etree.ElementTree import Element, ParseError

import numpy as np

from syncscope.core.errors import InputError
from syncscope.stream.description import parse_xml
from syncscope.stream.xdf_format import BOUNDARY, DTYPES, MAGIC, Tag

_LARGEST_CHUNK = 1 << 32
_DAMAGE = (ValueError, IndexError, KeyError, OverflowError, struct.error, ParseError)


@dataclass
class XdfStream:
    """One stream's header, and what a first pass over the file found of it."""

    id: int
    info: Element
    name: str
    kind: str
    n_channels: int
    sfreq: float
    sample_format: str
    n_samples: int = 0
    offsets: list[tuple[int, float, float]] = field(default_factory=list)
    """Each clock measurement: how many samples came before it, the sender's time, and the offset."""
    last_stamp: float = 0.0

    @classmethod
    def parse(cls, stream_id: int, content: bytes) -> "XdfStream":
        info = parse_xml(content.decode(errors="replace"))
        name, kind, count, rate, sample_format = (
            (info.findtext(tag) or "").strip()
            for tag in ("name", "type", "channel_count", "nominal_srate", "channel_format")
        )
        stream = cls(stream_id, info, name, kind, int(count), float(rate.replace(",", ".")), sample_format)
        if sample_format not in (*DTYPES, "string") or not (0 < stream.n_channels < 1e6 and 0 <= stream.sfreq < 1e9):
            raise ValueError("impossible stream header")
        return stream

    def decode(self, content: bytes) -> tuple[np.ndarray, np.ndarray]:
        """The (samples, channels) values of a sample chunk, and their stamps."""
        count, start = _varlen(content, 0)
        if count * (1 + self.n_channels) > len(content):
            raise ValueError("more samples than bytes")
        if self.sample_format != "string":
            values = (DTYPES[self.sample_format], (self.n_channels,))
            stamped = np.dtype([("flag", "u1"), ("stamp", "<f8"), ("values", *values)])
            if count and len(content) - start == count * stamped.itemsize:
                rows = np.frombuffer(content, stamped, count, start)
                self.last_stamp = float(rows["stamp"][-1])
                return rows["values"], rows["stamp"]
        return self._decode_one_by_one(content, count, start)

    def _decode_one_by_one(self, content: bytes, count: int, at: int) -> tuple[np.ndarray, np.ndarray]:
        dtype = np.dtype(DTYPES.get(self.sample_format, object))
        values, stamps = np.empty((count, self.n_channels), dtype), np.empty(count)
        for index in range(count):
            if content[at]:
                (self.last_stamp,) = struct.unpack_from("<d", content, at + 1)
                at += 9
            else:
                self.last_stamp += 1 / self.sfreq if self.sfreq else 0.0
                at += 1
            stamps[index] = self.last_stamp
            if self.sample_format == "string":
                for channel in range(self.n_channels):
                    length, at = _varlen(content, at)
                    values[index, channel], at = content[at : at + length], at + length
            else:
                values[index] = np.frombuffer(content, dtype, self.n_channels, at)
                at += dtype.itemsize * self.n_channels
        if at != len(content):
            raise ValueError("samples do not fill their chunk")
        return values, stamps


class XdfFile:
    """Walks a file. Damaged stretches are skipped up to the next boundary, and noted in `damaged`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.streams: dict[int, XdfStream] = {}
        self.damaged = False

    def samples(self) -> Iterator[tuple[XdfStream, np.ndarray, np.ndarray]]:
        """Each sample chunk's stream, values and stamps. `streams` fills up along the way."""
        with self._open() as file:
            try:
                while first := file.read(1):
                    start = file.tell()
                    try:
                        if (decoded := self._read_chunk(file, first[0])) and len(decoded[2]):
                            yield decoded
                            decoded[0].n_samples += len(decoded[2])
                    except _DAMAGE:
                        self.damaged = True
                        _skip_to_boundary(file, start)
            except (EOFError, OSError):
                self.damaged = True

    def _open(self) -> BinaryIO:
        try:
            with self.path.open("rb") as probe:
                zipped = probe.read(2) == b"\x1f\x8b"
            file = cast(BinaryIO, gzip.open(self.path)) if zipped else self.path.open("rb")  # noqa: SIM115
            magic = file.read(len(MAGIC))
        except (OSError, EOFError) as error:
            raise InputError(f"{self.path} cannot be read: {error}.", "Check the file and its permissions.") from error
        if magic != MAGIC:
            file.close()
            raise InputError(f"{self.path} is not an XDF file.", "Check that its name has the right ending.")
        return file

    def _read_chunk(self, file: BinaryIO, width: int) -> tuple[XdfStream, np.ndarray, np.ndarray] | None:
        length, _ = _varlen(bytes([width]) + file.read(min(width, 8)), 0)
        if length > _LARGEST_CHUNK or len(body := _read_up_to(file, length)) < length:
            raise ValueError("chunk is cut off")
        (tag,) = struct.unpack_from("<H", body)
        if tag not in (Tag.STREAM_HEADER, Tag.SAMPLES, Tag.CLOCK_OFFSET):
            return None
        (stream_id,), content = struct.unpack_from("<I", body, 2), body[6:]
        if tag == Tag.STREAM_HEADER:
            self.streams[stream_id] = XdfStream.parse(stream_id, content)
            return None
        stream = self.streams[stream_id]
        if tag == Tag.CLOCK_OFFSET:
            measured_at, offset = struct.unpack("<dd", content)
            stream.offsets.append((stream.n_samples, measured_at, offset))
            return None
        # A crash can leave zeros where the rest of the last chunk should be, and they would read as samples.
        if body[-1] == 0 and _peek(file) == b"\0":
            raise ValueError("chunk runs into zeros")
        return stream, *stream.decode(content)


def _varlen(content: bytes, at: int) -> tuple[int, int]:
    """A length stored in 1, 4 or 8 bytes, and where it ends."""
    width = content[at]
    return struct.unpack_from({1: "<B", 4: "<I", 8: "<Q"}[width], content, at + 1)[0], at + 1 + width


def _read_up_to(file: BinaryIO, length: int) -> bytes:
    """Like `read`, but a damaged length does not reserve that much memory."""
    parts = []
    while length and (part := file.read(min(length, 1 << 24))):
        parts.append(part)
        length -= len(part)
    return b"".join(parts)


def _peek(file: BinaryIO) -> bytes:
    return file.peek(1)[:1]  # type: ignore[attr-defined]


def _skip_to_boundary(file: BinaryIO, start: int) -> None:
    file.seek(start)
    tail = b""
    while block := file.read(1 << 20):
        if (found := (tail + block).find(BOUNDARY)) >= 0:
            file.seek(file.tell() - len(block) - len(tail) + found + len(BOUNDARY))
            return
        tail = block[-len(BOUNDARY) :]

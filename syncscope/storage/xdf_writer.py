"""`input.xdf`: each sample and marker as it was received."""

import struct
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from syncscope.stream.chunks import Chunk, Header
from syncscope.stream.description import add_texts, write_channels
from syncscope.stream.xdf_format import BOUNDARY, DTYPES, MAGIC, Tag

_SIGNAL, _MARKERS = 1, 2
_BOUNDARY_SECONDS = 10


class XdfWriter:
    """Every chunk is whole and on its way to the disk when `write` returns, so a crash loses none before it."""

    def __init__(self, path: Path, header: Header) -> None:
        self._header = header
        self._file = path.open("wb")
        self._file.write(MAGIC + _chunk(Tag.FILE_HEADER, _xml(version="1.0")))
        self._dtype: np.dtype | None = None
        self._offsets: dict[int, float] = {}
        self._spans = {_SIGNAL: (0.0, 0.0, 0), _MARKERS: (0.0, 0.0, 0)}
        self._next_boundary = 0.0
        self._marker_streams = {"": _MARKERS, f"{header.name}-markers": _MARKERS}
        self._describe(_MARKERS, f"{header.name}-markers", "Markers", 1, 0, "string")
        self._file.flush()

    def write(self, chunk: Chunk) -> None:
        if len(chunk.stamps):
            self._write_samples(chunk)
        for marker in chunk.markers:
            text = marker.text.encode(errors="replace")
            sample = struct.pack("<Bd", 8, marker.stamp) + _length(len(text)) + text
            self._write(self._stream_of(marker.source), marker.stamp, marker.stamp, 1, marker.clock_offset, sample)
        self._file.flush()

    def let_go(self) -> None:
        """Close the file, so that it can be moved. `resume` must come before any other call."""
        self._file.close()

    def resume(self, folder: Path) -> None:
        self._file = (folder / Path(self._file.name).name).open("ab")

    def close(self) -> None:
        with self._file:
            if self._dtype is None:
                self._describe_signal(np.dtype("<f4"))
            for stream, (first, last, count) in self._spans.items():
                footer = _xml(first_timestamp=repr(first), last_timestamp=repr(last), sample_count=str(count))
                self._file.write(_chunk(Tag.STREAM_FOOTER, struct.pack("<I", stream) + footer))

    def _stream_of(self, source: str) -> int:
        """Each source of markers keeps a stream of its own, so that a replay can choose among them."""
        if source not in self._marker_streams:
            stream = self._marker_streams[source] = len(self._spans) + 1
            self._spans[stream] = 0.0, 0.0, 0
            self._describe(stream, source, "Markers", 1, 0, "string")
        return self._marker_streams[source]

    def _write_samples(self, chunk: Chunk) -> None:
        if self._dtype is None:
            self._describe_signal(chunk.data.dtype.newbyteorder("<"))
        rows = np.empty(
            len(chunk.stamps), [("flag", "u1"), ("stamp", "<f8"), ("values", self._dtype, (len(chunk.data),))]
        )
        rows["flag"], rows["stamp"], rows["values"] = 8, chunk.stamps, chunk.data.T
        first, last = float(chunk.stamps[0]), float(chunk.stamps[-1])
        self._write(_SIGNAL, first, last, len(rows), chunk.clock_offset, rows.tobytes())
        if self._spans[_SIGNAL][2] >= self._next_boundary:
            self._next_boundary += _BOUNDARY_SECONDS * self._header.sfreq
            self._file.write(_chunk(Tag.BOUNDARY, BOUNDARY))

    def _write(self, stream: int, first: float, last: float, count: int, offset: float, samples: bytes) -> None:
        if self._offsets.get(stream) != offset:
            self._offsets[stream] = offset
            self._file.write(_chunk(Tag.CLOCK_OFFSET, struct.pack("<Idd", stream, first, offset)))
        self._file.write(_chunk(Tag.SAMPLES, struct.pack("<I", stream) + _length(count) + samples))
        earliest, _, before = self._spans[stream]
        self._spans[stream] = earliest if before else first, last, before + count

    def _describe_signal(self, dtype: np.dtype) -> None:
        sample_format = next((name for name, code in DTYPES.items() if np.dtype(code) == dtype), "double64")
        self._dtype, header = np.dtype(DTYPES[sample_format]), self._header
        self._describe(_SIGNAL, header.name, header.kind, len(header.channels), header.sfreq, sample_format)

    def _describe(self, stream: int, name: str, kind: str, count: int, sfreq: float, sample_format: str) -> None:
        info = ElementTree.Element("info")
        add_texts(info, name=name or "unnamed", type=kind or "EEG", channel_count=str(count))
        add_texts(info, nominal_srate=repr(float(sfreq)), channel_format=sample_format)
        description = ElementTree.SubElement(info, "desc")
        if stream == _SIGNAL:
            description.append(write_channels(self._header))
        content = struct.pack("<I", stream) + ElementTree.tostring(info, "utf-8", xml_declaration=True)
        self._file.write(_chunk(Tag.STREAM_HEADER, content))


def _length(count: int) -> bytes:
    return struct.pack("<BB", 1, count) if count < 256 else struct.pack("<BI", 4, count)


def _chunk(tag: Tag, content: bytes) -> bytes:
    return _length(len(content) + 2) + struct.pack("<H", tag) + content


def _xml(**texts: str) -> bytes:
    info = ElementTree.Element("info")
    add_texts(info, **texts)
    return ElementTree.tostring(info, "utf-8", xml_declaration=True)

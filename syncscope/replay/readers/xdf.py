"""XDF recordings: one signal stream, with the markers of the others."""

import bisect
import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from syncscope.core.errors import InputError
from syncscope.replay.readers.formats import COPY_AGAIN
from syncscope.replay.readers.xdf_file import XdfFile, XdfStream
from syncscope.stream.chunks import Chunk, StampedText, pieces, with_markers
from syncscope.stream.description import brain_rank, is_markers, is_signal, read_header
from syncscope.stream.layouts import samples_needed, with_layout
from syncscope.stream.marker_streams import MarkerDecoder

_RESET_SECONDS = 1.0
_OTHER_CLOCK_SECONDS = 600.0


class _Event(NamedTuple):
    position: int
    stamp: float
    sample: np.ndarray
    reached: dict[int, tuple[int, float]]
    """Each signal stream's last chunk before it in the file: its position and last stamp."""


class XdfRecording:
    """`stream` and `markers` are names, source ids or stream numbers. `sfreq` admits a stream that states no rate."""

    def __init__(
        self, path: Path, stream: str | None = None, markers: str | None = None, sfreq: float | None = None
    ) -> None:
        self._path = path
        file = XdfFile(path)
        decoders: dict[int, MarkerDecoder] = {}
        events: dict[int, list[_Event]] = defaultdict(list)
        reached: dict[int, tuple[int, float]] = {}
        first: dict[int, float] = {}
        for source, values, stamps in file.samples():
            if _is_markers(source):
                decoder = decoders[source.id] = decoders.get(source.id) or MarkerDecoder(source.info, source.sfreq)
                events[source.id] += [
                    _Event(source.n_samples + index, float(stamps[index]), values[index], dict(reached))
                    for index in decoder.events(values, stamps)
                ]
            else:
                first.setdefault(source.id, float(stamps[0]))
                reached[source.id] = source.n_samples, float(stamps[-1])
        streams = list(file.streams.values())
        if file.damaged and not any(item.n_samples for item in streams):
            raise InputError(
                f"{path} cannot be read as XDF: it is cut short or damaged before its first samples.", COPY_AGAIN
            )
        self._signal = signal = _choose_signal(path, streams, stream, sfreq)
        self.n_samples = signal.n_samples

        ends = _local(signal, 0, first[signal.id]), _local(signal, *reached[signal.id])
        earliest, latest = min(ends) - _OTHER_CLOCK_SECONDS, max(ends) + _OTHER_CLOCK_SECONDS
        self._markers, notices = [], []
        self.marker_streams: dict[str, Counter[str]] = {}
        chosen = _choose_markers(path, streams, markers)
        for source, name in zip(chosen, _source_names(chosen, events), strict=True):
            own = events[source.id]
            times = [(event.stamp, _offset(source, event.position, event.stamp)) for event in own]
            if own and not any(earliest <= stamp + offset <= latest for stamp, offset in times):
                notices.append(f"{source.name} is on another clock, so its markers are placed by their arrival.")
                start = 0, first[signal.id]
                times = [(_local(signal, *event.reached.get(signal.id, start)), 0.0) for event in own]
            texts = [decoders[source.id].text(event.sample) for event in own]
            self._markers += [
                StampedText(stamp, text, offset, name) for (stamp, offset), text in zip(times, texts, strict=True)
            ]
            # A run's input.xdf has this stream ready whether or not there was one.
            if own or name != f"{signal.name}-markers":
                self.marker_streams.setdefault(name, Counter()).update(texts)
        if file.damaged:
            notices.append(f"{path.name} is cut off or damaged. Its intact part is used.")
        header = read_header(signal.info)
        self.header = replace(
            header,
            name=header.name or path.name,
            sfreq=header.sfreq or sfreq or 0.0,
            notices=(*header.notices, *notices),
        )
        if needed := samples_needed(self.header):
            first_chunks = itertools.islice(self._samples(), needed)
            self.header = with_layout(self.header, np.concatenate([chunk.data for chunk in first_chunks], axis=1))

    def chunks(self) -> Iterator[Chunk]:
        return pieces(with_markers(self._samples(), self._markers), max(1, round(self.header.sfreq)))

    def _samples(self) -> Iterator[Chunk]:
        # A live run may still be adding to the file.
        left = self.n_samples
        for source, values, stamps in XdfFile(self._path).samples():
            if source.id == self._signal.id and left > 0:
                offset = _offset(self._signal, source.n_samples, float(stamps[0]))
                yield Chunk(values[:left].T, stamps[:left], (), offset)
                left -= len(stamps)


def _offset(stream: XdfStream, position: int, stamp: float) -> float:
    """The clock offset that was known when a sample came, unless the sender's clock has been reset since."""
    if not stream.offsets:
        return 0.0
    later = bisect.bisect_right(stream.offsets, position, key=lambda item: item[0])
    near = stream.offsets[max(0, later - 1) : later + 1]
    if abs(near[0][2] - near[-1][2]) < _RESET_SECONDS and abs(near[0][1] - stamp) < _OTHER_CLOCK_SECONDS:
        return near[0][2]
    if min(abs(item[1] - stamp) for item in near) > _OTHER_CLOCK_SECONDS:
        # Some programs write all measurements together, away from their samples.
        near = stream.offsets
    return min(near, key=lambda item: abs(item[1] - stamp))[2]


def _local(stream: XdfStream, position: int, stamp: float) -> float:
    return stamp + _offset(stream, position, stamp)


def _is_markers(stream: XdfStream) -> bool:
    return is_markers(stream.sfreq, stream.sample_format, stream.kind, stream.n_channels)


def _answers_to(stream: XdfStream, wanted: str) -> bool:
    return wanted in (stream.name, str(stream.id), stream.info.findtext("source_id"), stream.info.findtext("uid"))


def _listing(streams: list[XdfStream]) -> str:
    return "".join(
        f"\n  {item.id}: {item.name} ({item.kind or 'no type'}, {item.n_channels} channels, "
        f"{item.sfreq:g} Hz, {item.n_samples} samples)"
        for item in streams
    )


def _choose_signal(path: Path, streams: list[XdfStream], wanted: str | None, sfreq: float | None) -> XdfStream:
    usable = [
        item
        for item in streams
        if is_signal(item.sfreq or sfreq or 0, item.sample_format, item.kind)
        and not _is_markers(item)
        and item.n_samples > 1
    ]
    if wanted is None:
        candidates = [item for item in usable if brain_rank(item.kind)]
        candidates = [item for item in candidates if item.sfreq] or candidates
    else:
        candidates = [item for item in usable if _answers_to(item, wanted)]
    best = [item for item in candidates if brain_rank(item.kind) == max(brain_rank(c.kind) for c in candidates)]
    if len(best) == 1:
        return best[0]
    if not usable:
        raise InputError(
            f"{path} holds no regularly sampled signal with data.{_listing(streams)}",
            "Check that the EEG stream was recorded and the file copied whole. For a stream of 0 Hz, give --sfreq.",
        )
    problem = f"{len(best)} streams that could be the one" if best else f"no signal stream called {wanted or 'EEG'}"
    raise InputError(f"{path} has {problem}:{_listing(best or streams)}", "Give its name or number with --stream.")


def _choose_markers(path: Path, streams: list[XdfStream], wanted: str | None) -> list[XdfStream]:
    chosen = [item for item in streams if _is_markers(item) and (wanted is None or _answers_to(item, wanted))]
    if wanted is not None and not chosen:
        raise InputError(
            f"{path} has no marker stream called {wanted}:{_listing(streams)}",
            "Give its name or number with --markers, or leave that out to use them all.",
        )
    return chosen


def _source_names(streams: list[XdfStream], events: dict[int, list[_Event]]) -> list[str]:
    """Streams of one name are one sender that was started anew, unless they overlap in time."""
    spans = {
        item.id: [_local(item, event.position, event.stamp) for event in (own[0], own[-1])]
        for item in streams
        if (own := events[item.id])
    }

    def has_twin(stream: XdfStream) -> bool:
        return stream.id in spans and any(
            spans[other.id][0] <= spans[stream.id][1] and spans[stream.id][0] <= spans[other.id][1]
            for other in streams
            if other.name == stream.name and other.id != stream.id and other.id in spans
        )

    return [f"{item.name} (number {item.id})" if has_twin(item) else item.name or str(item.id) for item in streams]

"""A stretch of a stored input, as an input of its own."""

from collections.abc import Iterator
from dataclasses import replace

from syncscope.stream.chunks import Chunk
from syncscope.stream.input import Input


class Excerpt(Input):
    """The samples from `start` up to `stop`, without markers. Channels that were excluded before stay so."""

    def __init__(self, whole: Input, start: int, stop: int) -> None:
        header = whole.wait_for_header()
        spans = tuple(
            replace(span, start=max(0, span.start - start), stop=span.stop - start)
            for span in header.metadata.bad_spans
            if span.stop > start
        )
        self.header = replace(header, metadata=replace(header.metadata, bad_spans=spans))
        self.n_samples = min(stop, whole.n_samples) - start
        self.controls = tuple(replace(item, position=max(0, item.position - start)) for item in whole.controls or ())
        self._whole, self._chunks = whole, _between(whole.chunks(), start, stop)

    def read(self) -> Chunk | None:
        chunk = next(self._chunks, None)
        self.finished = chunk is None
        return chunk

    def close(self) -> None:
        self._whole.close()


def _between(chunks: Iterator[Chunk], start: int, stop: int) -> Iterator[Chunk]:
    position = 0
    for chunk in chunks:
        own = slice(max(0, start - position), stop - position)
        if len(chunk.stamps[own]):
            yield Chunk(chunk.data[:, own], chunk.stamps[own], (), chunk.clock_offset)
        if (position := position + len(chunk.stamps)) >= stop:
            return

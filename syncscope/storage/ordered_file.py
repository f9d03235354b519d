"""A file for HDF5 that is still readable after a crash or a full disk."""

import io
import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

_PAUSE_SECONDS = 0.05
_PAGE_BYTES = 1 << 13


class OrderedFile(io.RawIOBase):
    """Holds writes back until `commit`, then makes all additions before it changes anything in place.

    HDF5 writes its pointers and what they point to in any order. In this order, the file never
    points at something that is not there yet, and a disk that fills up leaves it as it last was.

    On Windows, another program's lock on the file makes access fail. It is tried again for as long
    as `may_wait`, which is given the seconds waited so far, allows.
    """

    def __init__(self, path: Path, may_wait: Callable[[float], bool]) -> None:
        self._may_wait = may_wait
        self._file = path.open("w+b", buffering=0)
        self._held: list[tuple[int, bytes]] = []
        self._by_page: dict[int, list[int]] = {}
        """Which of them touch each page, since a large run holds thousands."""
        self._position = 0
        self._size = 0
        self._committed = 0

    def commit(self) -> None:
        if self._size > self._committed:
            addition = bytearray(self._size - self._committed)
            self._overlay(memoryview(addition), self._committed)
            self._put(self._committed, addition)
        before, self._committed = self._committed, self._size
        changes = [(start, content[: before - start]) for start, content in self._held if start < before]
        self._held, self._by_page = [], {}
        # The superblock, which tells the file's length, comes first; then indexes before the sizes that use them.
        for start, content in sorted(changes, key=lambda change: (change[0] > 0, change[1][:1] == b"\x01")):
            self._put(start, content)

    def write(self, content: bytes) -> int:  # type: ignore[override]
        content = bytes(content)
        end = self._position + len(content)
        # Later writes replace earlier ones wholly, so that their order no longer matters.
        for index in self._held_near(self._position, end):
            start, earlier = self._held[index]
            if start < end and self._position < start + len(earlier):
                merged = bytearray(earlier)
                _copy_overlap(memoryview(merged), start, content, self._position)
                self._held[index] = start, bytes(merged)
        for page in _pages(self._position, end):
            self._by_page.setdefault(page, []).append(len(self._held))
        self._held.append((self._position, content))
        self._position, self._size = end, max(self._size, end)
        return len(content)

    def readinto(self, buffer: bytearray) -> int:  # type: ignore[override]
        view = memoryview(buffer).cast("B")
        self._file.seek(self._position)
        stored = self._when_unlocked(self._file.read, len(view)) or b""
        view[:] = stored.ljust(len(view), b"\0")
        self._overlay(view, self._position)
        self._position += len(view)
        return len(view)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def truncate(self, size: int | None = None) -> int:
        self._size = max(self._size, size or 0)
        return self._size

    def let_go(self) -> None:
        self._file.close()

    def resume(self, path: Path) -> None:
        self._file = path.open("r+b", buffering=0)

    def close(self) -> None:
        self._file.close()
        super().close()

    def _held_near(self, start: int, stop: int) -> set[int]:
        return {index for page in _pages(start, stop) for index in self._by_page.get(page, ())}

    def _overlay(self, view: memoryview, at: int) -> None:
        for index in self._held_near(at, at + len(view)):
            start, content = self._held[index]
            _copy_overlap(view, at, content, start)

    def _put(self, start: int, content: bytes | bytearray) -> None:
        self._file.seek(start)
        view = memoryview(content)
        while view:
            view = view[self._when_unlocked(self._file.write, view) :]

    def _when_unlocked(self, access: Callable[[Any], Any], argument: Any) -> Any:
        started = time.monotonic()
        while True:
            try:
                return access(argument)
            except PermissionError:
                if not self._may_wait(time.monotonic() - started):
                    raise
                time.sleep(_PAUSE_SECONDS)


def _pages(start: int, stop: int) -> range:
    return range(start // _PAGE_BYTES, stop // _PAGE_BYTES + 1)


def _copy_overlap(target: memoryview, target_start: int, source: bytes, source_start: int) -> None:
    first, stop = max(target_start, source_start), min(target_start + len(target), source_start + len(source))
    if first < stop:
        target[first - target_start : stop - target_start] = source[first - source_start : stop - source_start]

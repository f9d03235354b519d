"""The threads that write a run's input and its results: one each, so that the results cannot hold the input up."""

import contextlib
import queue
import shutil
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from pathlib import Path

from syncscope.core.events import Marker
from syncscope.core.frame import Frame
from syncscope.core.layout import Layout
from syncscope.core.setting_change import SettingChange
from syncscope.storage.folder import INPUT_FILE, RESULTS_FILE
from syncscope.storage.results_writer import ResultsWriter
from syncscope.storage.thinning import Thinning
from syncscope.storage.xdf_writer import XdfWriter
from syncscope.stream.chunks import Chunk, Header

_FLUSH_SECONDS = 0.75
_MOST_FRAMES_A_WRITE = 200
_MOST_BYTES_A_WRITE = 32e6
_SPARE_BYTES = 200e6
_MOST_BYTES_WAITING = 500e6
_LOCK_SECONDS = 10.0
"""How long the end of a run, or a replay, waits for another program to let go of a file."""
Item = Frame | Marker | str
"""A text is a notice."""
Step = Callable[[ResultsWriter], None]
"""Something to write once all before it is written."""


class WritingThread(ABC):
    def __init__(self, folder: Path, writer: XdfWriter | ResultsWriter, name: str) -> None:
        self.folder = folder
        self.failure = ""
        self._writer: XdfWriter | ResultsWriter | None = writer
        self._name = name
        self._writing = threading.Lock()
        self._thread = threading.Thread(target=self._write_all, name=name, daemon=True)
        self._thread.start()

    @contextlib.contextmanager
    def file_closed(self) -> Iterator[None]:
        """Meanwhile the file may be moved, and `folder` set to its new place. What comes waits in memory."""
        with self._writing:
            if self._writer:
                self._writer.let_go()
            try:
                yield
            finally:
                try:
                    if self._writer:
                        self._writer.resume(self.folder)
                except OSError as error:
                    self._fail(error)

    @abstractmethod
    def _write_all(self) -> None: ...

    def _close_file(self) -> None:
        with self._writing:
            try:
                if self._writer:
                    self._writer.close()
            except OSError as error:
                self._fail(error)
            self._writer = None

    def _fail(self, error: OSError) -> None:
        self.failure = self.failure or f"{self._name} cannot be written: {error.strerror or error}"
        writer, self._writer = self._writer, None
        with contextlib.suppress(OSError, ValueError):
            if isinstance(writer, ResultsWriter):
                writer.close(commit=False)
            elif writer:
                writer.close()


class InputThread(WritingThread):
    def __init__(self, folder: Path, header: Header) -> None:
        self.queue: queue.SimpleQueue[Chunk | None] = queue.SimpleQueue()
        super().__init__(folder, XdfWriter(folder / INPUT_FILE, header), INPUT_FILE)

    def close(self) -> None:
        self.queue.put(None)
        self._thread.join()

    def _write_all(self) -> None:
        for chunk in iter(self.queue.get, None):
            with self._writing:
                try:
                    if isinstance(self._writer, XdfWriter):
                        self._writer.write(chunk)
                except OSError as error:
                    self._fail(error)
        self._close_file()


class ResultsThread(WritingThread):
    """Beside a `live` input, it never makes the analysis wait, and leaves the last of the disk to the input.

    With a `thinning` the run is compact. What it leaves out never waits in memory.
    """

    def __init__(self, folder: Path, layout: Layout, thinning: Thinning | None, *, sham: bool, live: bool) -> None:
        self.locked = False
        self._queue: queue.SimpleQueue[Item | Step | None] = queue.SimpleQueue()
        self._live, self._thinning = live, thinning
        self._size_up(layout)
        self._awaited = True
        """Whether the analysis stands still for as long as the results do."""
        writer = ResultsWriter(folder, layout, sham=sham, compact=thinning is not None, may_wait=self._may_wait)
        self._awaited = not live
        self._told: set[str] = set()
        self._written = threading.Event()
        super().__init__(folder, writer, RESULTS_FILE)

    def put(self, item: Item) -> None:
        self._queue.put(self._thinning.thinned(item) if self._thinning and isinstance(item, Frame) else item)

    def change(self, layout: Layout, thinning: Thinning | None, change: SettingChange) -> None:
        self._complete_last_frame()
        self._queue.put(lambda writer: writer.change(layout, change))
        self._thinning = thinning
        self._size_up(layout)

    def wait_for_room(self) -> None:
        while self._queue.qsize() > self._batch and self._thread.is_alive():
            self._written.wait(0.1)
            self._written.clear()

    def close(self) -> None:
        self._awaited = True
        self._complete_last_frame()
        self._queue.put(None)
        self._thread.join()

    def _complete_last_frame(self) -> None:
        if self._thinning and (rest := self._thinning.rest()):
            self._queue.put(lambda writer: writer.complete(rest))

    def _size_up(self, layout: Layout) -> None:
        share = self._thinning.share if self._thinning else 1
        self._frame_bytes = 8 * len(layout.nodes) ** 2 * len(layout.series) * share + 2000
        self._batch = int(max(1, min(_MOST_FRAMES_A_WRITE, _MOST_BYTES_A_WRITE // self._frame_bytes)))

    def _may_wait(self, waited: float) -> bool:
        self.locked = waited > _FLUSH_SECONDS
        if self._awaited:
            return waited < _LOCK_SECONDS
        return self._queue.qsize() * self._frame_bytes < _MOST_BYTES_WAITING

    def _write_all(self) -> None:
        held: list[Item] = []
        due, closing = time.monotonic() + _FLUSH_SECONDS, False
        while not closing:
            step = None
            with contextlib.suppress(queue.Empty):
                item = self._queue.get(timeout=max(0.0, due - time.monotonic()))
                if item is None:
                    closing = True
                elif callable(item):
                    step = item
                elif not (isinstance(item, str) and item in self._told):
                    held.append(item)
                    self._told.update([item] if isinstance(item, str) else [])
            if closing or step or len(held) >= self._batch or time.monotonic() >= due:
                with self._writing:
                    self._write(held, step)
                held, due, self.locked = [], time.monotonic() + _FLUSH_SECONDS, False
                self._written.set()
        self._close_file()

    def _write(self, items: list[Item], step: Step | None) -> None:
        if not (items or step) or not isinstance(self._writer, ResultsWriter):
            return
        try:
            self._writer.write(
                [item for item in items if isinstance(item, Frame)],
                [item for item in items if isinstance(item, Marker)],
                [item for item in items if isinstance(item, str)],
            )
            if step:
                step(self._writer)
            # Results can be computed again, so the last of the disk is kept for the input.
            if self._live and shutil.disk_usage(self.folder).free < _SPARE_BYTES:
                raise OSError(0, "the disk is almost full, and the rest is kept for the input")
        except OSError as error:
            self._fail(error)

"""The run folder: the settings, the input as received, and every result."""

import contextlib
import queue
import shutil
import threading
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from syncscope.core.errors import RunError
from syncscope.core.events import Marker
from syncscope.core.frame import Frame
from syncscope.core.layout import Layout
from syncscope.core.status import Status
from syncscope.outputs.base import Output
from syncscope.settings import Settings
from syncscope.settings.files import write_settings
from syncscope.storage.datasets import TRIALS_FILE, save_dataset
from syncscope.storage.folder import INPUT_FILE, RESULTS_FILE, remove_earlier_run
from syncscope.storage.results_writer import ResultsWriter
from syncscope.storage.xdf_writer import XdfWriter
from syncscope.stream.chunks import Chunk, Header

_FLUSH_SECONDS = 0.75
_MOST_FRAMES_A_WRITE = 200
_MOST_BYTES_A_WRITE = 32e6
_SPARE_BYTES = 200e6
_MOST_BYTES_WAITING = 500e6
_LOCK_SECONDS = 10.0
"""How long the end of a run, or a replay, waits for another program to let go of a file."""


class RunFolder(Output):
    """Writes from threads of its own, and drops nothing. A live run has an `input.xdf`; a replay, an `origin`.

    If the sender comes back different, what follows goes into `part-2`, `part-3` and so on.
    """

    def __init__(self, folder: Path, origin: Mapping[str, Any] | None = None) -> None:
        self._folder = folder
        self._origin = origin
        self._parts = 0
        self._part: _Part | None = None
        self._failure = ""
        self._unsaved_trials: Any = None

    def on_start(self, header: Header, settings: Settings, layout: Layout) -> None:
        self._end_part()
        self._parts += 1
        folder = self._folder if self._parts == 1 else self._folder / f"part-{self._parts}"
        try:
            if self._parts == 1:
                remove_earlier_run(folder)
            folder.mkdir(parents=True, exist_ok=True)
            write_settings(folder, settings, self._origin or {"live": header.name})
            self._part = _Part(folder, header if self._origin is None else None, layout, sham=bool(settings.sham))
        except OSError as error:
            if self._parts == 1:
                raise RunError(
                    f"{folder} cannot be written: {error.strerror}.", "Free some space, or give another --out."
                ) from error
            self._failure = f"{folder} cannot be written: {error.strerror}"

    def on_chunk(self, chunk: Chunk) -> None:
        if self._part and self._origin is None:
            self._part.chunks.put(chunk)

    def on_frame(self, frame: Frame) -> None:
        self._put(frame)
        if self._origin is not None and self._part:
            # A replay can wait for the disk, and must not fill the memory.
            self._part.wait_for_room()

    def on_marker(self, marker: Marker) -> None:
        self._put(marker)

    def on_trials(self, estimate: Any) -> None:
        if part := self._part:
            try:
                save_dataset(estimate, part.folder / TRIALS_FILE)
                self._unsaved_trials = None
            except RunError:
                # Windows replaces no file that a reader has open. Each estimate holds all the trials so far.
                self._unsaved_trials = estimate

    def on_status(self, status: Status) -> None:
        for notice in status.notices:
            self._put(notice)

    def describe(self) -> str:
        failure = (self._part and self._part.failure) or self._failure
        if failure:
            return f"RECORDING FAILED: {failure}"
        if not self._part:
            return ""
        if self._part.locked or self._unsaved_trials is not None:
            name = RESULTS_FILE if self._part.locked else TRIALS_FILE
            return f"recording to {self._part.folder}; {name} cannot be written (close what has it open); retrying"
        return f"recording to {self._part.folder}"

    def close(self) -> None:
        self._end_part()
        if self._failure:
            raise RunError(
                f"the run folder is incomplete: {self._failure}.",
                "What was written before that is intact. Next time, free some space, or close what has the file open.",
            )

    def _put(self, item: Frame | Marker | str) -> None:
        if self._part:
            self._part.queue.put(item)

    def _end_part(self) -> None:
        if self._part:
            self._part.close()
            if self._unsaved_trials is not None:
                estimate, self._unsaved_trials = self._unsaved_trials, None
                try:
                    save_dataset(estimate, self._part.folder / TRIALS_FILE)
                except RunError as error:
                    self._failure = error.cause.rstrip(".")
            self._failure, self._part = self._failure or self._part.failure, None


class _Part:
    """The input has its own thread, so that nothing that holds the results up can put it at risk."""

    def __init__(self, folder: Path, header: Header | None, layout: Layout, *, sham: bool) -> None:
        self.folder = folder
        self.failure = ""
        self.locked = False
        self.chunks: queue.SimpleQueue[Chunk | None] = queue.SimpleQueue()
        self.queue: queue.SimpleQueue[Frame | Marker | str | None] = queue.SimpleQueue()
        self._frame_bytes = 8 * len(layout.nodes) ** 2 * len(layout.series) + 2000
        self._batch = int(max(1, min(_MOST_FRAMES_A_WRITE, _MOST_BYTES_A_WRITE // self._frame_bytes)))
        self._awaited = True
        """Whether the analysis stands still for as long as the results do."""
        self._input = XdfWriter(folder / INPUT_FILE, header) if header else None
        self._results: ResultsWriter | None = ResultsWriter(folder, layout, sham=sham, may_wait=self._may_wait)
        self._awaited = header is None
        self._told: set[str] = set()
        self._written = threading.Event()
        self._thread = threading.Thread(target=self._write_all, name="results", daemon=True)
        self._input_thread = threading.Thread(target=self._write_input, name="input", daemon=True)
        self._thread.start()
        self._input_thread.start()

    def wait_for_room(self) -> None:
        while self.queue.qsize() > self._batch and self._thread.is_alive():
            self._written.wait(0.1)
            self._written.clear()

    def close(self) -> None:
        self._awaited = True
        self.chunks.put(None)
        self.queue.put(None)
        self._input_thread.join()
        self._thread.join()

    def _may_wait(self, waited: float) -> bool:
        self.locked = waited > _FLUSH_SECONDS
        if self._awaited:
            return waited < _LOCK_SECONDS
        return self.queue.qsize() * self._frame_bytes < _MOST_BYTES_WAITING

    def _write_input(self) -> None:
        chunks = iter(self.chunks.get, None)
        try:
            if self._input:
                with contextlib.closing(self._input):
                    for chunk in chunks:
                        self._input.write(chunk)
        except OSError as error:
            self.failure, self._input = f"{INPUT_FILE} cannot be written: {error.strerror}", None
        for _ in chunks:
            pass

    def _write_all(self) -> None:
        held: list[Frame | Marker | str] = []
        due, closing = time.monotonic() + _FLUSH_SECONDS, False
        while not closing:
            with contextlib.suppress(queue.Empty):
                item = self.queue.get(timeout=max(0.0, due - time.monotonic()))
                if item is None:
                    closing = True
                elif not (isinstance(item, str) and item in self._told):
                    held.append(item)
                    self._told.update([item] if isinstance(item, str) else [])
            if closing or len(held) >= self._batch or time.monotonic() >= due:
                self._write_results(held)
                held, due, self.locked = [], time.monotonic() + _FLUSH_SECONDS, False
                self._written.set()
        try:
            if self._results:
                self._results.close()
        except OSError as error:
            self.failure = self.failure or f"{RESULTS_FILE} cannot be written: {error.strerror}"

    def _write_results(self, items: list[Frame | Marker | str]) -> None:
        if not items or self._results is None:
            return
        try:
            self._results.write(
                [item for item in items if isinstance(item, Frame)],
                [item for item in items if isinstance(item, Marker)],
                [item for item in items if isinstance(item, str)],
            )
            # Results can be computed again, so the last of the disk is kept for the input.
            if self._input and shutil.disk_usage(self.folder).free < _SPARE_BYTES:
                raise OSError(0, "the disk is almost full, and the rest is kept for the input")
        except OSError as error:
            self.failure = self.failure or f"{RESULTS_FILE} cannot be written: {error.strerror or error}"
            self._results.close(commit=False)
            self._results = None

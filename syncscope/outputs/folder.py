"""The run folder: the settings, the input as received, and every result."""

import contextlib
import os
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from syncscope.core.errors import RunError
from syncscope.core.events import Marker
from syncscope.core.frame import Frame
from syncscope.core.layout import Layout
from syncscope.core.setting_change import SettingChange
from syncscope.core.status import Status
from syncscope.outputs.base import Output
from syncscope.outputs.writing_threads import InputThread, Item, ResultsThread
from syncscope.settings import Settings
from syncscope.settings.destinations import Store
from syncscope.settings.files import write_settings
from syncscope.storage.datasets import TRIALS_FILE, save_dataset
from syncscope.storage.folder import RESULTS_FILE, move_run, remove_earlier_run
from syncscope.storage.thinning import Thinning
from syncscope.stream.chunks import Chunk, Header

FAILED = "RECORDING FAILED"
"""How the status of a failed recording begins."""


class RunFolder(Output):
    """Writes from threads of its own, and drops nothing. A live run has an `input.xdf`; a replay, an `origin`.

    If the sender comes back different, what follows goes into `part-2`, `part-3` and so on. So do the results
    after a change to other nodes, while the input goes on where it was.
    """

    def __init__(self, folder: Path, origin: Mapping[str, Any] | None = None, store: Store | None = None) -> None:
        self._folder = folder
        self._compact = store == "compact"
        self._origin = origin
        self._parts = 0
        self._input_part = Path()
        """Where the present input began, within the folder."""
        self._input: InputThread | None = None
        self._results: ResultsThread | None = None
        self._in_place = threading.RLock()
        """Held while files are made, and while they are moved."""
        self._failure = ""
        self._unsaved_trials: Any = None

    def on_start(self, header: Header, settings: Settings, layout: Layout) -> None:
        with self._in_place:
            self._end_input()
            folder = self._next_part()
            self._input_part = folder.relative_to(self._folder)
            try:
                if self._parts == 1:
                    remove_earlier_run(folder)
                self._begin_results(folder, settings, layout, self._origin or {"live": header.name})
                if self._origin is None:
                    self._input = InputThread(folder, header)
            except OSError as error:
                if self._parts == 1:
                    raise RunError(
                        f"{folder} cannot be written: {error.strerror}.", "Free some space, or give another --out."
                    ) from error
                self._failure = f"{folder} cannot be written: {error.strerror}"

    def on_change(self, settings: Settings, layout: Layout, change: SettingChange) -> None:
        if self._results and _space_of(settings, layout) != self._space:
            with self._in_place:
                self._end_results()
                folder = self._next_part()
                whole = Path(os.path.relpath(self._folder / self._input_part, folder)).as_posix()
                try:
                    self._begin_results(folder, settings, layout, {"continues": whole})
                except OSError as error:
                    self._failure = f"{folder} cannot be written: {error.strerror}"
        if self._results:
            self._results.change(layout, self._thinning_for(layout), change)

    def on_chunk(self, chunk: Chunk) -> None:
        if self._input:
            self._input.queue.put(chunk)

    def on_frame(self, frame: Frame) -> None:
        self._put(frame)
        if self._origin is not None and self._results:
            # A replay can wait for the disk, and must not fill the memory.
            self._results.wait_for_room()

    def on_marker(self, marker: Marker) -> None:
        self._put(marker)

    def on_trials(self, estimate: Any) -> None:
        with self._in_place:
            if self._results:
                try:
                    save_dataset(estimate, self._folder / self._input_part / TRIALS_FILE)
                    self._unsaved_trials = None
                except RunError:
                    # Windows replaces no file that a reader has open. Each estimate holds all the trials so far.
                    self._unsaved_trials = estimate

    def on_status(self, status: Status) -> None:
        for notice in status.notices:
            self._put(notice)

    @property
    def problem(self) -> str:
        """Why the recording has failed, if it has."""
        return next((thread.failure for thread in self._threads if thread.failure), self._failure)

    def describe(self) -> str:
        if problem := self.problem:
            return f"{FAILED}: {problem}"
        if not (results := self._results):
            return ""
        folder = self._folder / self._input_part
        if results.locked or self._unsaved_trials is not None:
            name = RESULTS_FILE if results.locked else TRIALS_FILE
            return f"recording to {folder}; {name} cannot be written (close what has it open); retrying"
        return f"recording to {folder}"

    def move_to(self, folder: Path) -> None:
        """From any thread, also while it writes. After an `OSError` all is where it was."""
        with self._in_place, contextlib.ExitStack() as stack:
            for thread in self._threads:
                stack.enter_context(thread.file_closed())
            move_run(self._folder, folder)
            for thread in self._threads:
                thread.folder = folder / thread.folder.relative_to(self._folder)
            self._folder = folder

    def close(self) -> None:
        with self._in_place:
            self._end_input()
        if self._failure:
            raise RunError(
                f"the run folder is incomplete: {self._failure}.",
                "What was written before that is intact. Next time, free some space, or close what has the file open.",
            )

    @property
    def _threads(self) -> list[InputThread | ResultsThread]:
        return [thread for thread in (self._input, self._results) if thread]

    def _put(self, item: Item) -> None:
        if self._results:
            self._results.put(item)

    def _thinning_for(self, layout: Layout) -> Thinning | None:
        return Thinning(layout) if self._compact else None

    def _next_part(self) -> Path:
        self._parts += 1
        return self._folder if self._parts == 1 else self._folder / f"part-{self._parts}"

    def _begin_results(self, folder: Path, settings: Settings, layout: Layout, origin: Mapping[str, Any]) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        write_settings(folder, settings, origin, compact=self._compact)
        self._space = _space_of(settings, layout)
        self._results = ResultsThread(
            folder, layout, self._thinning_for(layout), sham=bool(settings.sham), live=self._origin is None
        )

    def _end_results(self) -> None:
        if self._results:
            self._results.close()
            self._failure, self._results = self._failure or self._results.failure, None

    def _end_input(self) -> None:
        if self._input:
            self._input.close()
            self._failure, self._input = self._failure or self._input.failure, None
        self._end_results()
        if self._unsaved_trials is not None:
            estimate, self._unsaved_trials = self._unsaved_trials, None
            try:
                save_dataset(estimate, self._folder / self._input_part / TRIALS_FILE)
            except RunError as error:
                self._failure = error.cause.rstrip(".")


def _space_of(settings: Settings, layout: Layout) -> tuple[object, ...]:
    """What one `results.h5` has only one of."""
    return layout.nodes, layout.units, settings.source

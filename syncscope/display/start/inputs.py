"""The choice of input: a stream, a device, a recording or the demo."""

import os.path
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QFileDialog, QFormLayout, QHBoxLayout, QTabWidget, QVBoxLayout, QWidget

from syncscope.core.errors import InputError
from syncscope.display.editors import Line
from syncscope.display.settings_form import full_path
from syncscope.display.start.parts import Note, button
from syncscope.display.start.streams import StreamList
from syncscope.settings.files import SETTINGS_FILE
from syncscope.storage.folder import RESULTS_FILE

_BOARDS = ("synthetic", "cyton:/dev/ttyUSB0", "cyton_daisy:COM3", "ganglion:COM3", "muse_2", "muse_s", "unicorn")


class InputChooser(QWidget):
    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.tabs, self.streams = QTabWidget(), StreamList()
        self.board = Line("BOARD[:ADDRESS]", _BOARDS)
        self.file = Line("A recording, or a run folder")
        self.inner_stream, self.trigger = Line("Only if the file holds several"), Line("Found by itself")
        self.again = QCheckBox("Analyse this run again, with other settings or outputs")
        self.markers = Line("Found by itself", [])
        self._markers_row = _page(("Markers", self.markers))
        self.wait = QCheckBox("Hold the first block until I press Begin")
        self.wait.setChecked(True)
        self.wait.toggled.connect(self.changed)
        self.open_file, self.open_folder = button("Open a file…", self._ask_file), button("Open a run…", self._ask_run)
        row = QHBoxLayout(buttons := QWidget())
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self.open_file)
        row.addWidget(self.open_folder)
        self.device = _page(
            Note("A headset without an LSL program, read through BrainFlow. The synthetic board needs no hardware."),
            ("Board", self.board),
        )
        self.recording = _page(buttons, self.file, self.again, ("Stream", self.inner_stream), ("Markers", self.trigger))
        self.demo = _page(Note("A simulated brain with four planted couplings. It needs no amplifier."))
        pages = {"S&treams": self.streams, "&Device": self.device, "&Recording": self.recording, "D&emo": self.demo}
        for title, page in pages.items():
            self.tabs.addTab(page, title)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self.tabs, 1)
        column.addWidget(self._markers_row)
        column.addWidget(self.wait)
        self.streams.markers_found.connect(self.markers.offer)
        for part in (self.streams, self.board, self.file, self.inner_stream, self.trigger, self.markers):
            part.changed.connect(self._changed)
        self.tabs.currentChanged.connect(self._changed)
        self.again.toggled.connect(self._changed)
        self._changed()

    @property
    def is_demo(self) -> bool:
        return self.tabs.currentWidget() is self.demo

    @property
    def run_folder(self) -> Path | None:
        """The stored run that is chosen, if one is."""
        path = self._path()
        return path if self.tabs.currentWidget() is self.recording and path and _holds(path, SETTINGS_FILE) else None

    @property
    def as_stored(self) -> bool:
        """Whether stored results are shown, to which no setting applies."""
        return self.run_folder is not None and not self.again.isChecked()

    def arguments(self, *, has_blocks: bool) -> list[str]:
        """The command and the flags of its input."""
        can_wait = has_blocks and self.tabs.currentWidget() is not self.recording
        self.wait.setVisible(can_wait)
        return self._source() + ["--wait"] * (can_wait and self.wait.isChecked())

    def _source(self) -> list[str]:
        page = self.tabs.currentWidget()
        if page is self.demo:
            return ["demo"]
        if page is self.streams:
            return ["monitor", *_flags("--stream", self.streams.chosen()), *_flags("--markers", self.markers.items())]
        if page is self.device:
            if not self.board.items():
                raise InputError("no board is chosen.", "Choose one from the list, or type its name in BrainFlow.")
            return ["monitor", *_flags("--device", self.board.items()), *_flags("--markers", self.markers.items())]
        if (path := self._path()) is None:
            raise InputError("no recording is chosen.", "Open a file or a run.")
        within = [*_flags("--stream", self.inner_stream.items()), *_flags("--markers", self.trigger.items())]
        return ["replay", str(path), "--display", *([] if self.as_stored else within)]

    def open(self, path: Path) -> None:
        """A run's own files stand for the run, whose settings and markers would otherwise be left out."""
        if path.name in (SETTINGS_FILE, RESULTS_FILE) and _holds(path.parent, SETTINGS_FILE):
            path = path.parent
        self.file.show_items([str(path)])
        self.tabs.setCurrentWidget(self.recording)

    def _path(self) -> Path | None:
        return next((full_path(Path(text)) for text in self.file.items()), None)

    def _changed(self) -> None:
        self._markers_row.setVisible(self.tabs.currentWidget() in (self.streams, self.device))
        self.again.setVisible(self.run_folder is not None)
        for line in (self.inner_stream, self.trigger):
            line.setEnabled(not self.as_stored)
        self.changed.emit()

    def _ask_file(self) -> None:
        if name := QFileDialog.getOpenFileName(self, "Open a recording")[0]:
            self.open(Path(name))

    def _ask_run(self) -> None:
        if name := QFileDialog.getExistingDirectory(self, "Open a run folder, or a recording that is a folder"):
            self.open(Path(name))


def _holds(folder: Path, name: str) -> bool:
    """`Path.is_file` raises for some of what can be typed, such as a name that is too long."""
    return os.path.isfile(folder / name)  # noqa: PTH113


def _flags(flag: str, values: list[str]) -> list[str]:
    return [part for value in values for part in (flag, value)]


def _page(*rows: QWidget | tuple[str, QWidget]) -> QWidget:
    form = QFormLayout(page := QWidget())
    form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    for row in rows:
        if isinstance(row, tuple):
            form.addRow(*row)
        else:
            form.addRow(row)
    return page

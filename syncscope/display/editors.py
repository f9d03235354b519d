"""One widget for each kind of setting. Each shows and gives the items that the setting's flag takes."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from html import escape

from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFileDialog,
    QGridLayout,
    QLineEdit,
    QPlainTextEdit,
    QToolButton,
    QWidget,
)

from syncscope.settings import parsing

_TICKS_IN_A_ROW = 5


def tip(text: str) -> str:
    """Qt wraps only the tips that it takes for HTML."""
    return f"<p>{escape(text)}</p>"


class Editor(QWidget):
    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.grid = QGridLayout(self)
        self.grid.setContentsMargins(0, 0, 0, 0)
        self.grid.setVerticalSpacing(2)

    @abstractmethod
    def items(self) -> list[str]:
        """Empty for the default."""

    @abstractmethod
    def show_items(self, items: Sequence[str]) -> None: ...


class Switch(Editor):
    def __init__(self, text: str) -> None:
        super().__init__()
        self.box = QCheckBox(text)
        # A long text is cut, rather than widening the form.
        self.box.setMinimumWidth(40)
        self.box.toggled.connect(self.changed)
        self.grid.addWidget(self.box)
        self.setFocusProxy(self.box)

    def items(self) -> list[str]:
        return ["true"] if self.box.isChecked() else []

    def show_items(self, items: Sequence[str]) -> None:
        self.box.setChecked(bool(items))


class Line(Editor):
    """Free text, with a list of usual values and a button for choosing a file where those help."""

    def __init__(self, hint: str, usual: Sequence[str] | None = None, browse: str = "") -> None:
        """`browse` is "file", "folder" or empty."""
        super().__init__()
        self.line = QLineEdit()
        holder: QWidget = self.line
        if usual is not None:
            holder = self.box = _Box()
            self.box.setLineEdit(self.line)
            self.box.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
            # Completing "5" to "50" would put words in the user's mouth.
            self.box.setCompleter(None)  # type: ignore[arg-type]
            self.offer(usual)
        self.line.setPlaceholderText(hint)
        self.line.textChanged.connect(self.changed)
        self.grid.addWidget(holder, 0, 0)
        self.setFocusProxy(holder)
        if browse:
            self.button = QToolButton()
            self.button.setText("…")
            self.button.setToolTip(f"Choose a {browse}")
            self.button.clicked.connect(lambda: self._browse(browse))
            self.grid.addWidget(self.button, 0, 1)

    def items(self) -> list[str]:
        return [text] if (text := self.line.text().strip()) else []

    def show_items(self, items: Sequence[str]) -> None:
        self.line.setText(", ".join(items))

    def offer(self, usual: Sequence[str]) -> None:
        """What is typed stays."""
        if list(usual) != [self.box.itemText(k) for k in range(self.box.count())]:
            with QSignalBlocker(self):
                typed = self.line.text()
                self.box.clear()
                self.box.addItems(list(usual))
                self.box.setCurrentIndex(-1)
                self.line.setText(typed)

    def _browse(self, kind: str) -> None:
        if name := QFileDialog.getExistingDirectory(self) if kind == "folder" else QFileDialog.getOpenFileName(self)[0]:
            self.line.setText(name)


class Choice(Editor):
    def __init__(self, values: Sequence[str], unset: str = "") -> None:
        """`unset` names the choice of none of them, if there is one."""
        super().__init__()
        self._unset = unset
        self.box = _Box()
        self.box.addItems([unset, *values] if unset else list(values))
        self.box.currentIndexChanged.connect(self.changed)
        self.grid.addWidget(self.box)
        self.setFocusProxy(self.box)

    def items(self) -> list[str]:
        return [] if (text := self.box.currentText()) == self._unset else [text]

    def show_items(self, items: Sequence[str]) -> None:
        self.box.setCurrentText(items[0] if items else self._unset)


class Lines(Editor):
    """One item on each line."""

    def __init__(self, hint: str) -> None:
        super().__init__()
        self.text = QPlainTextEdit(tabChangesFocus=True, placeholderText=hint)
        self.text.textChanged.connect(self._fit)
        self.text.textChanged.connect(self.changed)
        self.grid.addWidget(self.text)
        self.setFocusProxy(self.text)
        self._fit()

    def items(self) -> list[str]:
        return [line.strip() for line in self.text.toPlainText().split("\n") if line.strip()]

    def show_items(self, items: Sequence[str]) -> None:
        self.text.setPlainText("\n".join(items))

    def _fit(self) -> None:
        self.text.setFixedHeight(min(max(self.text.blockCount(), 2), 8) * self.fontMetrics().lineSpacing() + 14)


class Ticks(Editor):
    """A box for each known name, and perhaps a line for others."""

    def __init__(self, titles: Mapping[str, str], others: str = "") -> None:
        super().__init__()
        self._order: list[str] = []
        self.boxes = {name: QCheckBox(name.replace("&", "&&")) for name in titles}
        for k, (name, box) in enumerate(self.boxes.items()):
            box.setToolTip(tip(titles[name]))
            box.toggled.connect(self.changed)
            self.grid.addWidget(box, *divmod(k, _TICKS_IN_A_ROW))
        self.setFocusProxy(next(iter(self.boxes.values())))
        self.line = QLineEdit(self, placeholderText=others)
        self.line.textChanged.connect(self.changed)
        self.grid.addWidget(self.line, self.grid.rowCount(), 0, 1, _TICKS_IN_A_ROW)
        self.line.setHidden(not others)

    def items(self) -> list[str]:
        chosen = [name for name, box in self.boxes.items() if box.isChecked()]
        chosen += [item.replace(",", "\\,") for item in parsing.as_list(self.line.text())]
        # What was there keeps its place, since the first series is the one that is shown first.
        return sorted(chosen, key=lambda item: self._order.index(item) if item in self._order else len(self._order))

    def show_items(self, items: Sequence[str]) -> None:
        self._order = list(items)
        for name, box in self.boxes.items():
            box.setChecked(name in items)
        self.line.setText(", ".join(item for item in items if item not in self.boxes))


class _Box(QComboBox):
    def wheelEvent(self, event: QWheelEvent) -> None:
        """Scrolling down a form must not change what passes under the pointer."""
        event.ignore()

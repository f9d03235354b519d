"""Small widgets that the start window's panels share."""

from collections.abc import Callable

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QAbstractButton, QFrame, QLabel, QPushButton, QScrollArea, QSizePolicy, QWidget


class Note(QLabel):
    """Wrapped text, exactly as typed."""

    def __init__(self, text: str = "") -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setWordWrap(True)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        # A long path must not widen the window.
        policy = self.sizePolicy()
        policy.setHorizontalPolicy(QSizePolicy.Policy.Ignored)
        self.setSizePolicy(policy)
        self.setText(text)


def button(text: str, action: Callable[[], object]) -> QPushButton:
    made = QPushButton(text)
    made.clicked.connect(lambda: action())
    return made


def scrolling(widget: QWidget, unfolder: QAbstractButton) -> QScrollArea:
    """What `unfolder` brings out is scrolled into view."""
    area = QScrollArea()
    area.setWidgetResizable(True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setWidget(widget)

    def follow(unfolded: bool) -> None:
        # The area's range grows only once the layout has caught up.
        QTimer.singleShot(50, area, lambda: area.verticalScrollBar().setValue(unfolder.y() * unfolded))

    unfolder.toggled.connect(follow)
    return area

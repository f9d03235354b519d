"""The participant's screen: one bar, and nothing else."""

import math
from collections import deque

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QKeyEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from syncscope.core.frame import Feedback
from syncscope.display.canvas import repeating
from syncscope.display.theme import DARK
from syncscope.outputs.board import Board

_SCALE_FRAMES = 600


class ParticipantView(QWidget):
    """Shows what is fed back of the first rewarded feature, so that sham looks like the real thing.

    Up is always the goal. The bar is green while rewarded, and empty while the data is invalid.
    """

    def __init__(self, board: Board) -> None:
        super().__init__()
        self.setWindowTitle("Feedback")
        self.setCursor(Qt.CursorShape.BlankCursor)
        self.level = self.target = math.nan
        self.rewarded = False
        self._board = board
        self._seen: Feedback | None = None
        self._recent: deque[float] = deque(maxlen=_SCALE_FRAMES)
        self._timer = repeating(self, 15, self.refresh)

    def refresh(self) -> None:
        layout = self._board.layout
        feedback = None if self._board.status.state == "stale" else self._board.feedback
        if feedback is self._seen or layout is None or not layout.features:
            return
        self._seen, self.level, self.target, self.rewarded = feedback, math.nan, math.nan, False
        feature = next((item for item in layout.features if item.rule), layout.features[0])
        if feedback and (reading := feedback.features.get(feature.name)) and reading.valid:
            sign = -1 if feature.rule.strip().lower().startswith("down") else 1
            self._recent.append(sign * reading.value)
            centre, spread = np.mean(self._recent), np.std(self._recent) or 1.0
            self.level, self.target = (
                float(np.clip(0.5 + (sign * value - centre) / (5 * spread), 0.02, 1))
                for value in (reading.value, reading.target)
            )
            self.rewarded = reading.reward
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        well = QRectF(0.4 * self.width(), 0.1 * self.height(), 0.2 * self.width(), 0.8 * self.height())
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor("black"))
            painter.fillRect(well, QColor(DARK.panel))
            if not math.isnan(self.level):
                bar = well.adjusted(0, (1 - self.level) * well.height(), 0, 0)
                painter.fillRect(bar, QColor(DARK.good if self.rewarded else DARK.curves[0]))
            if not math.isnan(self.target):
                line = QRectF(well.left() - 20, well.bottom() - self.target * well.height() - 2, well.width() + 40, 4)
                painter.fillRect(line, QColor("white"))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.close()

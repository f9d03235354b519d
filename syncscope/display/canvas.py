"""What all the window's plots share."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np
from PySide6.QtCore import QObject, QPointF, QRectF, QSize, Qt, QTimer, Signal
from PySide6.QtGui import QColor, QFont, QFontMetrics, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QLabel, QSizePolicy, QWidget

from syncscope.display.theme import DARK, Theme, pg

pg.setConfigOptions(imageAxisOrder="row-major", antialias=False)
AnyWidget = TypeVar("AnyWidget", bound=QWidget)


def small_font(pixels: int = 11) -> QFont:
    font = QFont()
    font.setPixelSize(pixels)
    return font


def unfocused(widget: AnyWidget) -> AnyWidget:
    """Keys then go to the window's shortcuts, whatever was last clicked."""
    widget.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    return widget


def repeating(owner: QObject, milliseconds: int, action: Callable[[], object]) -> QTimer:
    timer = QTimer(owner)
    timer.timeout.connect(action)
    timer.start(milliseconds)
    return timer


class PlainLabel(QLabel):
    """Text exactly as typed, made smaller and then shortened rather than widening the window."""

    def __init__(self, pixels: int = 12, *, bold: bool = False) -> None:
        super().__init__()
        font = small_font(pixels)
        font.setBold(bold)
        self.setFont(font)
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.setFixedHeight(QFontMetrics(font).height() + 2)
        self.colour = ""

    def sizeHint(self) -> QSize:
        return QSize(100, self.height())

    minimumSizeHint = sizeHint

    def show_text(self, text: str, colour: str) -> None:
        if (text, colour) != (self.text(), self.colour):
            self.colour = colour
            self.setText(text)
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setPen(QColor(self.colour))
            font, needed = self.font(), max(1, self.fontMetrics().horizontalAdvance(self.text()))
            font.setPixelSize(
                max(
                    min(font.pixelSize(), 12),
                    min(font.pixelSize(), int(0.97 * font.pixelSize() * self.width() / needed)),
                )
            )
            painter.setFont(font)
            text = painter.fontMetrics().elidedText(
                self.text().replace("\n", " "), Qt.TextElideMode.ElideRight, self.width()
            )
            painter.drawText(self.rect(), self.alignment(), text)


class Notice(QLabel):
    """A coloured bar of wrapped, plain text, which is hidden while it has nothing to say."""

    clicked = Signal()

    def __init__(self) -> None:
        super().__init__(wordWrap=True, textFormat=Qt.TextFormat.PlainText)
        self.setFont(small_font(13))
        # A long path has nowhere to wrap, and must not widen the window.
        self.setMinimumWidth(1)
        self._colour = ""
        self.hide()

    def say(self, text: str, colour: str = DARK.warning) -> None:
        if colour != self._colour:
            self._colour = colour
            self.setStyleSheet(f"background: {colour}; color: black; padding: 3px 8px")
        self.setText(text)
        self.setVisible(bool(text))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.clicked.emit()


class Canvas(pg.PlotWidget):
    """A plot without menus or zoom. While it has nothing to draw, `message` says why."""

    def __init__(self, *, axes: bool = True) -> None:
        super().__init__(enableMenu=False)
        self.plot_item = self.getPlotItem()
        self.box = self.plot_item.getViewBox()
        self.box.setMouseEnabled(False, False)
        self.box.disableAutoRange()
        self.plot_item.hideButtons()
        self.message = ""
        self.theme = DARK
        for side in ("left", "bottom"):
            self.plot_item.showAxis(side, axes)
            self.plot_item.getAxis(side).setTickFont(small_font())
            self.plot_item.getAxis(side).enableAutoSIPrefix(False)
        self.setMinimumSize(160, 100)

    def set_theme(self, theme: Theme) -> None:
        self.theme = theme
        self.setBackground(theme.background)
        for side in ("left", "bottom"):
            self.plot_item.getAxis(side).setPen(theme.line)
            self.plot_item.getAxis(side).setTextPen(theme.faint)

    def say(self, message: str) -> None:
        self.message = message
        self.viewport().update()

    @abstractmethod
    def draw(self, scene: Any) -> None:
        """Takes a `Scene`, or in the signal check a `Signals`."""

    def annotate(self, painter: QPainter) -> None:
        """Draw text over the plot, in pixels. Unlike pyqtgraph's labels, this never reads it as HTML."""

    def to_pixels(self, points: np.ndarray | Sequence[Sequence[float]]) -> np.ndarray:
        origin, one = (self.box.mapViewToScene(QPointF(value, value)) for value in (0.0, 1.0))
        return np.asarray(points) * [one.x() - origin.x(), one.y() - origin.y()] + [origin.x(), origin.y()]

    def drawForeground(self, painter: QPainter, rect: QRectF) -> None:
        painter.setRenderHint(QPainter.RenderHint.TextAntialiasing)
        painter.setFont(small_font())
        self.annotate(painter)
        if self.message:
            painter.setFont(small_font(15))
            flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
            area = painter.boundingRect(self.box.sceneBoundingRect().adjusted(20, 0, -20, 0), flags, self.message)
            painter.fillRect(area.adjusted(-12, -8, 12, 8), QColor(self.theme.panel))
            painter.setPen(QColor(self.theme.text))
            painter.drawText(area, flags, self.message)

    def write(
        self, painter: QPainter, x: float, y: float, text: str, colour: str, anchor: float = 0.0, room: float = 1e4
    ) -> float:
        """Draw a line centred on `y`, with the share `anchor` of it left of `x`. Returns its width."""
        metrics = painter.fontMetrics()
        text = metrics.elidedText(text.replace("\n", " "), Qt.TextElideMode.ElideMiddle, int(room))
        width = metrics.horizontalAdvance(text)
        painter.setPen(QColor(colour))
        painter.drawText(QPointF(x - anchor * width, y + metrics.capHeight() / 2), text)
        return width

    def write_legend(self, painter: QPainter, legend: Sequence[tuple[str, str]]) -> None:
        """Texts in their colours, in a row above the plot."""
        area = self.box.sceneBoundingRect()
        x = area.left()
        for text, colour in legend:
            x += 14 + self.write(painter, x, area.top() - 9, text, colour, 0, max(area.right() - x, 0))

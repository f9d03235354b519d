"""Each channel's recent signal, coloured by its quality."""

from typing import Any

import numpy as np
from PySide6.QtCore import QRectF, Signal
from PySide6.QtGui import QColor, QPainter, QWheelEvent

from syncscope.core.events import Quality
from syncscope.display.canvas import Canvas, small_font
from syncscope.display.scene import Scene
from syncscope.display.theme import pg

_ROW_PIXELS = 14
_MOST_POINTS = 400
_STRIP_PIXELS = 10


class SignalView(Canvas):
    """A strip with every channel's quality, over as many traces as fit; the wheel scrolls through them."""

    channel_chosen = Signal(int)

    def __init__(self) -> None:
        super().__init__(axes=False)
        self.plot_item.layout.setContentsMargins(84, 30, 6, 2)
        self.box.invertY()
        self.curves = [pg.PlotCurveItem(connect="finite") for _ in range(3)]
        for curve in self.curves:
            self.addItem(curve)
        self.first = 0
        self.rows = range(0)
        self._scene: Scene | None = None
        self.scene().sigMouseClicked.connect(self._clicked)

    def draw(self, scene: Scene) -> None:
        self._scene, count = scene, len(scene.layout.channels)
        fitting = min(count, max(1, int(self.box.height() // _ROW_PIXELS)))
        self.first = int(np.clip(self.first, 0, count - fitting))
        self.rows = range(self.first, self.first + fitting)
        self.box.setRange(QRectF(0, self.first - 0.5, 1, fitting), padding=0)
        has_traces = scene.traces.shape[1] > 1 and len(scene.traces) == count and not scene.stale
        self.say(
            ""
            if has_traces
            else "no data is coming"
            if scene.stale
            else "Stored results hold each channel's quality, not its trace."
        )
        grades = self._grades()
        for grade, (curve, colour) in enumerate(zip(self.curves, self._colours(), strict=True)):
            own = [row for row in self.rows if grades[row] == grade]
            curve.setVisible(bool(own) and has_traces)
            if curve.isVisible():
                heights = _scaled(scene.traces[self.rows])[np.array(own) - self.first] + np.array(own)[:, None]
                x = np.tile(np.r_[np.linspace(0, 1, heights.shape[1]), np.nan], len(own))
                y = np.c_[heights, np.full(len(own), np.nan)].ravel()
                curve.setData(x, y, pen=self.theme.faint if grade == 0 else colour, connect="finite")

    def annotate(self, painter: QPainter) -> None:
        if self._scene is None:
            return
        area, grades, colours = self.box.sceneBoundingRect(), self._grades(), self._colours()
        step = area.width() / len(grades)
        for channel, grade in enumerate(grades):
            height = _STRIP_PIXELS if channel in self.rows else _STRIP_PIXELS / 2
            painter.fillRect(QRectF(area.left() + channel * step, 18, max(step - 1, 1), height), QColor(colours[grade]))
        painter.setFont(small_font(10))
        hint = "scroll for more channels; " * (len(self.rows) < len(grades)) + "click a trace to exclude or include it"
        self.write(painter, area.left(), 8, hint, self.theme.faint, 0, area.width())
        for row, (_, y) in zip(self.rows, self.to_pixels([(0, row) for row in self.rows]), strict=True):
            self.write(painter, area.left() - 4, y, self._scene.layout.channels[row], colours[grades[row]], 1.0, 78)
            if grades[row] and not self._scene.stale:
                text = Quality(int(self._scene.frame.quality[row])).words
                width = painter.fontMetrics().horizontalAdvance(text) + 6
                painter.fillRect(QRectF(area.right() - width, y - 6, width, 12), QColor(self.theme.background))
                self.write(painter, area.right(), y, text, colours[grades[row]], 1.0)

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.first -= int(np.sign(event.angleDelta().y())) * max(1, len(self.rows) // 2)
        if self._scene:
            self.draw(self._scene)

    def _colours(self) -> tuple[str, str, str]:
        return self.theme.good, self.theme.warning, self.theme.bad

    def _grades(self) -> np.ndarray:
        """0 for good, 1 for a warning, 2 for unusable."""
        assert self._scene
        quality = self._scene.frame.quality
        return np.where((quality & Quality.unusable() > 0) | self._scene.stale, 2, quality > 0)

    def _clicked(self, event: Any) -> None:
        if self._scene is None:
            return
        area, point = self.box.sceneBoundingRect(), event.scenePos()
        if point.y() < area.top():
            self.first = (
                int((point.x() - area.left()) / area.width() * len(self._scene.layout.channels)) - len(self.rows) // 2
            )
            self.draw(self._scene)
        elif (row := round(self.box.mapSceneToView(point).y())) in self.rows:
            self.channel_chosen.emit(row)


def _scaled(traces: np.ndarray) -> np.ndarray:
    """Each about its own mean, on one scale, and kept within its neighbours' rows."""
    stride = -(-traces.shape[1] // _MOST_POINTS)
    points = traces[:, traces.shape[1] % stride :].astype(float)
    known = np.isfinite(points)
    points = np.where(known, points, 0)
    points = np.where(
        known, points - points.sum(axis=1, keepdims=True) / np.maximum(known.sum(axis=1, keepdims=True), 1), 0
    )
    points = points.reshape(len(points), -1, stride).mean(axis=2)
    spreads = points.std(axis=1)
    scale = 4 * np.median(spreads[spreads > 0]) if spreads.any() else 1.0
    return np.where(known[:, ::stride], np.clip(-points / scale, -1, 1), np.nan)

"""Every band's network at a glance, for a run with too many bands to step through."""

import math
from typing import Any

from PySide6.QtCore import QRectF, Signal
from PySide6.QtGui import QColor, QPainter

from syncscope.core.network import Network
from syncscope.display import findings, phrases
from syncscope.display.canvas import Canvas
from syncscope.display.scene import Scene

_STUB_PIXELS = 3


class BandsView(Canvas):
    """A bar for each band, as high as the logarithm of its count of significant edges."""

    band_chosen = Signal(str)

    def __init__(self) -> None:
        super().__init__(axes=False)
        self.plot_item.layout.setContentsMargins(8, 20, 8, 18)
        self.networks: dict[str, Network | None] = {}
        self._shown, self._skewed = "", False
        self.scene().sigMouseClicked.connect(self._clicked)

    def draw(self, scene: Scene) -> None:
        networks = {band: None if scene.stale else scene.frame.network(band) for band in scene.frame.networks}
        state = networks, scene.series.band, bool(phrases.skew_caution(scene.layout))
        if state != (self.networks, self._shown, self._skewed):
            self.networks, self._shown, self._skewed = state
            self.say("" if any(networks.values()) else "no band has a verdict")

    def annotate(self, painter: QPainter) -> None:
        if not self.networks:
            return
        area, theme = self.box.sceneBoundingRect(), self.theme
        found = theme.warning if self._skewed else theme.accent
        legend = [("significant edges of each band's network:", theme.text)]
        legend += [(phrases.MAY_BE_SKEW if self._skewed else "beyond chance", found), ("may be chance", theme.faint)]
        self.write_legend(painter, [*legend, ("click a band to see it", theme.faint)])
        step = area.width() / len(self.networks)
        counts = [network.n_edges if network else 0 for network in self.networks.values()]
        most = math.log1p(max(10, *counts))
        named_until = counted_until = -math.inf
        clear = findings.clear_bands(self.networks.values())
        for place, (band, network) in enumerate(self.networks.items()):
            left, middle = area.left() + place * step, area.left() + (place + 0.5) * step
            if band == self._shown:
                painter.fillRect(QRectF(left, area.top(), step, area.height()), QColor(theme.line))
            if network:
                height = _STUB_PIXELS + (area.height() - 14 - _STUB_PIXELS) * math.log1p(network.n_edges) / most
                bar = QRectF(left + 0.1 * step, area.bottom() - height, 0.8 * step, height)
                painter.fillRect(bar, QColor(found if band in clear else theme.faint))
                # A taller neighbour would cover the number.
                if 0 < network.n_edges == max(counts[max(0, place - 1) : place + 2]):
                    counted_until = self._label(painter, middle, bar.top() - 7, str(network.n_edges), counted_until)
            named_until = self._label(painter, middle, area.bottom() + 10, band, named_until + 4) - 4

    def _label(self, painter: QPainter, middle: float, y: float, text: str, free_from: float) -> float:
        """Write it if there is room, and return from where on there is room for the next."""
        width = painter.fontMetrics().horizontalAdvance(text)
        if (left := min(max(middle - width / 2, 0), self.width() - width)) < free_from:
            return free_from
        return left + self.write(painter, left, y, text, self.theme.faint) + 4

    def _clicked(self, event: Any) -> None:
        area = self.box.sceneBoundingRect()
        place = math.floor((event.scenePos().x() - area.left()) / area.width() * len(self.networks))
        if 0 <= place < len(self.networks):
            self.band_chosen.emit(list(self.networks)[place])

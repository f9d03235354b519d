"""The three answers that can be read from across the room, and the status line."""

from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from syncscope.core.events import Quality
from syncscope.core.status import Status
from syncscope.display import phrases
from syncscope.display.canvas import PlainLabel
from syncscope.display.scene import Scene
from syncscope.display.theme import DARK, Theme


class Tile(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.headline, self.detail = PlainLabel(21, bold=True), PlainLabel(12)
        self._colours = DARK.panel, DARK.faint
        column = QVBoxLayout(self)
        column.setContentsMargins(16, 5, 8, 5)
        column.setSpacing(0)
        column.addWidget(self.headline)
        column.addWidget(self.detail)

    def tell(self, headline: str, detail: str, colour: str, theme: Theme) -> None:
        self.headline.show_text(headline, colour)
        self.detail.show_text(detail, theme.faint)
        if self._colours != (theme.panel, colour):
            self._colours = theme.panel, colour
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(self._colours[0]))
            painter.fillRect(0, 0, 6, self.height(), QColor(self._colours[1]))


class Banner(QWidget):
    """Is the signal good, what is coupled, and is that beyond chance?"""

    def __init__(self) -> None:
        super().__init__()
        self.signal, self.coupled, self.chance = Tile(), Tile(), Tile()
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        for tile, share in ((self.signal, 26), (self.coupled, 40), (self.chance, 34)):
            row.addWidget(tile, share)

    def tell(self, status: Status, scene: Scene | None, theme: Theme) -> None:
        if scene is None or scene.stale:
            headline, colour = ("No data", theme.bad) if scene else ("Waiting", theme.warning)
            self.signal.tell(headline, status.detail, colour, theme)
            self.coupled.tell("No values", "", theme.faint, theme)
            self.chance.tell("No verdict", "", theme.faint, theme)
            return
        quality = scene.frame.quality
        bad = (quality & Quality.unusable() > 0).mean()
        colour = theme.bad if bad > 0.25 else theme.warning if (quality & ~Quality.BRIDGED).any() else theme.good
        headline, faults = phrases.signal_phrase(scene.frame)
        self.signal.tell(headline, faults or status.input_name, colour, theme)

        series, result = scene.series, scene.result
        name, edge = f"{series.measure}/{series.band}", phrases.strongest_edge(scene.frame, series)
        if edge is None:
            self.coupled.tell(
                phrases.state_phrase(status).capitalize() if status.state == "calibrating" else "No values",
                scene.blank_reason,
                theme.warning,
                theme,
            )
        else:
            detail = f"strongest in {name}: {phrases.number(result.edges[edge])}"
            self.coupled.tell(
                phrases.edge_name(scene.layout, series, edge),
                detail,
                theme.text if scene.marked[edge] else theme.faint,
                theme,
            )

        alarms = ", ".join(name for name, reading in scene.frame.features.items() if reading.alarm)
        count, kind = int(scene.marked.sum()), "node" if series.symmetry == "node" else "edge"
        verdict = f"{count or 'No'} {kind}{'s' * (count != 1)} {'lasting' if scene.lasting else 'beyond chance'}"
        if result.verdict is None:
            verdict, detail = "No verdict", result.pending or "this series is not tested"
        else:
            unit = " sd" if scene.layout.gives_change else ""
            detail = f"threshold {phrases.number(result.verdict.threshold)}{unit} from {result.verdict.draws} draws"
        if alarms:
            self.chance.tell(f"Alarm: {alarms}", f"{verdict}; {detail}", theme.bad, theme)
        else:
            self.chance.tell(verdict, detail, theme.accent if count else theme.faint, theme)


def status_line(status: Status, scene: Scene | None) -> str:
    delay = [f"delay {scene.series.delay:.2f} s"] if scene else []
    parts = (status.input_name, phrases.state_phrase(status), *phrases.health_phrases(status), *delay)
    return "  ·  ".join(filter(None, parts))

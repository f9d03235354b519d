"""The monitor's window. It reads the board on a timer, so however slow it is, it holds nothing up."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from platformdirs import user_config_path
from PySide6.QtCore import QSettings, Qt
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import (
    QApplication,
    QFileDialog,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QMainWindow,
    QPlainTextEdit,
    QSplitter,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from syncscope.core.events import Quality
from syncscope.core.frame import Frame
from syncscope.core.layout import Layout
from syncscope.display import phrases
from syncscope.display.auto import Auto
from syncscope.display.banner import Banner, SkewWarning, explanation, status_line
from syncscope.display.canvas import Canvas, PlainLabel, repeating, unfocused
from syncscope.display.courses import MOST_CURVES, CourseView, DensityView, FeatureView
from syncscope.display.cross_frequency import HistogramView, ScanView
from syncscope.display.finders import ResultFinder
from syncscope.display.head import electrode_places
from syncscope.display.matrix import MatrixView
from syncscope.display.network import NetworkView
from syncscope.display.pairs import PairsView
from syncscope.display.participant import ParticipantView
from syncscope.display.scene import NETWORK, ChangeScene, NetworkScene, Scene
from syncscope.display.signals import SignalView
from syncscope.display.theme import DARK, LIGHT, THEMES
from syncscope.display.toolbar import SeriesChooser, Tools, TransportBar
from syncscope.display.trials import TrialView
from syncscope.outputs.board import Board
from syncscope.replay.pacing import Transport
from syncscope.session.session import Session
from syncscope.sources.geometry import order_nodes

_REFRESH_MS = 33


class Window(QMainWindow):
    """`session` takes the controls that change the analysis; a stored run has none."""

    def __init__(
        self,
        board: Board,
        session: Session | None = None,
        transport: Transport | None = None,
        *,
        remember_size: bool = True,
        recorder: Any = None,
        folder: Path | None = None,
    ) -> None:
        super().__init__()
        self._recorder, self._folder = recorder, folder
        self.setWindowTitle("syncscope")
        self._board, self._session, self._remember_size = board, session, remember_size
        memory = os.environ.get("SYNCSCOPE_WINDOW_FILE") or user_config_path("syncscope") / "window.ini"
        self._memory = QSettings(str(memory), QSettings.Format.IniFormat)
        self._layout: Layout | None = None
        self.scene: Scene | None = None
        self._seed: int | None = None
        self._followed: tuple[tuple[int, int], ...] = ()
        self._hover, self._auto, self._finder = "", Auto(), ResultFinder()
        self._shown: tuple[object, ...] = ()
        self.participant: ParticipantView | None = None
        self._build_views()
        self._build_tools()
        self.transport = TransportBar(self, transport) if transport else None
        if self.transport:
            self.addToolBar(Qt.ToolBarArea.BottomToolBarArea, self.transport)
        self._restore()
        self._timer = repeating(self, _REFRESH_MS, self.refresh)

    def refresh(self, *, force: bool = False, wait: bool = False) -> None:
        """With `wait`, the pairs are those of the network on show, however long they take."""
        board, status = self._board, self._board.status
        frames = list(board.frames)
        self._offer_streams()
        if self.transport:
            self.transport.follow(status.time)
        shown = id(frames[-1]) if frames else None, id(status), id(board.trials), self.pairs.on_show
        force = self._finder.collect() or force
        if shown == self._shown and not force:
            return
        self._shown, self._kept_alive = shown, (frames[-1:], status)
        if frames and frames[-1].layout is not self._layout:
            self._adopt(frames[-1].layout)
        frozen = self._is_on("Freeze") and self.scene is not None
        held = self.scene and self.scene.windowed
        if frames and not frozen:
            held = self._take_in(frames) or held
        self._offer_tools()
        before, self.scene = self.scene, held and self._as_chosen(held, wait=wait)
        # A network is renewed only every few seconds, and its views are the slowest to draw.
        resting = (self.matrix, self.network) if not force and _same_network(before, self.scene) else ()
        for view in self._views:
            if self.scene is None:
                view.say(status.detail or "waiting for the first frame")
            elif view.isVisible() and (force or not frozen) and view not in resting:
                view.draw(self.scene if view in self._network_views else self.scene.windowed)
        self.banner.tell(status, self.scene, self.theme)
        self.skew.tell(self.scene)
        self._tell(frozen)

    def save_picture(self, path: Path) -> bool:
        self.refresh(force=True)
        QApplication.processEvents()
        self.refresh(force=True, wait=True)
        return self.grab().save(str(path), None if path.suffix else "PNG")

    def show_participant(self) -> None:
        """Full screen, on another screen if there is one."""
        self.participant = self.participant or ParticipantView(self._board)
        other = next((screen for screen in QApplication.screens() if screen != self.screen()), self.screen())
        self.participant.setGeometry(other.geometry())
        self.participant.showFullScreen()

    def close_unattended(self) -> None:
        """Close without asking anything."""
        self.close()

    def closeEvent(self, event: QCloseEvent) -> None:
        self._timer.stop()
        if self._remember_size:
            self._memory.setValue("geometry", self.saveGeometry())
        self._memory.setValue("theme", self.theme.name)
        for name, splitter in self._splitters.items():
            self._memory.setValue(name, splitter.saveState())
        self._memory.sync()
        if self.participant:
            self.participant.close()

    def _build_views(self) -> None:
        self.matrix, self.network, self.signals = MatrixView(), NetworkView(), SignalView()
        self.courses, self.features, self.density = CourseView(), FeatureView(), DensityView()
        self.histogram, self.scan, self.trials = HistogramView(), ScanView(), TrialView()
        self.pairs = PairsView()
        self._network_views: list[Canvas] = [self.matrix, self.network, self.pairs, self.courses]
        self._views = [
            *self._network_views,
            self.signals,
            self.features,
            self.density,
            self.histogram,
            self.scan,
            self.trials,
        ]
        self.notes = unfocused(QPlainTextEdit(readOnly=True))
        self.time_tabs = self._tabs(
            {"Edges": self.courses, "Features": self.features, "Density": self.density, "Trials": self.trials}
        )
        self.side_tabs = self._tabs(
            {"Signal": self.signals, "Phase-amplitude": self.histogram, "Scan": self.scan, "Notes": self.notes}
        )
        upper, lower, both = QSplitter(), QSplitter(), QSplitter(Qt.Orientation.Vertical)
        self._splitters = {"upper": upper, "lower": lower, "both": both}
        for splitter, parts, sizes in (
            (upper, (self.matrix, self.network, self.pairs), [5200, 4800, 3700]),
            (lower, (self.time_tabs, self.side_tabs), [6200, 3800]),
            (both, (upper, lower), [6700, 3300]),
        ):
            for part in parts:
                splitter.addWidget(part)
            splitter.setSizes(sizes)
        self.banner, self.caption, self.status, self.outputs = Banner(), PlainLabel(), PlainLabel(), PlainLabel()
        self.skew, self.streams = SkewWarning(), QListWidget(self)
        self.pairs.hide()
        self.streams.hide()
        self.streams.itemClicked.connect(self._choose_stream)
        self.setCentralWidget(centre := QWidget())
        column = QVBoxLayout(centre)
        column.setContentsMargins(8, 2, 8, 3)
        column.setSpacing(4)
        for widget in (self.banner, self.skew, self.streams, self.caption, both, self.status, self.outputs):
            column.addWidget(widget, int(widget is both))
        self.matrix.hovered.connect(self._hovered)
        self.matrix.edge_chosen.connect(self._follow_edge)
        self.network.edge_chosen.connect(self._follow_edge)
        self.network.node_chosen.connect(self._choose_seed)
        self.signals.channel_chosen.connect(self._toggle_channel)

    def _tabs(self, pages: dict[str, QWidget]) -> QTabWidget:
        tabs = unfocused(QTabWidget(documentMode=True))
        for title, page in pages.items():
            tabs.addTab(page, title)
        tabs.currentChanged.connect(lambda: self._redraw())
        return tabs

    def _build_tools(self) -> None:
        self.tools = tools = Tools(self, "tools")
        self.addToolBar(tools)
        self.chooser = SeriesChooser(tools, self._series_chosen)
        tools.add("Auto", "A", "Turn to whichever series has just gained edges", self._redraw, toggle=True)
        tools.addSeparator()
        tools.add("Changed", "D", "What has changed: the horizon against the calibration", self._to_change, toggle=True)
        tools.add("Lasting", "L", "Mark the edges that were high in window after window", self._redraw, toggle=True)
        tools.add("All edges", "E", "Draw every edge, not one line for each pair", self._redraw, toggle=True)
        tools.add("Circle", "C", "Draw the network on a circle", self._rearrange, toggle=True)
        tools.add("Bundles", "U", "Group edges that leakage could make out of one", self._rearrange, toggle=True)
        tools.add("Systems", "Y", "Order parcels by system, not by lobe", self._rearrange, toggle=True)
        tools.addSeparator()
        tools.add("Freeze", "F", "Hold the view; the analysis goes on", self._redraw, toggle=True)
        tools.add("Picture", "Ctrl+S", "Save a picture", self._ask_to_save)
        tools.add(
            "Theme", "T", "Light or dark", lambda: self._set_theme(LIGHT.name if self.theme is DARK else DARK.name)
        )
        tools.add("Participant", "P", "Show the feedback bar on the full screen", self.show_participant)
        tools.add("Clear", "Escape", "Forget the seed and the followed edges", self._clear, shown=False)
        tools.add("Quit", "Ctrl+Q", "End the run", self.close, shown=False)
        if session := self._session:
            tools.addSeparator()
            tools.add("Recalibrate", "Ctrl+R", "Calibrate again, from now on", lambda: session.control("recalibrate"))
            self.marker = QLineEdit(placeholderText="Marker text, then Enter (K)")
            self.marker.setMaximumWidth(190)
            self.marker.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
            self.marker.returnPressed.connect(self._add_marker)
            tools.addWidget(self.marker)
            tools.add("Marker", "K", "Type a marker", self.marker.setFocus, shown=False)

    def _restore(self) -> None:
        self.resize(1280, 720)
        if self._remember_size and (geometry := self._memory.value("geometry")):
            self.restoreGeometry(geometry)
        for name, splitter in self._splitters.items():
            if state := self._memory.value(name):
                splitter.restoreState(state)
        self._set_theme(str(self._memory.value("theme", DARK.name)))

    def _set_theme(self, name: str) -> None:
        self.theme = THEMES.get(name, DARK)
        QApplication.setPalette(self.theme.palette())
        for view in self._views:
            view.set_theme(self.theme)
        self._redraw()

    def _is_on(self, text: str) -> bool:
        return self.tools.by_text[text].isChecked()

    def _redraw(self) -> None:
        self.refresh(force=True)

    def _take_in(self, frames: list[Frame]) -> Scene | None:
        board, frame = self._board, frames[-1]
        moments = [moment for moment in list(board.moments) if moment.time <= frame.time]
        if not moments:
            return None
        self.chooser.leading_band = moments[-1].leading_band
        if self._is_on("Auto"):
            shown = None if self.chooser.on_network else self.chooser.key
            if (wanted := self._auto.choose(frame, moments, shown)) != shown:
                self.chooser.choose(*wanted or (NETWORK,))
        events = [event for _, event in list(board.events)]
        traces = board.traces() if self.signals.isVisible() else np.zeros((0, 0))
        return Scene(
            frames, moments, events, traces, frame.layout.series[0], False, None, (), board.stale, board.trials
        )

    def _as_chosen(self, scene: Scene, *, wait: bool) -> Scene:
        """The same data, as the controls now ask to see them."""
        layout, (measure, band) = scene.layout, self.chooser.key
        scene = replace(scene, lasting=self._is_on("Lasting"), seed=self._seed, followed=self._followed)
        if not self.chooser.on_network:
            scene = replace(scene, series=layout.find(measure, band))
            if self._is_on("Changed") and (changes := scene.frame.changes):
                return ChangeScene.of(scene, *self._finder.change(changes, scene.series.key, wait=wait))
            return scene
        scene = replace(scene, series=min(layout.series, key=lambda series: series.band != band))
        whole = NetworkScene.of(scene, band, chosen=not self.chooser.on_best_band)
        if whole.found and (self.pairs.on_show or (layout.space == "source" and self.network.by_pairs)):
            return replace(whole, pairs=self._finder.pairs(whole.found, layout.find_network(band).block, wait=wait))
        return whole

    def _offer_tools(self) -> None:
        """The network and single windows each show only what belongs to them."""
        on_network, by_text = self.chooser.on_network, self.tools.by_text
        if on_network:
            by_text["Changed"].setChecked(False)
        by_text["Changed"].setVisible(bool((frame := self._board.frame) and frame.changes))
        by_text["Lasting"].setVisible(not on_network and not self._is_on("Changed"))
        by_text["All edges"].setVisible(on_network and self._layout is not None and self._layout.space == "source")
        self.network.by_pairs = not self._is_on("All edges")
        self.pairs.setVisible(on_network)

    def _adopt(self, layout: Layout) -> None:
        """A layout that only adds cautions, as when skew is found, leaves the user's choices alone."""
        before, self._layout = self._layout, layout
        if before is None or _contents(before) != _contents(layout):
            self.scene, self._seed, self._followed = None, None, ()
            self.chooser.offer(layout)
        self._arrange(layout)

    def _arrange(self, layout: Layout) -> None:
        by_text = self.tools.by_text
        by_text["Systems"].setEnabled(layout.space == "source")
        by_text["Participant"].setEnabled(bool(layout.features))
        self.pairs.places = electrode_places(layout, self._board.electrodes)
        self.matrix.ordering = order_nodes(layout, by_system=self._is_on("Systems"))
        self.network.circle, self.network.bundled = self._is_on("Circle"), self._is_on("Bundles")
        self.network.arrange(layout, self.matrix.ordering)

    def _rearrange(self) -> None:
        if self._layout:
            self._arrange(self._layout)
        self._redraw()

    def _to_change(self) -> None:
        if self._layout and self.chooser.on_network:
            band = self.chooser.key[1]
            self.chooser.choose(*min(self._layout.series, key=lambda series: series.band != band).key)
        self._series_chosen()

    def _series_chosen(self) -> None:
        self.tools.by_text["Auto"].setChecked(False)
        self._redraw()

    def _tell(self, frozen: bool) -> None:
        status, scene, theme = self._board.status, self.scene, self.theme
        notice = phrases.own_caution(scene.layout, scene.series) if scene and not isinstance(scene, ChangeScene) else ""
        notice = status.detail if scene and scene.frame.quality[0] & Quality.WRONG_RATE else notice
        text = self._hover or "FROZEN: the analysis goes on. Press F to follow it again." * frozen or notice
        self.caption.show_text(
            text or (explanation(scene) if scene else ""),
            theme.text if self._hover else theme.warning if text else theme.faint,
        )
        troubled = any(word in item for item in status.outputs for word in ("FAILED", "retrying", "WARNING"))
        self.status.show_text(status_line(status, scene), theme.bad if status.state == "stale" else theme.faint)
        self.outputs.show_text("  ·  ".join(status.outputs), theme.bad if troubled else theme.faint)
        self.outputs.setVisible(bool(status.outputs))
        about = [scene.layout.family.capitalize() + ".", *phrases.cautions(scene.layout)] if scene else []
        notes = "\n\n".join((*status.notices, *about, *status.outputs))
        if notes != self.notes.toPlainText():
            self.notes.setPlainText(notes)
            self.side_tabs.setTabText(
                self.side_tabs.indexOf(self.notes), f"Notes ({len(status.notices)})" if status.notices else "Notes"
            )

    def _offer_streams(self) -> None:
        choices = self._session.source.choices if self._session else ()
        if [text for text, _ in choices] != [self.streams.item(row).text() for row in range(self.streams.count())]:
            self.streams.clear()
            for row, (text, uid) in enumerate(choices):
                self.streams.addItem(text)
                self.streams.item(row).setData(Qt.ItemDataRole.UserRole, uid)
            self.streams.setVisible(bool(choices))

    def _choose_stream(self, item: QListWidgetItem) -> None:
        if self._session:
            self._session.source.choose(item.data(Qt.ItemDataRole.UserRole))

    def _hovered(self, text: str) -> None:
        self._hover = text
        self._tell(self._is_on("Freeze"))

    def _follow_edge(self, row: int, column: int) -> None:
        same = (
            {(row, column)}
            if self.scene and self.scene.series.symmetry == "directed"
            else {(row, column), (column, row)}
        )
        others = tuple(edge for edge in self._followed if edge not in same)
        self._followed = others if len(others) < len(self._followed) else (*others, (row, column))[-MOST_CURVES:]
        self.time_tabs.setCurrentWidget(self.courses)
        self._redraw()

    def _choose_seed(self, node: int) -> None:
        self._seed = None if node == self._seed else node
        self._redraw()

    def _clear(self) -> None:
        self._seed, self._followed = None, ()
        self._redraw()

    def _toggle_channel(self, channel: int) -> None:
        if self._session and (frame := self._board.frame):
            excluded = frame.quality[channel] & Quality.EXCLUDED
            self._session.control("include" if excluded else "exclude", frame.layout.channels[channel])

    def _add_marker(self) -> None:
        assert self._session
        self._session.mark(self.marker.text() or "marker")
        self.marker.clear()
        self.marker.clearFocus()

    def _ask_to_save(self) -> None:
        picture = self.grab()
        path, _ = QFileDialog.getSaveFileName(self, "Save a picture", "syncscope.png", "PNG (*.png)")
        if path and not picture.save(path, "PNG"):
            self._hovered(f"{path} could not be written. Choose another folder.")


def _same_network(one: Scene | None, other: Scene | None) -> bool:
    if not (isinstance(one, NetworkScene) and isinstance(other, NetworkScene)):
        return False
    return one.layout is other.layout and one.network is other.network and one.pairs is other.pairs


def _contents(layout: Layout) -> tuple[object, ...]:
    return layout.nodes, [series.key for series in layout.series], [item.band for item in layout.networks]

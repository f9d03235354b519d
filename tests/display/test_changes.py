"""What has changed, in the real window."""

import pytest

pytest.importorskip("PySide6.QtWidgets", exc_type=ImportError)

from PySide6.QtCore import Qt

from tests.display.runs import board_of
from tests.support.signals import coupled, run


def test_one_key_shows_the_planted_change_once_there_is_enough_data(show, qtbot):
    data = coupled(4, 62, start=30, sfreq=100)
    frames = run(data, ["C3", "C4", "Fz", "Pz"], 100, hop=1, horizon=30, bands="theta,alpha")
    window = show(board := board_of(frames[:35]))
    qtbot.keyClick(window, Qt.Key.Key_D)
    qtbot.waitUntil(lambda: "needs over 15 s" in window.banner.coupled.detail.text())
    for frame in frames[35:]:
        board.on_frame(frame)
    window.chooser.choose("plv", "alpha")
    qtbot.waitUntil(lambda: window.banner.coupled.headline.text() == "plv/alpha has changed", timeout=60_000)
    assert "1 edge higher, none lower" in window.banner.coupled.detail.text()
    assert window.network.drawn.tolist() == [[0, 1]] and "drifts" in window.caption.text()
    qtbot.keyClick(window, Qt.Key.Key_D)
    assert "strongest in plv/alpha" in window.banner.coupled.detail.text()

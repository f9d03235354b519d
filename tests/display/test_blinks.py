"""The window shows what `--clean blinks` takes out."""

import numpy as np
from PySide6.QtGui import QImage

from syncscope.display.theme import rgb
from tests.display.runs import board_of
from tests.preprocessing.test_blinks import CLEAN, analysed, blinking


def heights(view, colour):
    """The rows of the pixels in that colour, left of the legend."""
    image = view.grab().toImage().convertToFormat(QImage.Format.Format_RGBA8888)
    pixels = np.array(image.constBits()).reshape(image.height(), image.width(), 4)[:, image.width() // 2 : -100, :3]
    return np.nonzero(np.abs(pixels.astype(int) - rgb(colour)).max(axis=2) < 12)[0]


def test_it_asks_for_blinks_and_then_draws_the_average_before_and_after(show):
    frames, _ = analysed(blinking()[:, :2000], CLEAN.changed(measures="plv"))
    board = board_of(frames[:20])
    board.settings = CLEAN
    window = show(board)
    window.side_tabs.setCurrentWidget(view := window.blinks)
    window.refresh(force=True)
    assert "five or more blinks" in view.message
    for frame in frames[20:]:
        board.on_frame(frame)
    window.refresh(force=True)
    assert not view.message and view.shown == frames[-1].layout.blinks
    assert np.ptp(heights(view, view.theme.warning)) > 8 * np.ptp(heights(view, view.theme.good)) > 0

"""Where things are in the window, and clicking on them."""

import numpy as np
from PySide6.QtCore import QPoint, Qt


def point(view, x, y):
    return QPoint(*map(round, view.to_pixels([(x, y)])[0]))


def cell(window, row, column, offset=0.5):
    places = np.argsort(window.matrix.ordering.nodes)
    return point(window.matrix, places[column] + offset, places[row] + 0.5)


def click(qtbot, view, at):
    qtbot.mouseMove(view.viewport(), at)
    qtbot.mouseClick(view.viewport(), Qt.MouseButton.LeftButton, pos=at)


def colour_at(view, at):
    return view.viewport().grab().toImage().pixelColor(at).name()

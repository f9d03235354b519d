import gc
import sys
import threading

import pytest


@pytest.fixture(autouse=True, scope="module")
def _no_widgets_left():
    """Qt can crash if the garbage collector later comes upon a closed window's widgets in another thread."""
    yield
    if qt := sys.modules.get("PySide6.QtCore"):
        qt.QCoreApplication.sendPostedEvents(None, qt.QEvent.Type.DeferredDelete)
        gc.collect()


@pytest.fixture
def show(qtbot, monkeypatch, tmp_path):
    """Opens a window. With `measure`, that is chosen in its box, as a user would."""
    from syncscope.display.window import Window

    monkeypatch.setenv("SYNCSCOPE_WINDOW_FILE", str(tmp_path / "window.ini"))

    def open_window(*arguments, measure=None, **keywords):
        qtbot.addWidget(window := Window(*arguments, **keywords), before_close_func=Window.close_unattended)
        with qtbot.waitActive(window):
            window.show()
            # Under Xvfb there is no window manager to do it.
            window.activateWindow()
        window.refresh(force=True)
        if measure:
            window.chooser.measure.setCurrentText(measure)
            window.chooser.measure.activated.emit(window.chooser.measure.currentIndex())
        return window

    return open_window


@pytest.fixture
def in_thread():
    running = []

    def start(player):
        running.append((player, threading.Thread(target=player.run)))
        running[-1][1].start()
        return running[-1][1]

    yield start
    for player, thread in running:
        player.stop()
        thread.join()

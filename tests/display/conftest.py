import pytest


@pytest.fixture
def show(qtbot, monkeypatch, tmp_path):
    """Opens a window. With `measure`, that is chosen in its box, as a user would."""
    from syncscope.display.window import Window

    monkeypatch.setenv("SYNCSCOPE_WINDOW_FILE", str(tmp_path / "window.ini"))

    def open_window(*arguments, measure=None):
        qtbot.addWidget(window := Window(*arguments))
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

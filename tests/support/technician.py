"""Someone at the screen. The script has a thread of its own, since the main one is in the windows' event loops."""

import contextlib
import os
import queue
import subprocess
import threading
from concurrent.futures import Future

from PySide6.QtCore import QPoint, Qt, QTimer
from PySide6.QtGui import QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QApplication, QCheckBox, QFileDialog, QLineEdit

from syncscope.display.start.window import StartWindow
from tests.support import wait_for


class Technician:
    """Reads widgets to find its way, and changes them only by clicks and keys."""

    def __init__(self):
        self._jobs = queue.SimpleQueue()
        self._found = []

    def work(self, script, program):
        """Run `script(self)` against `program()`, and close whatever is open afterwards."""
        application, failures = QApplication.instance() or QApplication([]), []

        def follow():
            try:
                script(self)
            except BaseException as error:
                failures.append(error)
            self._jobs.put(_close_all)

        def serve():
            if not self._jobs.empty():
                # A job that opens a dialog does not return until the next ones have closed it.
                QTimer.singleShot(0, application, self._jobs.get())

        timer, thread = QTimer(interval=10, timeout=serve), threading.Thread(target=follow, daemon=True)
        timer.start()
        thread.start()
        try:
            with contextlib.suppress(SystemExit):
                program()
        finally:
            timer.stop()
        thread.join(1)
        if failures:
            raise failures[0]
        assert not thread.is_alive(), "the program ended before the script"

    def see(self, look):
        outcome = Future()

        def job():
            try:
                outcome.set_result(look())
            except BaseException as error:
                outcome.set_exception(error)

        self._jobs.put(job)
        return outcome.result(120)

    def wait(self, condition):
        return wait_for(lambda: self.see(condition), 120)

    def window(self, kind=StartWindow):
        # PySide gives up the widgets that were found through a dialog once nothing refers to the dialog itself.
        self._found.append(self.wait(lambda: shown(kind)))
        return self._found[-1]

    def press(self, window, text):
        """The button with this text, once it can be pressed."""

        def find():
            buttons = [item for item in window.findChildren(QAbstractButton) if item.text().replace("&", "") == text]
            return next((item for item in buttons if item.isVisible() and item.isEnabled()), None)

        self.click(self.wait(find))

    def click(self, widget, where=None):
        def middle():
            return QPoint(8, widget.height() // 2) if isinstance(widget, QCheckBox) else widget.rect().center()

        self._click(widget, self.see(where or middle))

    def choose_row(self, view, text):
        def find():
            rows = (view.model().index(row, 0) for row in range(view.model().rowCount()))
            return next((view.visualRect(row).center() for row in rows if text in row.data()), None)

        place = self.wait(find)
        self.click(self.see(view.viewport), lambda: place)

    def choose_tab(self, tabs, page):
        self.click(self.see(tabs.tabBar), lambda: tabs.tabBar().tabRect(tabs.indexOf(page)).center())

    def replace_text(self, widget, text):
        self.click(self.see(widget.viewport) if hasattr(widget, "viewport") else widget)
        self.key(widget, "Ctrl+A")
        self.type(widget, text)

    def name_file(self, path):
        dialog = self.window(QFileDialog)
        line = self.see(lambda: dialog.findChild(QLineEdit, "fileNameEdit"))
        self.replace_text(line, str(path))
        self.wait(lambda: line.text().endswith(f"{path.parent.name}{os.sep}{path.name}"))
        # A dialog that has only just opened can miss the first keys.
        while self.see(line.text) != str(path):
            self.key(line, "Ctrl+A")
            self.wait(lambda: line.selectedText() == line.text())
            self.type(line, str(path))
            with contextlib.suppress(AssertionError):
                wait_for(lambda: self.see(line.text) == str(path), 10)
        # The first Return may only close the list of suggestions.
        for _ in range(12):
            self.key(line, "Return")
            with contextlib.suppress(AssertionError):
                return wait_for(lambda: self.see(lambda: shown(QFileDialog) is not dialog), 5)
        raise AssertionError("the dialog stays open")

    def key(self, widget, key):
        pressed = QKeySequence(key)[0]
        self._jobs.put(lambda: QTest.keyClick(widget, pressed.key(), pressed.keyboardModifiers()))

    def type(self, widget, text):
        self._jobs.put(lambda: QTest.keyClicks(widget, text))

    def _click(self, widget, place):
        self._jobs.put(lambda: QTest.mouseClick(widget, Qt.MouseButton.LeftButton, pos=place))


class XTechnician(Technician):
    """Works the X server's own pointer and keyboard, so it cannot reach what is covered or off the screen."""

    def key(self, widget, key):
        self._focus(widget)
        _xdotool("key", key.lower() if "+" in key else key)

    def type(self, widget, text):
        _xdotool("type", "--delay", 1, text.replace("\n", "\r"))

    def photograph(self, path):
        self.see(lambda: [window.repaint() for window in QApplication.topLevelWidgets()])
        assert self.see(lambda: QApplication.primaryScreen().grabWindow(0).save(str(path)))

    def _click(self, widget, place):
        self._focus(widget)
        self.wait(lambda: QApplication.widgetAt(widget.mapToGlobal(place)) is widget)
        _xdotool("mousemove", *self.see(lambda: widget.mapToGlobal(place).toTuple()), "click", 1)

    def _focus(self, widget):
        """As a window manager would."""
        if not self.see(lambda: widget.window().isActiveWindow()):
            self.wait(lambda: widget.window().windowHandle().isExposed())
            _xdotool("windowfocus", self.see(lambda: widget.window().winId()))
            self.wait(lambda: widget.window().isActiveWindow())


def shown(kind):
    return next((item for item in QApplication.topLevelWidgets() if isinstance(item, kind) and item.isVisible()), None)


def _close_all():
    """A session's window first, and the start window once that is back."""
    for window in QApplication.topLevelWidgets():
        if window.isVisible() and hasattr(window, "close_unattended"):
            window.close_unattended()
            QTimer.singleShot(0, _close_start_window)
            return
    _close_start_window(once=True)


def _close_start_window(once=False):
    if dialog := QApplication.activeModalWidget():
        dialog.close()
    if window := shown(StartWindow):
        window.close()
    elif not once:
        QTimer.singleShot(50, _close_start_window)


def _xdotool(*arguments):
    subprocess.run(["xdotool", *map(str, arguments)], check=True)

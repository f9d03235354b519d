"""Running the window for as long as a run lasts."""

import sys
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import qInstallMessageHandler
from PySide6.QtWidgets import QApplication

from syncscope.core.errors import RunError
from syncscope.display.canvas import repeating
from syncscope.display.window import Window
from syncscope.outputs.board import Board
from syncscope.replay.pacing import Transport
from syncscope.session.session import Session


class WindowView:
    def __init__(
        self, board: Board, session: Session | None, transport: Transport | None, *, auto: bool, participant: bool
    ) -> None:
        qInstallMessageHandler(_print_unless_noise)
        self._application = QApplication.instance() or QApplication(["syncscope"])
        QApplication.setStyle("Fusion")
        # Without a screen, Qt would squeeze a remembered size into a small make-believe one.
        self._window = Window(board, session, transport, remember_size=QApplication.platformName() != "offscreen")
        self._window.tools.by_text["Auto"].setChecked(auto)
        self._window.show()
        if participant:
            self._window.show_participant()

    def run_until(self, done: Callable[[], bool]) -> None:
        """Return when `done` says so or the user closes the window. Calling it also lets Python handle Ctrl-C."""
        timer = repeating(self._window, 100, lambda: QApplication.exit() if done() else None)
        self._application.exec()
        timer.stop()

    def close(self, screenshot: Path | None) -> None:
        self._window.show()
        saved = screenshot is None or self._window.save_picture(screenshot)
        self._window.close()
        if not saved:
            raise RunError(f"the picture {screenshot} could not be written.", "Give a .png file in a writable folder.")


def _print_unless_noise(kind: object, context: object, message: str) -> None:
    if not message.startswith("This plugin does not support"):
        print(message, file=sys.stderr)

"""Starting Qt, the same way for every window."""

import builtins
import os
import sys

from platformdirs import user_config_path
from PySide6.QtCore import QCoreApplication, QSettings, qInstallMessageHandler
from PySide6.QtWidgets import QApplication


def qt_application() -> QCoreApplication:
    # PySide would read the source of every module imported from now on, for its `__feature__`, which none of them uses.
    builtins.__import__ = getattr(builtins, "__orig_import__", builtins.__import__)
    qInstallMessageHandler(_print_unless_noise)
    application = QApplication.instance() or QApplication(["syncscope"])
    QApplication.setStyle("Fusion")
    # Qt would close the hidden start window along with a session's.
    QApplication.setQuitOnLastWindowClosed(False)
    return application


def window_memory() -> QSettings:
    """Where sizes and the theme are kept from one run to the next."""
    file = os.environ.get("SYNCSCOPE_WINDOW_FILE") or user_config_path("syncscope") / "window.ini"
    return QSettings(str(file), QSettings.Format.IniFormat)


def _print_unless_noise(kind: object, context: object, message: str) -> None:
    if not message.startswith("This plugin does not support"):
        print(message, file=sys.stderr)

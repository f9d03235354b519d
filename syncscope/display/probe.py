"""Whether Qt can open a window. Where it cannot it aborts the process, so another process finds out."""

import os
import subprocess
import sys

from syncscope.core.processes import python_command

_TRIAL = "from PySide6.QtWidgets import QApplication; QApplication([])"


def window_obstacle(platform: str | None = None) -> str:
    """Why no window can be opened, with the remedy; empty if one can."""
    environment = os.environ | ({"QT_QPA_PLATFORM": platform} if platform else {})
    if sys.platform == "linux" and not any(
        environment.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    ):
        return "there is no display (DISPLAY is not set)"
    try:
        trial = subprocess.run(
            python_command("-c", _TRIAL),
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=30,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return f"Qt did not start ({error})"
    if trial.returncode == 0:
        return ""
    lines = trial.stderr.decode(errors="replace").strip().splitlines() or ["no message"]
    reason = lines[-1] if lines[0].startswith("Traceback") else lines[0]
    remedy = (
        "; on Debian or Ubuntu, install libegl1 libgl1 libxcb-cursor0 and the rest in docs/display.md"
        if sys.platform == "linux"
        else ""
    )
    return f"Qt did not start ({reason.rstrip('.')}){remedy}"

"""Results for people and for other programs: the HTML report, and exports."""

from pathlib import Path

from syncscope.core.errors import InputError
from syncscope.storage.datasets import COMPARE_FILE, GROUP_FILE, TRIALS_FILE
from syncscope.storage.folder import RESULTS_FILE


def stored_files(path: Path) -> list[Path]:
    """The results that a folder holds, or the one file that is named."""
    found = [path / name for name in (RESULTS_FILE, TRIALS_FILE, GROUP_FILE, COMPARE_FILE) if (path / name).is_file()]
    if not found and not (path.is_file() and (path.suffix == ".nc" or path.name == RESULTS_FILE)):
        raise InputError(
            f"{path} holds no results.", "Give a folder written by `monitor`, `replay`, `compare`, `trials` or `group`."
        )
    return found or [path]

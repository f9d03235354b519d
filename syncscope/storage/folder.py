"""Run folders as a whole: what one holds, and whether results may go there."""

import contextlib
import re
from pathlib import Path
from typing import Any

from syncscope.core.errors import InputError
from syncscope.settings.files import SETTINGS_FILE, read_options
from syncscope.storage.datasets import GROUP_FILE, TRIALS_FILE

INPUT_FILE, RESULTS_FILE = "input.xdf", "results.h5"
_PART = re.compile(r"part-\d+")


def is_run_folder(path: Path) -> bool:
    return (path / SETTINGS_FILE).is_file()


def stored_options(path: Path) -> dict[str, Any]:
    """The settings that a run folder brings with it; none for any other path."""
    return read_options(path / SETTINGS_FILE) if is_run_folder(path) else {}


def claim_folder(folder: Path, *, force: bool, inputs: tuple[Path, ...] = ()) -> None:
    """Check, before anything runs, that results may go there."""
    if any(
        folder.resolve() == path.resolve()
        or (folder / INPUT_FILE).resolve() == path.resolve()
        or (folder.resolve() == path.resolve().parent and _PART.fullmatch(path.name))
        for path in inputs
    ):
        raise InputError(f"{folder} holds this run's own input, which would be lost.", "Give another --out.")
    try:
        if folder.exists() and any(folder.iterdir()) and not force:
            raise InputError(f"{folder} already holds files.", "Give another --out, or --force to replace its run.")
        existed = folder.exists()
        folder.mkdir(parents=True, exist_ok=True)
        (probe := folder / ".syncscope-probe").touch()
        probe.unlink()
        if not existed:
            folder.rmdir()
    except OSError as error:
        raise InputError(f"{folder} cannot be written to: {error.strerror}.", "Give another --out.") from error


def remove_earlier_run(folder: Path) -> None:
    """Only what a run writes; the user's other files stay."""
    parts = [path for path in folder.glob("part-*") if _PART.fullmatch(path.name) and (path / SETTINGS_FILE).is_file()]
    for place in (*parts, folder):
        for name in (SETTINGS_FILE, INPUT_FILE, RESULTS_FILE, TRIALS_FILE, GROUP_FILE):
            (place / name).unlink(missing_ok=True)
    for part in parts:
        with contextlib.suppress(OSError):
            part.rmdir()

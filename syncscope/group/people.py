"""Who is who, by the entities in the names of BIDS recordings."""

import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path, PureWindowsPath

from syncscope.settings.files import SETTINGS_FILE, read_document
from syncscope.storage.datasets import TRIALS_FILE
from syncscope.storage.folder import is_run_folder

BIDS_DESCRIPTION = "dataset_description.json"
_ENTITY = re.compile(r"([a-z]+)-([^\W_][^_.]*)", re.IGNORECASE)


def recording_of(path: Path) -> Path:
    """The recording that a run or trials folder was made from (the first, of pooled runs). Any other path is itself."""
    path, seen = path.parent if path.name == TRIALS_FILE else path, set()
    while path not in seen and is_run_folder(path):
        seen.add(path)
        path = Path(read_document(path / SETTINGS_FILE).get("input", {}).get("file", path))
    return path


def entities_of(path: Path) -> dict[str, str]:
    """Such as `{"sub": "01", "task": "go", "run": "2"}`. Empty unless the recording's name starts with `sub-`."""
    # A folder that was written on Windows names its recording with backslashes.
    name = PureWindowsPath(recording_of(path)).name
    parts = [match for part in name.partition(".")[0].split("_") if (match := _ENTITY.fullmatch(part))]
    return {match[1].lower(): match[2] for match in parts} if name.lower().startswith("sub-") else {}


def person_of(path: Path) -> str | None:
    """Such as `sub-01`, for a recording or for a folder that was made from it."""
    label = entities_of(path).get("sub")
    return f"sub-{label}" if label else None


def dataset_of(path: Path) -> Path | None:
    """The BIDS folder that the recording lies in."""
    parents = recording_of(path).absolute().parents
    return next((folder for folder in parents if (folder / BIDS_DESCRIPTION).is_file()), None)


def by_person(paths: Iterable[Path]) -> dict[str, list[Path]]:
    """Each person's paths, in the order given. A path without a `sub-` entity is a person of its own.

    Two BIDS folders each have their own `sub-01`. Where names would clash, they are given with their folders.
    """
    found: dict[tuple[str, str], list[Path]] = {}
    for path in dict.fromkeys(paths):
        if person := person_of(path):
            key = person, str((dataset_of(path) or Path()) / person)
        else:
            key = path.resolve().name, str(path)
        found.setdefault(key, []).append(path)
    uses = Counter(short for short, _ in found)
    return {short if uses[short] == 1 else long: own for (short, long), own in found.items()}

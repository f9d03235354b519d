"""The entities in the name of a BIDS recording."""

import re
from os import PathLike
from pathlib import PureWindowsPath

_ENTITY = re.compile(r"([a-z]+)-([^\W_][^_.]*)", re.IGNORECASE)


def entities_in(path: str | PathLike[str]) -> dict[str, str]:
    """Such as `{"sub": "01", "task": "go", "run": "2"}`. Empty unless the name starts with a `sub-` entity."""
    # A folder that was written on Windows names its recording with backslashes.
    parts = [_ENTITY.fullmatch(part) for part in PureWindowsPath(path).name.partition(".")[0].split("_")]
    if not parts[0] or parts[0][1].lower() != "sub":
        return {}
    return {match[1].lower(): match[2] for match in parts if match}

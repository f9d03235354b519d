"""The per-user cache of head models."""

import contextlib
import os
import tempfile
import zipfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from platformdirs import user_cache_path

Arrays = dict[str, np.ndarray]
Report = Callable[[str, float], None]
"""Told what is being done, and the share that is finished."""


def report_nothing(step: str, share: float) -> None:
    return


def cache_folder() -> Path:
    return Path(os.environ.get("SYNCSCOPE_CACHE") or user_cache_path("syncscope"))


def cached(name: str, build: Callable[[], Arrays]) -> Arrays:
    """The arrays stored under `name`, built if they are absent or damaged. An unwritable cache only costs time."""
    folder = cache_folder()
    path = folder / f"{name}.npz"
    with contextlib.suppress(OSError, ValueError, EOFError, zipfile.BadZipFile), path.open("rb") as file:
        return dict(np.load(file))
    arrays = build()
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            draft = Path(scratch) / path.name
            np.savez(draft, allow_pickle=False, **arrays)
            draft.replace(path)
    return arrays

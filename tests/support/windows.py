"""Windows' rules for files, imitated on any system."""

import errno
import io
import os
from pathlib import Path


def hold_open(monkeypatch, held):
    """As if another program had the file open: it can be neither removed, renamed nor replaced."""

    def guarded(operation):
        def attempt(*paths, **options):
            if held in map(Path, paths):
                raise PermissionError(errno.EACCES, "The file is being used by another process")
            return operation(*paths, **options)

        return attempt

    for name in ("unlink", "remove", "rename", "replace"):
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))


def make_locks_mandatory(monkeypatch):
    """A write to `results.h5` fails while HDF5 has a lock on it. Returns a list that grows with each such failure."""
    import fcntl

    refusals, ordinary_open = [], Path.open

    class File(io.FileIO):
        def write(self, content):
            try:
                fcntl.flock(self, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                refusals.append(len(content))
                raise PermissionError(errno.EACCES, "Another process has locked a portion of the file") from None
            fcntl.flock(self, fcntl.LOCK_UN)
            return super().write(content)

    def open_file(path, mode="r", *rest, **options):
        is_written = path.name == "results.h5" and "w" in mode
        return File(path, "w+") if is_written else ordinary_open(path, mode, *rest, **options)

    monkeypatch.setattr(Path, "open", open_file)
    return refusals

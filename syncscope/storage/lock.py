"""A lock on a folder, which the system takes back however its process ends."""

import contextlib
import errno
import os
import sys
from pathlib import Path
from typing import BinaryIO

LOCK_FILE = ".syncscope-lock"


class FolderLock:
    """Makes the folder if need be. Raises `BlockingIOError` if another has the lock."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.absolute()
        self._path, self._made_folder = self.folder / LOCK_FILE, not folder.exists()
        while True:
            folder.mkdir(parents=True, exist_ok=True)
            with contextlib.ExitStack() as unless_locked:
                self._file = unless_locked.enter_context(self._path.open("ab"))
                _lock(self._file)
                # Its last holder may have removed the file just as we opened it.
                with contextlib.suppress(FileNotFoundError):
                    if os.path.samestat(os.fstat(self._file.fileno()), self._path.stat()):
                        unless_locked.pop_all()
                        return

    def release(self) -> None:
        """Leaves no trace, nor a folder that was made for nothing."""
        if sys.platform == "win32":
            # Windows removes no open file. Elsewhere it must go while it is still locked.
            self._file.close()
        with self._file, contextlib.suppress(OSError):
            self._path.unlink()
            if self._made_folder:
                self._path.parent.rmdir()


def _lock(file: BinaryIO) -> None:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        # Any other error is from a network drive that has no locks, which is no reason to refuse a run.
        if error.errno in (errno.EAGAIN, errno.EACCES):
            raise BlockingIOError(error.errno, "the folder is locked") from error

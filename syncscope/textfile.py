"""Opening text that any program on any system may have saved."""

import codecs
from pathlib import Path
from typing import TextIO

from syncscope.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_FALLBACK = "syncscope-windows-1252"


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_WINDOWS_FALLBACK, _as_windows_text)


def open_text(path: Path) -> TextIO:
    """UTF-8, -16 or -32 with or without a byte-order mark, or Windows-1252; any line ends."""
    try:
        with path.open("rb") as file:
            head = file.read(1024)
        encoding = next((name for mark, name in _MARKS if head.startswith(mark)), None)
        if encoding is None and 3 * head.count(0) > len(head) > 1:
            encoding = "utf-16-le" if head[0] else "utf-16-be"
        wide = encoding not in (None, "utf-8-sig")
        return path.open(encoding=encoding or "utf-8", errors="replace" if wide else _WINDOWS_FALLBACK)
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror or error}.", "Check the path and its permissions."
        ) from error

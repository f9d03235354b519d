"""Opening text that any program on any system may have saved."""

import codecs
import locale
from pathlib import Path
from typing import TextIO

from syncscope.core.errors import InputError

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
    """UTF-8, -16 or -32, marked or not, else this system's code page or Windows-1252; any line ends."""
    try:
        with path.open("rb") as file:
            head = file.read(1 << 16)
        encoding = next((name for mark, name in _MARKS if head.startswith(mark)), None)
        if encoding is None and 3 * head.count(0) > len(head) > 1:
            encoding = "utf-16-le" if head[0] else "utf-16-be"
        encoding = encoding or _local_code_page(head)
        wide = encoding not in (None, "utf-8-sig")
        return path.open(encoding=encoding or "utf-8", errors="replace" if wide else _WINDOWS_FALLBACK)
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror or error}.", "Check the path and its permissions."
        ) from error


def _local_code_page(head: bytes) -> str | None:
    """What programs on this system save text in, if that is not UTF-8 and neither is the file."""
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        name = codecs.lookup(locale.getencoding()).name
        return None if name in ("utf-8", "ascii") else name
    return None

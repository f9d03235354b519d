"""Opening text that any program on any system may have saved."""

import codecs
import locale
import re
import unicodedata
from collections.abc import Iterator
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
_HEAD_BYTES = 1 << 16
# Bytes that are not UTF-8, as surrogateescape gives them. Most code pages agree on µ, ° and the no-break space.
_DOUBTFUL_BYTE = re.compile("(?![\udcb5\udcb0\udca0])[\udc80-\udcff]")
_UNSEEN = re.compile("\x1b\\[[\\d;]*m|[\0-\x08\x0e-\x1f\x7f\u200b\u2060\ufeff]")


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_WINDOWS_FALLBACK, _as_windows_text)


def open_text(path: Path, encoding: str | None = None) -> TextIO:
    """UTF-8, -16 or -32, marked or not, else `encoding`, this system's code page or Windows-1252; any line ends."""
    head = next(_blocks(path), b"")
    name = _unicode_form(head) or (encoding if encoding and not _is_utf8(path) else _local_code_page(head))
    return path.open(encoding=name or "utf-8", errors=_WINDOWS_FALLBACK if name in (None, "utf-8-sig") else "replace")


def encoding_notices(path: Path, encoding: str | None = None) -> list[str]:
    """Says where `open_text` has to guess, or does not use `encoding`. Raises InputError if that does not fit."""
    head = next(_blocks(path), b"")
    if _unicode_form(head) or all(block.isascii() for block in _blocks(path)):
        return []
    if _is_utf8(path):
        is_other = encoding and not codecs.lookup(encoding).name.startswith("utf-8")
        return [f"{path.name} is valid UTF-8, and is read as that, not as {encoding}."] if is_other else []
    if encoding:
        _check_fit(path, encoding)
        return []
    with path.open(encoding="utf-8", errors="surrogateescape") as file:
        number, line = next(((k, line) for k, line in enumerate(file, 1) if _DOUBTFUL_BYTE.search(line)), (0, ""))
    if not number:
        return []
    guess = _local_code_page(head) or "cp1252"
    cell = next(cell for cell in re.split("[\t,;\n]", line) if _DOUBTFUL_BYTE.search(cell))
    shown = cell.encode(errors="surrogateescape").decode(guess, "replace").strip()[:40]
    return [
        f"{path.name} is not UTF-8, so it is read as {guess}, which gives {shown!r} in line {number}. "
        "If that is garbled, name the encoding, such as --encoding cp1251."
    ]


def plain_text(cell: str) -> str:
    """One spelling for text that looks the same: accents composed, and nothing invisible in it."""
    return unicodedata.normalize("NFC", _UNSEEN.sub("", cell).replace("\xa0", " ")).strip()


def _blocks(path: Path) -> Iterator[bytes]:
    try:
        with path.open("rb") as file:
            while block := file.read(_HEAD_BYTES):
                yield block
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror or error}.", "Check the path and its permissions."
        ) from error


def _unicode_form(head: bytes) -> str | None:
    if marked := next((name for mark, name in _MARKS if head.startswith(mark)), None):
        return marked
    # A crash can leave zeros at the end of any file.
    text = head.rstrip(b"\0")
    return ("utf-16-le" if text[0] else "utf-16-be") if 3 * text.count(0) > len(text) > 1 else None


def _is_utf8(path: Path) -> bool:
    """With letters beyond ASCII, which text in a code page hardly ever is by chance."""
    decoder, is_ascii = codecs.getincrementaldecoder("utf-8")(), True
    try:
        for block in _blocks(path):
            is_ascii &= decoder.decode(block).isascii()
    except UnicodeDecodeError:
        return False
    return not is_ascii


def _check_fit(path: Path, encoding: str) -> None:
    decoder, line = codecs.getincrementaldecoder(encoding)(), 1
    try:
        for block in _blocks(path):
            line += decoder.decode(block).count("\n")
    except UnicodeError as error:
        line += error.object[: error.start].count(b"\n") if isinstance(error, UnicodeDecodeError) else 0
        raise InputError(
            f"line {line} of {path} is not text in {encoding}.", "Give another --encoding, or save the file as UTF-8."
        ) from None


def _local_code_page(head: bytes) -> str | None:
    """What programs on this system save text in, if that is not UTF-8 and neither is the file."""
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        name = codecs.lookup(locale.getencoding()).name
        return None if name in ("utf-8", "ascii") else name
    return None

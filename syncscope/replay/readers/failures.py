"""Why a library could not read a file, in a user's terms."""

import contextlib
import io
import re
import warnings
from collections.abc import Iterator
from pathlib import Path

from syncscope.core.errors import InputError
from syncscope.replay.readers.formats import BDF, CNT, EDF, RecordingFile

_MISSING_PACKAGE = re.compile(r"the module (\w+).* is needed")
_MISSING_FILE = re.compile(r"(?<=[/\\])[^\s/\\]+\.\w+(?=[\s.,]|$)")
_TEXT = re.compile(rb"[\t\r\n -~]{8,}")
_LONGEST_DETAIL = 200
_LEAST_BYTES = 8
_EDF_BLOCK = 256


class UnusableError(ValueError):
    """Raised by a reader that knows the cause. The message is a clause, such as "it holds no samples"."""


@contextlib.contextmanager
def reading(file: RecordingFile) -> Iterator[list[warnings.WarningMessage]]:
    """Keeps a library quiet, gives its warnings, and turns whatever it raises into an InputError."""
    try:
        with warnings.catch_warnings(record=True) as caught, contextlib.redirect_stdout(io.StringIO()):
            warnings.simplefilter("always")
            yield caught
    except InputError:
        raise
    # Readers fail on foreign bytes with every kind of exception.
    except Exception as error:
        raise _explained(file, error) from error


def wrong_start(file: RecordingFile) -> InputError:
    """For a file without the first bytes that its format has."""
    if len(file.head) < _LEAST_BYTES:
        return file.refusal("it is cut short or damaged within its first bytes")
    return file.refusal(
        f"it does not start as such a file does, but with {_described(file.head)}",
        "If it is a table of numbers, let its name end in .txt. If not, check that this is the recording."
        if _TEXT.match(file.head)
        else "Check that this is the recording, and that its name has the ending that its program gave it.",
    )


def _explained(file: RecordingFile, error: Exception) -> InputError:
    text = " ".join(str(error).split())
    match = _MISSING_PACKAGE.search(text)
    if package := error.name if isinstance(error, ImportError) else match and match[1]:
        return file.refusal(f"that needs the package {package}", f"Install it with: pip install {package}")
    if isinstance(error, FileNotFoundError):
        names = [Path(error.filename).name] if error.filename else _MISSING_FILE.findall(text)
        lacking = (
            f"the file {names[0]}, which belongs to it," if names else f"a file that belongs to it ({text.rstrip(':')})"
        )
        return file.refusal(
            f"{lacking} is missing", "Keep all the files of a recording in one folder, under their first names."
        )
    if isinstance(error, PermissionError):
        return file.refusal(f"{error.filename or 'it'} may not be read", "Check its permissions.")
    if file.format.signature and file.format != CNT and not file.format.starts(file.head) and not _may_be_cut(file):
        return wrong_start(file)
    if isinstance(error, UnusableError):
        return file.refusal(text)
    if file.format in (EDF, BDF) and (size := file.path.stat().st_size) < _edf_header_bytes(file.head):
        return file.refusal(f"it is cut short within its header, after {size} bytes")
    if isinstance(error, MemoryError):
        return file.refusal("its header asks for more memory than there is, so it is damaged or too large")
    detail = text.rstrip(".:") or type(error).__name__
    detail = detail if len(detail) <= _LONGEST_DETAIL else re.split(r"(?<=\w)\. ", detail)[0]
    doubt = "cut short or damaged" if file.format.starts(file.head) else "cut short, damaged or of another format"
    return file.refusal(f"it is {doubt} (the reader says: {detail})")


def _may_be_cut(file: RecordingFile) -> bool:
    """EDF's signature is long, and a file may end within it."""
    return file.format == EDF and file.head.startswith(b"0       ")


def _edf_header_bytes(head: bytes) -> int:
    count = head[252:_EDF_BLOCK].strip()
    return _EDF_BLOCK * (1 + (int(count) if count.isdigit() else 0))


def _described(head: bytes) -> str:
    if not head.strip(b"\0"):
        return "zeros"
    if match := _TEXT.match(head[:40]):
        return f"the text {match[0].decode().strip()!r}"
    return f"the bytes {head[:8].hex(' ')}"

"""Fingerprints of the installed code, by which whatever was kept from before an upgrade is told apart."""

import functools
import hashlib
import re
from collections.abc import Iterable
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^(?:from syncscope([\w.]*) import (\([^)]*\)|.*)|import syncscope([\w.]*))", re.MULTILINE)


@functools.cache
def code_fingerprint() -> str:
    """Changes with any of the package's code, even under one version number, and not with where it is installed."""
    return _digest(_PACKAGE.rglob("[!.]*.py"))


@functools.cache
def module_fingerprint(file: Path) -> str:
    """Changes with that file, and with each of the package's files that its global names can come from."""
    found, waiting = set(), [file]
    while waiting:
        if (path := waiting.pop()) not in found:
            found.add(path)
            waiting += _imported_by(path)
    return _digest(found)


@functools.cache
def _imported_by(file: Path) -> list[Path]:
    """Found by pattern, since parsing the files would slow every start."""
    files = []
    for origin, names, whole in _IMPORT.findall(file.read_bytes()):
        module = _PACKAGE.joinpath(*(origin or whole).decode().split("."))
        if module.is_dir():
            inside = (module / f"{name.decode()}.py" for name in re.findall(rb"\w+", names))
            files += [module / "__init__.py", *inside]
        else:
            files.append(module.with_suffix(".py"))
    return [path for path in files if path.is_file()]


def _digest(files: Iterable[Path]) -> str:
    return hashlib.sha256(b"".join(sorted(map(_file_digest, files)))).hexdigest()[:16]


@functools.cache
def _file_digest(file: Path) -> bytes:
    return hashlib.sha256(file.read_bytes().replace(b"\r\n", b"\n")).digest()

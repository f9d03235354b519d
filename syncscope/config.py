"""Settings files: the one given with --config, and the `settings.toml` of a run folder."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from syncscope.errors import InputError
from syncscope.settings import FILE_SETTINGS, FLAG_SPELLINGS, ROUTING_KEYS, Settings
from syncscope.textfile import open_text
from syncscope.version import __version__

FORMAT = 1
SETTINGS_FILE = "settings.toml"
_ABOUT_THE_RUN = ("format", "version", "input")


def read_document(path: Path) -> dict[str, Any]:
    """A TOML file with its top-level keys spelt as the fields of `Settings`."""
    with open_text(path) as file:
        text = re.sub("\xa0(?=\\s*=)|(?<==)\xa0", " ", file.read())
    # A bare decimal comma or TRUE can mean only one thing, though TOML allows neither.
    text = re.sub(r"(?m)^([^#=\"'\n]+=[ \t]*-?\d+),(?=\d+[ \t]*(#|$))", r"\1.", text)
    text = re.sub(r"(?mi)^([^#=\"'\n]+=[ \t]*)(true|false)\b", lambda match: match[1] + match[2].lower(), text)
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}.",
            'Write one setting a line, with quotes around text: band = "alpha", hop = 0.1',
        ) from None
    keyed: dict[str, Any] = {}
    for key, value in document.items():
        name = key.strip().lower().replace("-", "_")
        name = FLAG_SPELLINGS.get(name, name)
        if name in keyed:
            raise InputError(f"{path} sets {name} twice.", "Remove one of the two.")
        keyed[name] = value
    if keyed.get("format", FORMAT) != FORMAT:
        raise InputError(
            f"{path} has format {keyed['format']}, and this version reads format {FORMAT}.", "Upgrade syncscope."
        )
    return keyed


def read_options(path: Path) -> dict[str, Any]:
    """The settings in a file. Files that it names are looked for beside it first."""
    options = {key: value for key, value in read_document(path).items() if key not in _ABOUT_THE_RUN + ROUTING_KEYS}
    for key in FILE_SETTINGS:
        if isinstance(name := options.get(key), str) and name and (path.parent / name).exists():
            options[key] = str(path.parent / name)
    return options


def write_settings(folder: Path, settings: Settings, origin: Mapping[str, Any]) -> None:
    """Store resolved settings. `origin` says where the input came from."""
    options = settings.with_absolute_paths().model_dump(mode="json", exclude_none=True)
    document = {"format": FORMAT, "version": __version__, **options, "input": dict(origin)}
    (folder / SETTINGS_FILE).write_text(tomli_w.dumps(document), encoding="utf-8", errors="replace")

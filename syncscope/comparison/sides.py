"""What stands on each side of a comparison: recordings, the parts of them that are meant, and whose they are."""

import glob
import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any

from syncscope.core.errors import InputError, suggest
from syncscope.group.people import dataset_of, person_of
from syncscope.replay.readers.folders import recordings_among
from syncscope.storage.folder import is_run_folder
from syncscope.storage.run import Run
from syncscope.thresholds.two_conditions import Units

_DESIGNS = ("paired", "separate")


@dataclass(frozen=True, eq=False)
class Part:
    source: Any
    """A resolved path, or an object in memory."""
    selection: str = ""
    """What followed the @; empty for all of it."""

    @property
    def key(self) -> object:
        """Equal for the parts of one recording."""
        return self.source if isinstance(self.source, Path) else id(self.source)

    @property
    def name(self) -> str:
        return self.source.name if isinstance(self.source, Path) else type(self.source).__name__

    def __str__(self) -> str:
        return f"{self.name}@{self.selection}" if self.selection else self.name


@dataclass(frozen=True)
class Person:
    """In two groups of people, each has one side empty."""

    name: str
    sides: tuple[tuple[Part, ...], tuple[Part, ...]]

    @property
    def parts(self) -> tuple[Part, ...]:
        return self.sides[0] + self.sides[1]


def parts_of(side: Any) -> list[Part]:
    """From one item or a list of them. Folders and patterns stand for the recordings in them, in order of name."""
    items = side if isinstance(side, list | tuple) and not _is_selected(side) else [side]
    return [part for item in items for part in _parts(item)]


def arrange(a: Sequence[Part], b: Sequence[Part], people: str | None) -> tuple[Units, list[Person], list[str]]:
    """What the units of the test are, who there is, and what the user should know of that."""
    if not (a and b):
        raise InputError("a comparison needs two sides.", "Give a recording for each, with --a and --b.")
    if people is not None and people.lower() not in _DESIGNS:
        raise InputError(f"people cannot be {people!r}.", suggest(people, _DESIGNS))
    design = people.lower() if people else _design_by_names(a, b)
    if design is None:
        named = sorted({name for part in (*a, *b) if (name := _person(part))})
        notice = f"{' and '.join(named)} are two people, so this says only whether these two recordings differ."
        return "blocks", [Person("", (tuple(a), tuple(b)))], [notice] * (len(named) > 1)
    notices = [] if people else [f"By their BIDS names, these are {design} people, and are tested as such."]
    by_name = all(map(_person, (*a, *b)))
    first, second = (_grouped(side, by_name=by_name, design=design) for side in (a, b))
    if not by_name and any(len({part.key for part in side}) < len(side) for side in (a, b)):
        notices.append("One recording counts as several people here. If it is one person's, leave --people out.")
    if design == "separate":
        if both := sorted(set(first) & set(second)) if by_name else []:
            raise InputError(f"{both[0][0]} is in both groups.", "Give --people paired, or leave them out of one.")
        found = [Person(key[0], (parts, ())) for key, parts in first.items()]
        return "separate", found + [Person(key[0], ((), parts)) for key, parts in second.items()], notices
    if by_name:
        if alone := sorted(key[0] for key in set(first) ^ set(second)):
            notices.append(f"Left out, for being on one side only: {', '.join(alone)}.")
        return "paired", [Person(key[0], (first[key], second[key])) for key in first if key in second], notices
    if len(a) != len(b):
        raise InputError(
            f"paired people need as many recordings on each side, and there are {len(a)} and {len(b)}.",
            "Give each person's in the same order on both sides, or --people separate.",
        )
    return (
        "paired",
        [Person(f"{one} and {other}", ((one,), (other,))) for one, other in zip(a, b, strict=True)],
        notices,
    )


def _design_by_names(a: Sequence[Part], b: Sequence[Part]) -> str | None:
    """Runs of several people are never pooled as one person's."""
    first, second = ({(_person(part), dataset_of(part.source)) for part in side if _person(part)} for side in (a, b))
    if max(len(first), len(second)) < 2:
        return None
    if all(map(_person, (*a, *b))):
        if len(first & second) >= 0.5 * max(len(first), len(second)):
            return "paired"
        if not {name for name, _ in first} & {name for name, _ in second}:
            return "separate"
    raise InputError(
        "by their BIDS names these are several people's recordings, but it is not clear whether they are paired.",
        "Give --people paired or --people separate.",
    )


def _grouped(side: Sequence[Part], *, by_name: bool, design: str) -> dict[tuple[str, object], tuple[Part, ...]]:
    """Keyed by a name, and by what tells people of one name apart."""
    found: dict[tuple[str, object], tuple[Part, ...]] = {}
    for index, part in enumerate(side):
        folder = dataset_of(part.source) if by_name and design == "separate" else None
        key = (_person(part), folder or "") if by_name else (str(part), index)
        found[key] = (*found.get(key, ()), part)
    return found


def _person(part: Part) -> str:
    return (person_of(part.source) or "") if isinstance(part.source, Path) else ""


def _is_selected(item: Any) -> bool:
    """Whether it is `(recording, (start, end))`, or `(object, "NAME")`."""
    if not isinstance(item, tuple) or len(item) != 2:
        return False
    if isinstance(item[1], str):
        return not isinstance(item[0], str | PathLike)
    return isinstance(item[1], tuple) and len(item[1]) == 2 and all(isinstance(end, Real | None) for end in item[1])


def _parts(item: Any) -> list[Part]:
    selection = ""
    if _is_selected(item):
        item, chosen = item
        ends = () if isinstance(chosen, str) else ("" if end in (None, math.inf) else f"{end:.10g}" for end in chosen)
        selection = ":".join(ends) or chosen
    if isinstance(item, Run):
        item = item.folder
    if not isinstance(item, str | PathLike):
        return [Part(item, selection)]
    text = str(item)
    # An @ may be in the name of a folder, or in that of a marker.
    for cut in (len(text), *(place for place in range(len(text))[::-1] if text[place] == "@" and not selection)):
        if paths := _matching(text[:cut]):
            runs = (sorted(filter(is_run_folder, path.glob("[!.]*/"))) if path.is_dir() else [] for path in paths)
            # A batch's folder stands for its runs, but a run with parts of its own for itself.
            chosen = [own if own and not is_run_folder(path) else [path] for path, own in zip(paths, runs, strict=True)]
            files = recordings_among([path for own in chosen for path in own])
            return [Part(path, selection or text[cut + 1 :].strip()) for path in files]
    raise InputError(
        f"{text.partition('@')[0] or text!r} does not exist.",
        "Check the path; it should name a recording or a run folder.",
    )


def _matching(text: str) -> list[Path]:
    if not text:
        return []
    path = Path(text).expanduser()
    return [path] if path.exists() else sorted(map(Path, glob.glob(str(path))))  # noqa: PTH207

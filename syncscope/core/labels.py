"""Channel labels: making them unique, and matching them leniently."""

import re
from collections import Counter
from collections.abc import Sequence

from syncscope.core.errors import InputError, suggest

_OLD_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_DECORATION = re.compile(r"^eeg[\s._:-]+|^raw_|\s*[-:_]\s*(ref|le|re|ar|avg?|car|[am][12]|a1a2|m1m2)$|[.\s]+$")


def electrode_name(label: str) -> str:
    """The lower-case 10-05 name behind a label such as `EEG FP1-REF`, `Fc5.` or `T5`."""
    bare = _DECORATION.sub("", label.strip().casefold())
    return _OLD_NAMES.get(bare, bare)


def unique_labels(labels: Sequence[str]) -> list[str]:
    """Blank labels become `ch<number>`, and repeated ones get `-0`, `-1`, … as in MNE-Python."""
    names = [label.strip() or f"ch{index + 1}" for index, label in enumerate(labels)]
    counts, taken = Counter(names), set(names)
    for index, name in enumerate(names):
        if counts[name] > 1:
            names[index] = next(f"{name}-{k}" for k in range(2 * len(names)) if f"{name}-{k}" not in taken)
            taken.add(names[index])
    return names


def find_label(wanted: str, names: Sequence[str], what: str = "channel") -> int:
    """The index of the one name that the user means."""
    found = matching_labels(wanted, names)
    if not found:
        raise InputError(f"there is no {what} called {wanted!r}.", suggest(wanted, names))
    if len(found) > 1:
        choices = ", ".join(names[index] for index in found)
        raise InputError(f"the {what} name {wanted!r} is ambiguous.", f"Use one of: {choices}.")
    return found[0]


def matching_labels(wanted: str, names: Sequence[str]) -> list[int]:
    """The indices of the names that match under the strictest reading that matches any."""
    for reading in (str, str.casefold, electrode_name, lambda name: re.sub(r"-\d+$", "", name.casefold())):
        if found := [index for index, name in enumerate(names) if reading(name) == reading(wanted)]:
            # `C3-7` must not stand for `C3`.
            return [] if re.search(r"-\d+$", wanted) and names[found[0]].casefold() != wanted.casefold() else found
    return []

"""The text forms of settings: what a flag takes becomes what `Settings` holds."""

import re
from collections.abc import Mapping
from typing import Any

from syncscope.core.errors import InputError
from syncscope.core.measures import MEASURES, measure_name

Band = tuple[float, float]

NAMED_BANDS: dict[str, Band] = {
    "delta": (1.0, 4.0),
    "theta": (4.0, 8.0),
    "alpha": (8.0, 13.0),
    "beta": (13.0, 30.0),
    "gamma": (30.0, 45.0),
}
INDIVIDUAL = "individual"
GRAPH_MEASURES = ("strength", "clustering", "efficiency", "modularity")
NETWORK, NETWORK_MEASURE = "network", "imcoh"
"""What a graph feature names in place of a measure, and the measure that the network is made of."""
NUMBER = r"\s*(\d+\.?\d*|\.\d+)\s*"


class Individual(tuple[float, float]):
    """Edges that move with the person's alpha peak, as they lie if it is in the middle of the usual band.

    They never equal fixed edges, so that no filter or map is shared with a band that stays.
    """

    __slots__ = ()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Individual) and tuple(self) == tuple(other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash((INDIVIDUAL, *self))


def as_list(value: Any) -> Any:
    """Text is a comma list, in which a backslash keeps a comma; the items of a real list are taken whole."""
    if not isinstance(value, str):
        return value
    return [item.strip().replace("\\,", ",") for item in re.split(r"(?<!\\),", value) if item.strip()]


def as_items(value: Any) -> Any:
    """Text is one item."""
    return [value] if isinstance(value, str) else value


def as_named(value: Any) -> Any:
    """`NAME=TEXT` items become a mapping. A bare `NAME` maps to None."""
    value = as_items(value)
    if not isinstance(value, list | tuple):
        return value
    named: dict[str, str | None] = {}
    for item in value:
        name, equals, text = (part.strip() for part in str(item).partition("="))
        if named.get(name, text or None) != (text or None):
            raise InputError(f"the name {name} is defined twice.", "Give each its own name.")
        named[name] = text if equals else None
    return named


def as_definitions(value: Any) -> Any:
    named = as_named(value)
    if isinstance(named, Mapping) and (bare := [name for name, text in named.items() if text is None]):
        raise InputError(f"{bare[0]} has no name or no definition.", "Write NAME=DEFINITION.")
    return named


def as_band(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    if match := re.fullmatch(f"{NUMBER}[-–]{NUMBER}", value):
        return tuple(map(float, match.groups()))
    if folded(value) in NAMED_BANDS:
        return NAMED_BANDS[folded(value)]
    if folded(value) == INDIVIDUAL:
        raise InputError("only --band can be individual.", "Give these edges in Hz, such as 8-13.")
    raise InputError(
        f"{value!r} is not a band.",
        f"Use one of {', '.join(NAMED_BANDS)}, or give the edges in Hz, such as --band mu=9-12.",
    )


def as_bands(value: Any) -> Any:
    named = as_named(as_list(value))
    if not isinstance(named, Mapping):
        return named
    return {
        folded(name) if edges is None and folded(name) in NAMED_BANDS else name: _own_band(
            name, name if edges is None else edges
        )
        for name, edges in named.items()
    }


def _own_band(name: str, value: Any) -> Any:
    if not isinstance(value, str) or folded(value) != INDIVIDUAL:
        return as_band(value)
    if folded(name) in NAMED_BANDS.keys() - {"alpha"}:
        raise InputError(
            f"{name} cannot be individual: that band lies around the person's alpha peak.",
            f"Write --band alpha=individual, and give the edges of {name} in Hz.",
        )
    return INDIVIDUAL


def as_pairs(value: Any) -> Any:
    named = as_named(value)
    if not isinstance(named, Mapping):
        return named
    pairs = {}
    for name, pair in named.items():
        bands = pair.split(":") if isinstance(pair, str) else pair
        if not isinstance(bands, list | tuple) or len(bands) != 2:
            raise InputError(f"{name} is not a named pair of bands.", "Write NAME=LO-HI:LO-HI, such as x=4-8:30-48.")
        pairs[name] = [as_band(band) for band in bands]
    return pairs


def as_wavelets(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    if match := re.fullmatch(rf"{NUMBER}[-–]{NUMBER}:\s*(\d+)\s*", value):
        return match.groups()
    raise InputError(f"{value!r} is not a set of wavelets.", "Write LO-HI:COUNT, such as --morlet 4-40:12.")


def is_graph_measure(name: str) -> bool:
    """A plugin's measure of that name comes first."""
    return folded(name) in GRAPH_MEASURES and folded(name) not in MEASURES


def measure_in(definition: str) -> str:
    """What the text of a feature or a scan names as its measure."""
    first, second, *_ = map(folded, f"{definition}:".split(":"))
    if not is_graph_measure(first):
        return measure_name(first)
    return NETWORK_MEASURE if second == NETWORK else measure_name(second)


def as_seconds_or_file(value: Any) -> Any:
    return float(value) if isinstance(value, str) and re.fullmatch(f"-?{NUMBER}", value) else value


def folded(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value

"""The text of a feature: a mean over edges, or the difference or ratio of two other features."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from syncscope.core.edges import edge_ends
from syncscope.core.errors import InputError, suggest
from syncscope.core.measures import MEASURES, Symmetry
from syncscope.pipeline.plan import Plan, make_plan
from syncscope.settings import Settings
from syncscope.settings.feedback import MIC, MIC_MEASURE
from syncscope.settings.measures import known_measure
from syncscope.settings.parsing import NAMED_BANDS, NUMBER, as_band, folded


@dataclass(frozen=True)
class EdgeMean:
    plan: Plan
    nodes: str
    filtered: bool = False
    """For `mic`: the edge is that between the best two spatial filters over the nodes."""


class FeatureEdges:
    """The edges that `A/B` names, live and across trials alike. Each starts in the first `n_rows` of `order`."""

    def __init__(
        self, name: str, text: str, symmetry: Symmetry, find: Callable[[str], Sequence[int]], *, leads: bool = False
    ) -> None:
        """`leads` is for a measure that says who leads."""
        first, second = (all_nodes(text, find),) * 2 if symmetry == "node" else _split_sides(text, find)
        own = sorted(first, key=lambda node: node in second)
        self.order, self.n_rows = [*own, *(node for node in second if node not in first)], len(own)
        rows, columns = edge_ends(symmetry, len(self.order))
        ends = np.array(self.order)[np.c_[rows, columns][rows < self.n_rows]]
        self.wanted = np.isin(ends[:, 1], second)
        if leads:
            # Between two nodes that are on both sides, only their order would give the sign.
            self.wanted &= ~np.isin(ends, np.intersect1d(first, second)).all(axis=1)
        self.ends = ends[self.wanted]
        """(edges, 2) nodes."""
        if leads and not len(self.ends):
            raise InputError(
                f"feature {name} asks who leads, and has no two sides that differ.", "Write A/B, as in C3/C4."
            )
        if not len(self.ends):
            raise InputError(f"feature {name} has no edges.", "Name two different nodes, as in C3/C4.")


def all_nodes(text: str, find: Callable[[str], Sequence[int]]) -> Sequence[int]:
    """Those on either side of `A/B`."""
    return list(dict.fromkeys(node for side in _split_sides(text, find) for node in side))


def _split_sides(text: str, find: Callable[[str], Sequence[int]]) -> tuple[Sequence[int], Sequence[int]]:
    """The nodes on the two sides of `A/B`. With one side only, the edges are those within it."""
    failure = None
    # A label may itself hold a slash.
    for cut in (index for index, letter in enumerate(text) if letter == "/"):
        try:
            return find(text[:cut]), find(text[cut + 1 :])
        except InputError as error:
            failure = failure or error
    try:
        return find(text), find(text)
    except InputError as error:
        raise failure or error from None


@dataclass(frozen=True)
class Combination:
    first: str
    operator: str
    second: str

    def of(self, values: dict[str, float]) -> float:
        first, second = values[self.first], values[self.second]
        if self.operator == "-":
            return first - second
        return first / second if second else float("nan")


Definition = EdgeMean | Combination


def parse_features(settings: Settings, sfreq: float, input_name: str) -> dict[str, Definition]:
    parsed: dict[str, Definition] = {}
    for name, text in settings.features.items():
        parsed[name] = _combination(text, list(parsed)) or _edge_mean(name, text, settings, sfreq, input_name)
    return parsed


def _combination(text: str, earlier: list[str]) -> Combination | None:
    for cut, letter in enumerate(text):
        if letter in "-/" and text[:cut].strip() in earlier and text[cut + 1 :].strip() in earlier:
            return Combination(text[:cut].strip(), letter, text[cut + 1 :].strip())
    return None


def _edge_mean(name: str, text: str, settings: Settings, sfreq: float, input_name: str) -> EdgeMean:
    parts = [part.strip() for part in text.split(":", 2)]
    if len(parts) < 3:
        raise InputError(
            f"{text!r} does not define the feature {name}.",
            "Write MEASURE:BAND:A/B, such as iplv:alpha:C3/C4; mic:BAND:NODES; "
            "or X-Y or X/Y, of two features defined before it.",
        )
    filtered = folded(parts[0]) == MIC
    measure, band = MIC_MEASURE if filtered else known_measure(parts[0]), parts[1]
    if band not in settings.entries(measure):
        is_edges = re.fullmatch(f"{NUMBER}-{NUMBER}", band)
        if MEASURES[measure].bands != "bands" or not (is_edges or folded(band) in NAMED_BANDS):
            raise InputError(
                f"feature {name} asks for the band {band!r}, which {folded(parts[0])} does not have.",
                suggest(band, settings.entries(measure)),
            )
        settings = settings.changed(bands={band: settings.bands.get(folded(band)) or as_band(band)}, morlet=None)
    return EdgeMean(make_plan(settings, sfreq, input_name, (measure,), band), parts[2], filtered)

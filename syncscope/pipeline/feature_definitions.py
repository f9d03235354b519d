"""The text of a feature: a mean over edges, a graph measure, or the difference or ratio of two other features."""

import difflib
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from syncscope.core.edges import edge_ends
from syncscope.core.errors import InputError, suggest
from syncscope.core.measures import MEASURES, Symmetry, measure_name
from syncscope.pipeline.plan import Plan, make_plan
from syncscope.settings import Settings
from syncscope.settings.feedback import MIC, MIC_MEASURE
from syncscope.settings.measures import known_measure
from syncscope.settings.parsing import (
    GRAPH_MEASURES,
    NAMED_BANDS,
    NETWORK,
    NETWORK_MEASURE,
    NUMBER,
    as_band,
    folded,
    is_graph_measure,
)


@dataclass(frozen=True)
class EdgeMean:
    plan: Plan
    nodes: str
    filtered: bool = False
    """For `mic`: the edge is that between the best two spatial filters over the nodes."""
    graph: str = ""
    """A graph measure to take in place of the mean."""
    lasting: bool = False
    """Whether that is taken of the band's network, rather than of one window."""


class FeatureEdges:
    """The edges that `A/B` names, live and across trials alike. Each starts in the first `n_rows` of `order`."""

    def __init__(
        self, name: str, text: str, symmetry: Symmetry, find: Callable[[str], Sequence[int]], *, leads: bool = False
    ) -> None:
        """`leads` is for a measure that says who leads."""
        first, second = (all_nodes(text, find),) * 2 if symmetry == "node" else split_sides(text, find)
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
    return list(dict.fromkeys(node for side in split_sides(text, find) for node in side))


def split_sides(text: str, find: Callable[[str], Sequence[int]]) -> tuple[Sequence[int], Sequence[int]]:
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
    if is_graph_measure(parts[0]):
        return _graph_measure(name, text, settings, sfreq, input_name)
    if folded(parts[0]) not in MEASURES and (
        near := difflib.get_close_matches(folded(parts[0]), GRAPH_MEASURES, 1, 0.7)
    ):
        raise InputError(f"there is no graph measure called {parts[0]!r}.", f"Did you mean {near[0]}?")
    if len(parts) < 3:
        raise InputError(
            f"{text!r} does not define the feature {name}.",
            "Write MEASURE:BAND:A/B, such as iplv:alpha:C3/C4; mic:BAND:NODES; efficiency:MEASURE:BAND; "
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


def _graph_measure(name: str, text: str, settings: Settings, sfreq: float, input_name: str) -> EdgeMean:
    graph, *parts = (part.strip() for part in text.split(":", 3))
    graph, of = folded(graph), folded(parts[0]) if parts else ""
    measure = NETWORK_MEASURE if of == NETWORK else measure_name(of)
    if len(parts) < 2 or measure not in MEASURES or MEASURES[measure].symmetry == "node":
        raise InputError(
            f"{text!r} does not name a measure of coupling and a band for the {graph} of feature {name}.",
            f"Write {graph}:MEASURE:BAND or {graph}:{NETWORK}:BAND, such as {graph}:wpli:alpha. "
            "Add :NODES for a part of the graph.",
        )
    nodes = parts[2] if len(parts) > 2 else "all"
    mean = _edge_mean(name, f"{measure}:{parts[1]}:{nodes}", settings, sfreq, input_name)
    return replace(mean, graph=graph, lasting=of == NETWORK)

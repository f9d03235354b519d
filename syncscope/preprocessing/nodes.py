"""The nodes of the network: the channels, or parcels of the cortex."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from syncscope.core.errors import InputError, suggest
from syncscope.core.labels import find_label, matching_labels

if TYPE_CHECKING:
    from syncscope.preprocessing.cleaning.projection import SourceProjection


@dataclass(frozen=True)
class Nodes:
    names: tuple[str, ...]
    regions: Mapping[str, tuple[int, ...]]
    positions: np.ndarray
    units: tuple[str, ...] = ()
    projection: "SourceProjection | None" = None
    edges: Callable[[tuple[float, float]], tuple[float, float]] = lambda band: band
    """A band's true edges, which for an individual band are known once its signals come."""

    def find(self, text: str | Sequence[str]) -> list[int]:
        return find_nodes(text, self.names, self.regions)

    def mixing(self, band: tuple[float, float]) -> np.ndarray:
        """In source space, (nodes, parcels): each node's response to each true parcel."""
        assert self.projection
        return self.projection.mixing(band)


def find_nodes(text: str | Sequence[str], names: Sequence[str], regions: Mapping[str, Sequence[int]]) -> list[int]:
    """The nodes of a comma list of node and region names."""
    items = ([text] if text.strip() in names else text.split(",")) if isinstance(text, str) else text
    groups = {"all": range(len(names))} | {name.casefold(): nodes for name, nodes in regions.items()}
    return list(dict.fromkeys(node for item in items for node in _find_one(item.strip(), names, groups)))


def _find_one(name: str, names: Sequence[str], regions: Mapping[str, Sequence[int]]) -> Sequence[int]:
    if matching_labels(name, names):
        return [find_label(name, names, "node")]
    if name.casefold() in regions:
        return regions[name.casefold()]
    # A parcel's name without a side means both.
    if both := [k for k, node in enumerate(names) if node.casefold()[:-2] == f"{name.casefold()}-"]:
        return both
    raise InputError(f"there is no node or region called {name!r}.", suggest(name, (*names, *regions)))

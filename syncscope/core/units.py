"""The units of the nodes' signals, on which only power depends."""

from collections.abc import Sequence

ARBITRARY = "1"
SOURCE_DENSITY = "V/m²"
_OF_SENSORS = {"mag": "T", "grad": "T/m"}
_NORMALISED_BY_NOISE = ("dspm", "sloreta")


def node_units(kinds: Sequence[str], source: str | None, n_nodes: int, *, laplacian: bool = False) -> tuple[str, ...]:
    """Each node's SI unit, from the channels' kinds, the reference and the method of any source projection."""
    if source:
        return (ARBITRARY if source in _NORMALISED_BY_NOISE else "A m",) * n_nodes
    of_kind = _OF_SENSORS | {"eeg": SOURCE_DENSITY if laplacian else "V"}
    return tuple(of_kind.get(kind, "V") for kind in kinds[:n_nodes])

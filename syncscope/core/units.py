"""The units of the nodes' signals, on which only power depends."""

from collections.abc import Sequence

ARBITRARY = "1"
_OF_SENSORS = {"mag": "T", "grad": "T/m"}
_NORMALISED_BY_NOISE = ("dspm", "sloreta")


def node_units(kinds: Sequence[str], source: str | None, n_nodes: int) -> tuple[str, ...]:
    """Each node's SI unit, from the channels' kinds and the method of any source projection."""
    if source:
        return (ARBITRARY if source in _NORMALISED_BY_NOISE else "A m",) * n_nodes
    return tuple(_OF_SENSORS.get(kind, "V") for kind in kinds[:n_nodes])

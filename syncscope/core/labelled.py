"""Results as xarray datasets. Importing this imports xarray."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from syncscope.core import accessor  # noqa: F401  It gives datasets their `.syncscope`.
from syncscope.core.frame import READING_FIELDS, Frame
from syncscope.core.layout import Layout
from syncscope.core.measures import MEASURES
from syncscope.core.network import Network


def label_frame(frame: Frame) -> xr.Dataset:
    layout = frame.layout
    variables = series_variables(layout, frame, [item.measure for item in layout.series], ())
    if bands := [item.band for item in layout.networks]:
        found = network_variables(len(layout.nodes), [frame.network(band) for band in bands], "network_band")
        variables |= {name: item.assign_coords(network_band=bands) for name, item in found.items()}
    for part in READING_FIELDS if frame.features else ():
        cells = [getattr(reading, part) for reading in frame.features.values()]
        variables[f"feature_{part}"] = xr.DataArray(cells, {"feature": list(frame.features)}, "feature")
    return on_nodes(layout, variables).assign_coords(time=frame.time)


def label_network(network: Network) -> xr.Dataset:
    variables = network_variables(network.n_nodes, [network], "network_band")
    result = on_nodes(network.layout, variables).isel(network_band=0)
    return result.assign_coords(network_band=network.band, network_time=network.time).assign_attrs(
        alpha=network.alpha, caution=network.notice
    )


def band_axis(measure: str) -> str:
    """`band`, `pac` or `biphase`."""
    return MEASURES[measure].bands.removesuffix("s") if measure in MEASURES else "band"


def series_variables(
    layout: Layout, holder: Any, measures: Iterable[str], first: tuple[str, ...], *rows: slice | np.ndarray
) -> dict[str, xr.DataArray]:
    """From a frame, or from `rows` of a run. `first` names the axes before the band's."""
    variables = {}
    for measure in dict.fromkeys(measures):
        own = [series for series in layout.series if series.measure == measure]
        axis = band_axis(measure)
        dims = (*first, axis, *(["source"] if own[0].symmetry == "node" else ["source", "target"]))
        for part in ("values", "p", "significant") if own[0].tested else ("values",):
            cells = np.stack([getattr(holder, part)(*series.key, *rows) for series in own], axis=len(first))
            name = measure if part == "values" else f"{measure}_{part}"
            variables[name] = xr.DataArray(cells, {axis: [series.band for series in own]}, dims)
    return variables


def network_variables(n_nodes: int, networks: Sequence[Network | None], axis: str) -> dict[str, xr.DataArray]:
    blank = np.full((n_nodes, n_nodes), np.nan)
    absent: dict[str, Any] = {"values": blank.astype(np.float32), "p": blank, "significant": blank > 0}
    return {
        f"network_{part}": xr.DataArray(
            np.array([getattr(network, part) if network else none for network in networks]),
            dims=(axis, "source", "target")[: 1 + np.ndim(none)],
        )
        for part, none in (absent | {"p_global": np.nan, "seconds": 0.0}).items()
    }


def on_nodes(layout: Layout, variables: dict[str, xr.DataArray]) -> xr.Dataset:
    """With the nodes' names, places and regions, as the results of trials have them."""
    coords = node_coords(layout.nodes, layout.positions, layout.regions, layout.units)
    caution = layout.skew.caution if layout.skew else ""
    return xr.Dataset(variables, coords, {"space": layout.space, "alpha": layout.alpha, "caution": caution})


def node_coords(
    names: Sequence[str], positions: np.ndarray | None, regions: Mapping[str, Sequence[int]], units: Sequence[str]
) -> dict[str, Any]:
    count = len(names)
    members = np.array([np.isin(range(count), nodes) for nodes in regions.values()], bool).reshape(-1, count)
    coords: dict[str, Any] = {
        "source": list(names),
        "target": list(names),
        "position": (("source", "axis"), np.full((count, 3), np.nan) if positions is None else positions),
        "region": np.array(list(regions), str),
        "in_region": (("region", "source"), members),
    }
    return coords | ({"unit": ("source", list(units))} if units else {})

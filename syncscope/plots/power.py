"""Power in the units that papers use."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from syncscope.core.errors import InputError
from syncscope.core.layout import Layout
from syncscope.core.units import ARBITRARY
from syncscope.plots.colours import colour_limits
from syncscope.plots.nodes import draw_nodes
from syncscope.plots.results import panels

POWER_MEANING = (
    "Power is the mean square of the band's envelope, which is twice the variance of the band-passed signal: "
    "a sine of amplitude A gives A²."
)
_SHOWN = {
    "V": (1e12, "µV²"),
    "V/m²": (1e6, "mV²/m⁴"),
    "T": (1e30, "fT²"),
    "T/m": (1e26, "fT²/cm²"),
    "A m": (1e18, "nA² m²"),
    ARBITRARY: (1.0, "arbitrary"),
}
_LEAST_ELECTRIC = 1e-19
"""V². Any electrode has more power than this, and any MEG sensor less."""


def power_in_units(layout: Layout, power: np.ndarray) -> tuple[np.ndarray, str]:
    """Power, or a difference in it, scaled to the unit that is returned. Sensors of several kinds stay in SI units."""
    units = set(layout.units)
    if not units and layout.space == "sensor":
        sizes = np.abs(power[np.isfinite(power) & (power != 0)])
        units = {"V"} if len(sizes) and np.quantile(sizes, 0.05) > _LEAST_ELECTRIC else set()
    factor, unit = _SHOWN[units.pop()] if len(units) == 1 else (1.0, "SI units")
    return factor * np.asarray(power, float), unit


def by_unit(layout: Layout) -> list[tuple[np.ndarray, Layout]]:
    """The nodes of each unit, the most numerous first, with a layout of them alone."""
    if len(set(layout.units)) < 2:
        return [(np.arange(len(layout.nodes)), layout)]
    groups = [np.flatnonzero(np.array(layout.units) == unit) for unit in dict.fromkeys(layout.units)]
    return [(nodes, _only(layout, nodes)) for nodes in sorted(groups, key=len, reverse=True)]


def show_power(
    layout: Layout, power: np.ndarray, ax: Any, significant: np.ndarray | None = None, **options: Any
) -> Figure:
    """One map for each kind of sensor."""
    groups = by_unit(layout)
    figure, axes = panels(ax, len(groups), (5.4, 3.7) if layout.space == "source" else (4.2, 3.5))
    for own, (nodes, part) in zip(axes, groups, strict=True):
        draw_power(own, part, power[nodes], significant=None if significant is None else significant[nodes], **options)
    return figure


def draw_power(axes: Axes, layout: Layout, power: np.ndarray, *, change: bool = False, **options: Any) -> None:
    values, unit = power_in_units(layout, power)
    shown: dict[str, Any] = {"label": power_label(unit, change=change), "limits": colour_limits(values, signed=change)}
    draw_nodes(axes, layout, values, **shown | options)


def power_label(unit: str, *, change: bool = False) -> str:
    return f"{'Δ mean' if change else 'Mean'} squared envelope ({unit})"


def power_courses(
    layout: Layout, courses: dict[str, np.ndarray], nodes: np.ndarray
) -> tuple[dict[str, np.ndarray], str]:
    """Courses that are means over some of these nodes, scaled, and their label."""
    if len({layout.units[node] for node in np.flatnonzero(nodes)} if layout.units else ()) > 1:
        raise InputError("power in different units cannot share an axis.", "Name nodes of one kind of sensor.")
    scaled, unit = power_in_units(_only(layout, np.flatnonzero(nodes)), np.array(list(courses.values())))
    return dict(zip(courses, scaled, strict=True)), power_label(unit)


def _only(layout: Layout, nodes: np.ndarray) -> Layout:
    places = {int(node): place for place, node in enumerate(nodes)}
    return replace(
        layout,
        nodes=tuple(layout.nodes[node] for node in nodes),
        units=tuple(layout.units[node] for node in nodes) if layout.units else (),
        positions=None if layout.positions is None else layout.positions[nodes],
        regions={name: tuple(places[k] for k in own if k in places) for name, own in layout.regions.items()},
    )

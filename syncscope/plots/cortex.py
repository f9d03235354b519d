"""The template's cortex: from above as a ground for networks, and from the sides with its parcels coloured."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from scipy import ndimage
from scipy.spatial import KDTree

from syncscope.core.layout import Layout
from syncscope.plots.figure import FAINT, INK, xy
from syncscope.sources.atlas import desikan_labels
from syncscope.sources.cortex import HEMISPHERES, template_surface, unit
from syncscope.sources.geometry import cortex_from_above

_PIXELS_A_UNIT = 260
_STEPS = 12
"""Into which each side of a triangle is cut, to find its pixels."""


@dataclass(frozen=True)
class _View:
    vertex: np.ndarray
    """The vertex that each pixel shows, or -1. The first row is the lowest."""
    light: np.ndarray
    corner: np.ndarray
    """Where the first pixel is."""

    def show(self, axes: Axes, colours: np.ndarray, parcels: np.ndarray, shift: np.ndarray, *, line: float) -> None:
        """Each vertex in its colour, with borders between parcels darkened by `line`."""
        inside, own = self.vertex >= 0, np.where(self.vertex >= 0, parcels[self.vertex], -2)
        border = ndimage.maximum_filter(own, 2) != ndimage.minimum_filter(own, 2)
        shade = self.light * (1 - line * np.minimum(1, 1.5 * ndimage.gaussian_filter(border.astype(float), 0.6)))
        picture = np.dstack([colours[self.vertex, :3] * shade[..., None], inside])
        (left, low), (height, width) = self.corner + shift, np.divide(inside.shape, _PIXELS_A_UNIT)
        extent = left, left + width, low, low + height
        axes.imshow((255 * picture).astype(np.uint8), extent=extent, origin="lower", zorder=0)

    def middle(self, vertices: np.ndarray) -> np.ndarray | None:
        """The point deepest inside what shows of these vertices; None if they hardly show."""
        depth = ndimage.distance_transform_cdt(np.isin(self.vertex[::2, ::2], vertices))
        row, column = np.unravel_index(depth.argmax(), depth.shape)
        return self.corner + 2 * np.array([column, row]) / _PIXELS_A_UNIT if depth.max() >= 3 else None


def draw_cortex_from_above(axes: Axes, layout: Layout) -> None:
    for side in range(2):
        parcels = _parcels(layout, side)
        _from_above(side).show(axes, np.full((len(parcels), 3), 0.97), parcels, np.zeros(2), line=0.25)
        axes.text((-0.85, 0.85)[side], 0.9, "LR"[side], ha="center", color=FAINT)
    axes.set(xlim=(-1.1, 1.1), ylim=(-1.2, 1.15), aspect="equal")
    axes.set_axis_off()


def draw_parcels(axes: Axes, layout: Layout, values: np.ndarray, marks: np.ndarray, scale: ScalarMappable) -> None:
    """Each hemisphere from outside, and below that from inside. A node with no known outline is a disc."""
    assert layout.positions is not None
    colours = np.asarray(scale.to_rgba(np.r_[values, np.nan]))
    parcels = [_parcels(layout, side) for side in range(2)]
    loose = np.setdiff1d(np.flatnonzero(np.isfinite(layout.positions[:, 0])), np.concatenate(parcels))
    for side in range(2):
        discs = np.array([node for node in loose if _side_of(layout, node) == side], int)
        nearest = KDTree(template_surface("white", side)[0]).query(layout.positions[discs])[1]
        best = dict.fromkeys(np.intersect1d(np.flatnonzero(marks), parcels[side]).tolist(), False)
        for medial in (False, True):
            view, points = _from_the_side(side, medial)
            shift = np.array([2.1 * side - 1.05, -0.75 if medial else 0.75])
            view.show(axes, colours[parcels[side]], parcels[side], shift, line=0.55)
            middles = {node: view.middle(np.flatnonzero(parcels[side] == node)) for node in best}
            dots = [middle for middle in middles.values() if middle is not None]
            best = {node: shown or middles[node] is not None for node, shown in best.items()}
            # A parcel that both views see edge-on still gets its mark.
            dots += [points[parcels[side] == node, :2].mean(axis=0) for node in best if medial and not best[node]]
            facing = (points[nearest, 2] > 0) if medial else (points[nearest, 2] >= 0)
            if facing.any():
                size, own = np.clip(4000 / len(loose), 14, 50), points[nearest[facing], :2]
                axes.scatter(*xy(own + shift), s=size, c=colours[discs[facing]], edgecolors=INK, linewidths=0.3)
                dots += list(own[marks[discs[facing]]])
            if dots:
                size = 5 if len(loose) > 40 else 14
                axes.scatter(*xy(np.array(dots) + shift), s=size, c="white", edgecolors=INK, linewidths=0.6, zorder=4)
        axes.text((-1.95, 1.95)[side], 1.25, "LR"[side], ha="center", color=FAINT)
    axes.set(xlim=(-2.1, 2.1), ylim=(-1.55, 1.55), aspect="equal")
    axes.set_axis_off()


def _side_of(layout: Layout, node: int) -> int:
    assert layout.positions is not None
    ending = layout.nodes[node].rpartition("-")[2]
    return HEMISPHERES.index(ending) if ending in HEMISPHERES else int(layout.positions[node, 0] > 0)


def _parcels(layout: Layout, side: int) -> np.ndarray:
    """The node of each vertex, or -1. Only Desikan and Killiany's parcels can be told from their names."""
    nodes = {name: index for index, name in enumerate(layout.nodes)}
    labels, of_vertex = np.unique(desikan_labels(side), return_inverse=True)
    found = np.array([nodes.get(f"{label}-{HEMISPHERES[side]}", -1) for label in labels])
    # Other atlases share a few of the names, but not the outlines.
    return found[of_vertex] if (found >= 0).mean() > 0.8 else np.full(len(of_vertex), -1)


@cache
def _from_above(side: int) -> _View:
    points, triangles = template_surface("pial", side)
    return _render(np.c_[cortex_from_above(points), points[:, 2] / 0.08], triangles, 0.22)


@cache
def _from_the_side(side: int, medial: bool) -> tuple[_View, np.ndarray]:
    """Partly inflated, so that the insula and the sulci show. Also each vertex across, up and towards the eye."""
    (pial, triangles), inflated = template_surface("pial", side), template_surface("infl", side)[0]
    points = 0.35 * pial + 0.65 * inflated
    points = (points - (points.max(axis=0) + points.min(axis=0)) / 2) / (np.ptp(points[:, 1]) / 2)
    towards = 1 if bool(side) != medial else -1
    turned = points[:, [1, 2, 0]] * [towards, 1, towards]
    return _render(turned, triangles, 0.25), turned


def _render(points: np.ndarray, triangles: np.ndarray, shading: float) -> _View:
    """What an eye far up the third axis sees."""
    corners = points[triangles]
    normals = np.zeros_like(points)
    np.add.at(normals, triangles, np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])[:, None])
    facing = unit(normals)[:, 2]
    triangles = triangles[facing[triangles].max(axis=1) > -0.1]
    shares = np.array([(i, j, _STEPS - i - j) for i in range(_STEPS + 1) for j in range(_STEPS + 1 - i)]) / _STEPS
    dense = (shares @ np.c_[points, facing][triangles]).reshape(-1, 4)
    corner = points[:, :2].min(axis=0) - 3 / _PIXELS_A_UNIT
    columns, rows = ((dense[:, :2] - corner) * _PIXELS_A_UNIT).astype(int).T
    depth = np.full((rows.max() + 4, columns.max() + 4), -np.inf)
    np.maximum.at(depth, (rows, columns), dense[:, 2])
    front = dense[:, 2] == depth[rows, columns]
    vertex, light = np.full(depth.shape, -1), np.ones(depth.shape)
    vertex[rows[front], columns[front]] = triangles[:, shares.argmax(axis=1)].ravel()[front]
    light[rows[front], columns[front]] = 1 - shading * (1 - dense[front, 3].clip(0, 1))
    nearest = tuple(ndimage.distance_transform_edt(vertex < 0, return_distances=False, return_indices=True))
    return _View(np.where(ndimage.binary_fill_holes(vertex >= 0), vertex[nearest], -1), light[nearest], corner)

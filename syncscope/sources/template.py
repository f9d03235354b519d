"""The built-in head: three layers around fsaverage's cortex, made from files that mne and nilearn ship.

The head is solved once, for every vertex of the scalp. Any cap is an interpolation of those.
"""

from functools import cache

import mne
import numpy as np
from scipy.spatial import ConvexHull

from syncscope.sources.boundary_elements import dipole_gain, scalp_solution
from syncscope.sources.cache import Arrays, Report, cached
from syncscope.sources.cortex import package_file, template_cortex, template_surface, unit

CENTRE = np.array([0.0, -0.018, 0.005])
"""The point from which rays meet each of the head's surfaces once."""
_LAYER_VERTICES = 642
_LEAST_THICKNESS = 0.004
CONDUCTIVITIES = 0.3, 0.006, 0.3
"""Of the scalp, skull and brain, in siemens a metre."""


def template_gain(electrodes: np.ndarray, report: Report) -> np.ndarray:
    """(electrodes, sources, 3) volts for each ampere-metre, for positions in the template's frame."""
    head = solved_template(report)
    corners, weights, _ = _cast_rays(head["layers"][0], head["triangles"], unit(electrodes - CENTRE))
    solution = np.einsum("ec,ecv->ev", weights, head["solution"][corners])
    return dipole_gain(solution, head["layers"].reshape(-1, 3), template_cortex().positions)


def solved_template(report: Report) -> Arrays:
    return cached("template-head-2", lambda: _build(report))


@cache
def template_layers() -> tuple[np.ndarray, np.ndarray]:
    """(3, vertices, 3) points of the scalp, outer skull and inner skull, and their common triangles."""
    directions = unit(template_surface("sphere", 0)[0][:_LAYER_VERTICES])
    triangles = ConvexHull(directions).simplices
    inward = np.linalg.det(directions[triangles]) < 0
    triangles[inward] = triangles[inward, ::-1]
    scalp, inner = (_radii(name, directions) for name in ("head", "inner_skull-bem"))
    scalp = np.maximum(scalp, inner + 2 * _LEAST_THICKNESS)
    outer = inner + np.clip((scalp - inner) / 2, _LEAST_THICKNESS, 2 * _LEAST_THICKNESS)
    return CENTRE + np.array([scalp, outer, inner])[..., None] * directions, triangles


def _build(report: Report) -> Arrays:
    report("building the template head", 0.0)
    layers, triangles = template_layers()
    report("building the template head", 0.2)
    return {"layers": layers, "triangles": triangles, "solution": scalp_solution(layers, triangles, CONDUCTIVITIES)}


def _radii(name: str, directions: np.ndarray) -> np.ndarray:
    path = package_file("mne", "data", "fsaverage", f"fsaverage-{name}.fif")
    surface = mne.read_bem_surfaces(path, verbose="error")[0]
    return _cast_rays(surface["rr"], surface["tris"], directions)[2]


def _cast_rays(
    points: np.ndarray, triangles: np.ndarray, directions: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each ray from `CENTRE`: the corners of the first triangle it meets, their weights, and the distance."""
    corners = points[triangles] - CENTRE
    # A ray can meet a triangle only within the cone that holds its corners. Few pairs pass this cheap test.
    axes = unit(corners.sum(axis=1))
    cones = np.einsum("tcx,tx->tc", unit(corners), axes).min(axis=1) - 1e-6
    rays, near = np.nonzero(directions @ axes.T >= cones)
    # The direction as a sum of the three corners: all shares are positive inside the triangle.
    shares = np.linalg.solve(corners[near].transpose(0, 2, 1), directions[rays, :, None])[..., 0]
    nearness = np.where(shares.min(axis=1) >= -1e-9, shares.sum(axis=1), -np.inf)
    hits = np.lexsort((-nearness, rays))[np.searchsorted(rays, np.arange(len(directions)))]
    return triangles[near[hits]], shares[hits] / nearness[hits, None], 1 / nearness[hits]

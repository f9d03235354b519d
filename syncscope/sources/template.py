"""The built-in head: three layers around fsaverage's cortex, made from files that mne and nilearn ship.

The lead field is computed once, at every vertex of the scalp. Any cap is an interpolation of it.
"""

from functools import cache

import mne
import numpy as np
from mne.io.constants import FIFF
from scipy.spatial import ConvexHull

from syncscope.sources.cache import Arrays, Report, cached
from syncscope.sources.cortex import package_file, template_cortex, template_surface, unit

CENTRE = np.array([0.0, -0.018, 0.005])
"""The point from which rays meet each of the head's surfaces once."""
_LAYER_VERTICES = 642
_LEAST_THICKNESS = 0.004
# Scalp, skull and brain, in siemens a metre.
_LAYERS = (
    (FIFF.FIFFV_BEM_SURF_ID_HEAD, 0.3),
    (FIFF.FIFFV_BEM_SURF_ID_SKULL, 0.006),
    (FIFF.FIFFV_BEM_SURF_ID_BRAIN, 0.3),
)


def template_gain(electrodes: np.ndarray, report: Report) -> np.ndarray:
    """(electrodes, sources, 3) volts for each ampere-metre, for positions in the template's frame."""
    scalp = cached("template-head-1", lambda: _build(report))
    corners, weights, _ = _cast_rays(scalp["points"], scalp["triangles"], unit(electrodes - CENTRE))
    return np.einsum("ec,ecsk->esk", weights, scalp["gain"][corners])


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
    report("building the template head: surfaces", 0.0)
    layers, triangles = template_layers()
    surfaces = [
        mne.surface.complete_surface_info(
            {"id": layer, "sigma": sigma, "rr": points, "tris": triangles, "coord_frame": FIFF.FIFFV_COORD_MRI},
            verbose="error",
        )
        for points, (layer, sigma) in zip(layers, _LAYERS, strict=True)
    ]
    report("building the template head: conduction", 0.15)
    bem = mne.make_bem_solution(surfaces, verbose="error")
    report("building the template head: lead field", 0.55)
    cortex = template_cortex()
    sources = mne.setup_volume_source_space(pos={"rr": cortex.positions, "nn": cortex.normals}, verbose="error")
    names = [str(index) for index in range(_LAYER_VERTICES)]
    info = mne.create_info(names, 1.0, "eeg")
    info.set_montage(
        mne.channels.make_dig_montage(dict(zip(names, layers[0], strict=True)), coord_frame="head"), verbose="error"
    )
    forward = mne.make_forward_solution(info, None, sources, bem, meg=False, verbose="error")
    assert forward["nsource"] == len(cortex.positions), "a source lies outside the inner skull"
    gain = forward["sol"]["data"].reshape(_LAYER_VERTICES, -1, 3).astype(np.float32)
    report("building the template head: saving", 0.95)
    return {"points": layers[0], "triangles": triangles, "gain": gain}


def _radii(name: str, directions: np.ndarray) -> np.ndarray:
    path = package_file("mne", "data", "fsaverage", f"fsaverage-{name}.fif")
    surface = mne.read_bem_surfaces(path, verbose="error")[0]
    return _cast_rays(surface["rr"], surface["tris"], directions)[2]


def _cast_rays(
    points: np.ndarray, triangles: np.ndarray, directions: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each ray from `CENTRE`: the corners of the first triangle it meets, their weights, and the distance."""
    inverses = np.linalg.pinv((points[triangles] - CENTRE).transpose(0, 2, 1)).transpose(1, 0, 2).copy()
    hits, weights = [], []
    for direction in directions:
        # The direction as a sum of the three corners: all shares are positive inside the triangle.
        shares = inverses @ direction
        hits.append(int(np.argmax(np.where(shares.min(axis=0) >= -1e-9, shares.sum(axis=0), -np.inf))))
        weights.append(shares[:, hits[-1]])
    totals = np.sum(weights, axis=1)
    return triangles[hits], np.array(weights) / totals[:, None], 1 / totals

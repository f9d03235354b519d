"""Where sources lie: on the fsaverage template's cortex, or on a person's own."""

import importlib.util
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import nibabel
import numpy as np
from scipy.spatial import ConvexHull

HEMISPHERES = ("lh", "rh")
TEMPLATE_VERTICES = 10242
"""On each hemisphere of fsaverage5. The first 162, 642 and 2562 are coarser icosahedral grids."""
_SOURCES_A_HEMISPHERE = 2562


@dataclass(frozen=True)
class Cortex:
    """Sources on two hemispheres' surfaces, left first."""

    positions: np.ndarray
    """(sources, 3) in metres; x right, y front, z up."""
    normals: np.ndarray
    hemisphere: np.ndarray
    """(sources,) 0 for left, 1 for right."""
    vertices: np.ndarray
    """Each source's vertex on its hemisphere's full surface."""
    surface_sizes: tuple[int, int]
    links: np.ndarray
    """(links, 2) pairs of neighbouring sources."""
    template_vertices: np.ndarray | None
    """The matching vertex of fsaverage5, where the surfaces are registered to it."""


def package_file(package: str, *parts: str) -> Path:
    """A data file of an installed package, found without the cost of importing it."""
    spec = importlib.util.find_spec(package)
    assert spec and spec.origin, f"{package} is not installed"
    return Path(spec.origin).parent.joinpath(*parts)


@cache
def template_surface(kind: str, hemisphere: int) -> tuple[np.ndarray, np.ndarray]:
    """Points in metres and triangles of fsaverage5's `white` or `sphere` surface."""
    name = f"{kind}_{('left', 'right')[hemisphere]}.gii.gz"
    points, triangles = nibabel.GiftiImage.from_filename(
        package_file("nilearn", "datasets", "data", "fsaverage5", name)
    ).agg_data()
    return points.astype(float) / 1e3, triangles


@cache
def template_cortex() -> Cortex:
    count = _SOURCES_A_HEMISPHERE
    surfaces = [template_surface("white", side) for side in range(2)]
    links = [links_of(ConvexHull(template_surface("sphere", side)[0][:count]).simplices) for side in range(2)]
    vertices = np.tile(np.arange(count), 2)
    return Cortex(
        np.concatenate([points[:count] for points, _ in surfaces]),
        np.concatenate([_normals(*surface)[:count] for surface in surfaces]),
        np.repeat([0, 1], count),
        vertices,
        (TEMPLATE_VERTICES, TEMPLATE_VERTICES),
        np.concatenate([links[0], links[1] + count]),
        vertices,
    )


def links_of(triangles: np.ndarray) -> np.ndarray:
    """Each side of a mesh, once."""
    return np.unique(np.sort(triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1), axis=0)


def unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def _normals(points: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    corners = points[triangles]
    faces = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    sums = np.zeros_like(points)
    np.add.at(sums, triangles, faces[:, None])
    return unit(sums)

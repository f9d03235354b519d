"""Scalp potentials in a head of three nested layers, by the boundary element method.

It is MNE-Python's method, and gives its result: linear collocation (de Munck, 1992), with the brain solved first as if
isolated. mne takes one triangle and one dipole at a time, which is ten times as slow.
"""

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

_POINTS_AT_ONCE = 32
"""Few enough for their arrays to stay in the processor's cache."""
_SOURCES_AT_ONCE = 256
_EDGE_ON = np.pi / 1e6
"""A triangle that fills less than this half solid angle is seen from its own plane, and adds nothing."""


def scalp_solution(layers: np.ndarray, triangles: np.ndarray, conductivities: tuple[float, ...]) -> np.ndarray:
    """(vertices, 3 × vertices): the scalp's potentials from those that an endless medium would have on the layers.

    `layers` is (3, vertices, 3) for the scalp, outer skull and inner skull, in metres. They share their `triangles`,
    which face outward. `conductivities` are those within each, in siemens a metre; the skull's must be far the least.
    """
    count, points = layers.shape[1], layers.reshape(-1, 3)
    angles = np.hstack([_solid_angles(points, layer, triangles) for layer in layers]) / (2 * np.pi)
    for first in range(0, len(points), count):
        _complete(angles[first : first + count, first : first + count], triangles)
    within = np.repeat(conductivities, count)
    without = np.repeat((0, *conductivities[:-1]), count)
    # The constant fixes the potentials' mean, which is otherwise free.
    system = np.eye(len(points)) + 1 / len(points) - angles * (within - without) / (within + without)[:, None]
    solution = np.linalg.solve(system.T, np.eye(len(points), count)).T
    isolated = np.eye(count) + 1 / count - angles[-count:, -count:]
    solution[:, -count:] -= 2 * np.linalg.solve(isolated.T, solution[:, -count:].T).T
    return solution * (conductivities[1] / conductivities[2] / (2 * np.pi) / (within + without))


def dipole_gain(solution: np.ndarray, points: np.ndarray, sources: np.ndarray) -> np.ndarray:
    """(electrodes, sources, 3) volts for each ampere-metre, from the electrodes' solution over the layers' `points`."""
    # A dipole's field is (point − source) / distance³, so one product with the distances serves all three axes.
    weights = np.concatenate([solution, *(solution * axis for axis in points.T)])
    gain = np.empty((len(solution), len(sources), 3))
    for first in range(0, len(sources), _SOURCES_AT_ONCE):
        some = slice(first, first + _SOURCES_AT_ONCE)
        squares = cdist(points, sources[some], "sqeuclidean")
        sums = (weights @ (1 / (squares * np.sqrt(squares)))).reshape(4, len(solution), -1)
        gain[:, some] = sums[1:].transpose(1, 2, 0) - sums[0, :, :, None] * sources[some]
    return gain


def _solid_angles(points: np.ndarray, vertices: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """(points, vertices): the surface's solid angle, shared among its vertices as a potential is between them."""
    # Side k of a triangle lies opposite its corner k.
    corners = vertices[triangles.T]
    starts, sides = corners[[1, 2, 0]], corners[[2, 0, 1]] - corners[[1, 2, 0]]
    lengths = np.linalg.norm(sides, axis=2, keepdims=True)
    normals = np.cross(sides[1], sides[2])
    twice_area = np.linalg.norm(normals, axis=1, keepdims=True)
    normals /= twice_area
    # Four linear functions of a point: each corner's weight at its foot on the triangle's plane, and its depth.
    slopes = np.concatenate([np.cross(normals, sides) / twice_area, [-normals]])
    planes = np.dstack([slopes, -np.sum(slopes * starts[[0, 1, 2, 0]], axis=2)]).reshape(-1, 4)
    along = np.einsum("ktx,jtx,jt->tkj", sides, sides, 1 / (twice_area * lengths)[..., 0])
    onto_vertices = sparse.csr_array((np.ones(triangles.size), (triangles.T.ravel(), np.arange(triangles.size))))

    angles = np.empty((len(points), len(vertices)))
    for first in range(0, len(points), _POINTS_AT_ONCE):
        some = points[first : first + _POINTS_AT_ONCE]
        reach = cdist(vertices, some)[triangles.T]
        linear = (planes @ np.c_[some, np.ones(len(some))].T).reshape(4, len(triangles), -1)
        ends = reach[[1, 2, 0]] + reach[[2, 0, 1]]
        half = np.arctan2(2 * twice_area * linear[3], ends.prod(axis=0) - (lengths**2 * reach).sum(axis=0))
        with np.errstate(divide="ignore", invalid="ignore"):
            integrals = np.log((ends + lengths) / (ends - lengths))
            shares = 2 * half * linear[:3] + linear[3] * (along @ integrals.transpose(1, 0, 2)).transpose(1, 0, 2)
        shares[:, (np.abs(half) < _EDGE_ON) | (reach.min(axis=0) == 0)] = 0
        angles[first : first + len(some)] = (onto_vertices @ shares.reshape(-1, len(some))).T
    return angles


def _complete(angles: np.ndarray, triangles: np.ndarray) -> None:
    """A surface fills half of its own vertices' view. What is missing goes half to each, and half to its neighbours."""
    missing, corners = 1 - angles.sum(axis=1), triangles.ravel()
    np.fill_diagonal(angles, missing / 2)
    shares = (missing / (4 * np.bincount(corners)))[corners]
    for turn in (1, 2):
        np.add.at(angles, (corners, np.roll(triangles, turn, axis=1).ravel()), shares)

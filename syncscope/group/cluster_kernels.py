"""The inner loops of the cluster test. Cells are (band, time, edge), flattened."""

import numpy as np

from syncscope.core.jit import kernel

_BLOCK = 1024


@kernel
def cut(differences: np.ndarray, signs: np.ndarray, limits: np.ndarray, states: np.ndarray) -> None:
    """For each row of `signs`, set each cell to ±1 where the signed sum over people passes its limit, else 0.

    All rows are done while a block is in the cache, so the data is read from memory once.
    """
    sums = np.empty(_BLOCK, np.float32)
    for start in range(np.uint64(0), np.uint64(differences.shape[1]), np.uint64(_BLOCK)):
        count = min(np.uint64(_BLOCK), np.uint64(differences.shape[1]) - start)
        for row in range(signs.shape[0]):
            sums[:] = 0
            for person in range(differences.shape[0]):
                sign = signs[row, person]
                for k in range(count):
                    sums[k] += sign * differences[person, start + k]
            for k in range(count):
                states[row, start + k] = np.int8(sums[k] > limits[start + k]) - np.int8(-sums[k] > limits[start + k])


@kernel
def _neighbours(cell: int, shape: tuple[int, int, int], starts: np.ndarray, near: np.ndarray, out: np.ndarray) -> int:
    """One step in band, in time, or at one end of the edge. Returns how many there are."""
    n_bands, n_times, n_edges = shape
    plane, edge = cell // n_edges, cell % n_edges
    band, time = plane // n_times, plane % n_times
    count = 0
    for step in range(-1, 2, 2):
        if 0 <= band + step < n_bands:
            out[count] = cell + step * n_times * n_edges
            count += 1
        if 0 <= time + step < n_times:
            out[count] = cell + step * n_edges
            count += 1
    for index in range(starts[edge], starts[edge + 1]):
        out[count] = plane * n_edges + near[index]
        count += 1
    return count


@kernel
def grow(
    state: np.ndarray,
    differences: np.ndarray,
    signs: np.ndarray,
    shape: tuple[int, int, int],
    starts: np.ndarray,
    near: np.ndarray,
    least_share: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The cells that pass the neighbourhood filter, their clusters, and each cluster's sum of t. Clears `state`."""
    around = np.empty(4 + np.max(starts[1:] - starts[:-1]), np.int64)
    cells = _filter(state, shape, starts, near, least_share, around)
    members, labels, masses = np.empty_like(cells), np.empty_like(cells), np.zeros(len(cells))
    found = visited = n_clusters = 0
    for first in cells:
        side = state[first]
        if side == 0:
            continue
        members[found] = first
        state[first] = 0
        found += 1
        while visited < found:
            masses[n_clusters] += _t(differences, signs, members[visited])
            labels[visited] = n_clusters
            for k in range(_neighbours(members[visited], shape, starts, near, around)):
                if state[around[k]] == side:
                    members[found] = around[k]
                    state[around[k]] = 0
                    found += 1
            visited += 1
        n_clusters += 1
    return members, labels, masses[:n_clusters]


@kernel
def _filter(
    state: np.ndarray,
    shape: tuple[int, int, int],
    starts: np.ndarray,
    near: np.ndarray,
    least_share: float,
    around: np.ndarray,
) -> np.ndarray:
    """Clear the cells with too few neighbours of their own sign, and return the others."""
    cells = np.nonzero(state)[0]
    kept = np.empty(len(cells), np.bool_)
    for index in range(len(cells)):
        count, alike = _neighbours(cells[index], shape, starts, near, around), 0
        for k in range(count):
            if state[around[k]] == state[cells[index]]:
                alike += 1
        kept[index] = alike >= least_share * count
    for index in range(len(cells)):
        if not kept[index]:
            state[cells[index]] = 0
    return cells[kept]


@kernel
def _t(differences: np.ndarray, signs: np.ndarray, cell: int) -> float:
    total = squares = 0.0
    for person in range(len(signs)):
        value = np.float64(signs[person] * differences[person, cell])
        total += value
        squares += value * value
    return total * np.sqrt((len(signs) - 1) / max(len(signs) * squares - total * total, 1e-12 * squares))

"""Each measure over a whole array."""

import numpy as np
from numpy.typing import ArrayLike

from syncscope.core.errors import InputError, suggest
from syncscope.core.measures import MEASURES
from syncscope.estimators.envelope import ENVELOPES
from syncscope.estimators.kernels import KERNELS
from syncscope.estimators.sums import polar


def plv(z: ArrayLike) -> np.ndarray:
    """Phase-locking value |⟨uᵢ uⱼ*⟩|, from 0 to 1."""
    return _measure("plv", z)


def iplv(z: ArrayLike) -> np.ndarray:
    """Imaginary phase-locking value |Im ⟨uᵢ uⱼ*⟩|, from 0 to 1."""
    return _measure("iplv", z)


def ciplv(z: ArrayLike) -> np.ndarray:
    """Corrected imaginary phase-locking value |Im c| / √(1 − (Re c)²); NaN for copies."""
    return _measure("ciplv", z)


def pli(z: ArrayLike) -> np.ndarray:
    """Phase lag index |⟨sign Im(zᵢ zⱼ*)⟩|."""
    return _measure("pli", z)


def wpli(z: ArrayLike) -> np.ndarray:
    """Weighted phase lag index |⟨Im zᵢ zⱼ*⟩| / ⟨|Im zᵢ zⱼ*|⟩."""
    return _measure("wpli", z)


def coh(z: ArrayLike) -> np.ndarray:
    """The modulus of coherency."""
    return _measure("coh", z)


def imcoh(z: ArrayLike) -> np.ndarray:
    """The imaginary part of coherency; [i, j] is positive where i leads j."""
    return _measure("imcoh", z)


def mutinfo(z: ArrayLike) -> np.ndarray:
    """Mutual information of phases in 8 bins, with the Miller-Madow correction, as a share of log 8."""
    return _measure("mutinfo", z)


def aec(z: ArrayLike, envelope: str = "amplitude") -> np.ndarray:
    """Pearson correlation of the envelopes, signed. `envelope` may also be `power` or `log`."""
    return _measure("aec", z, envelope=envelope)


def aec_orth(z: ArrayLike, envelope: str = "amplitude") -> np.ndarray:
    """Pairwise orthogonalised envelope correlation, signed; NaN for copies."""
    return _measure("aec_orth", z, envelope=envelope)


def mi(z_phase: ArrayLike, z_amplitude: ArrayLike) -> np.ndarray:
    """Modulation index over 18 bins; entry [i, j] is i's phase with j's amplitude."""
    return _measure("mi", z_phase, z_amplitude)


def bplv(z1: ArrayLike, z2: ArrayLike, z_sum: ArrayLike) -> np.ndarray:
    """Bi-phase-locking value; entry [i, j] is the sum of i's two phases with j's phase."""
    return _measure("bplv", z1, z2, z_sum)


def power(z: ArrayLike) -> np.ndarray:
    """Mean squared amplitude; (nodes,)."""
    return _measure("power", z)


def _measure(name: str, *arrays: ArrayLike, envelope: str = "amplitude") -> np.ndarray:
    if envelope not in ENVELOPES:
        raise InputError(f"there is no envelope called {envelope!r}.", suggest(envelope, ENVELOPES))
    signals = _checked(name, arrays)
    n_nodes = len(signals[0])
    bands = [
        polar(np.ascontiguousarray(np.stack([z.real.T, z.imag.T], axis=1)), np.zeros(n_nodes, np.int64), 0)
        for z in signals
    ]
    measure = MEASURES[name]
    sums = KERNELS[measure.kernel](n_nodes, np.float64, envelope=envelope)
    samples = sums.prepare(*bands)
    sums.fill(samples, samples)
    edges = sums.read(name)

    # An amplitude may touch zero; a phase does not exist there.
    with_phase = [(np.isfinite(z) & (z != 0)).all(axis=1) for z in signals]
    with_amplitude = np.isfinite(signals[-1]).all(axis=1) & signals[-1].any(axis=1)
    if measure.symmetry == "node":
        return np.where(with_amplitude, edges, np.nan)
    columns = with_amplitude if name in ("aec", "mi", "coh", "imcoh") and envelope != "log" else with_phase[-1]
    if measure.symmetry == "directed":
        rows = np.all(with_phase[:-1], axis=0)
        matrix = edges.reshape(n_nodes, n_nodes)
    else:
        rows = columns
        matrix = np.full((n_nodes, n_nodes), np.nan)
        upper = np.triu_indices(n_nodes, 1)
        matrix[upper], matrix.T[upper] = edges, -edges if measure.symmetry == "antisymmetric" else edges
    return np.where(np.outer(rows, columns), matrix, np.nan)


def _checked(name: str, arrays: tuple[ArrayLike, ...]) -> list[np.ndarray]:
    signals = [np.asarray(array) for array in arrays]
    if not all(np.iscomplexobj(z) for z in signals):
        raise InputError(
            f"{name} needs complex analytic signals, and was given real numbers.",
            "Band-pass the data, then apply scipy.signal.hilbert.",
        )
    shapes = [z.shape for z in signals]
    if len(set(shapes)) > 1 or len(shapes[0]) != 2 or shapes[0][0] < 1 or shapes[0][1] < 2:
        raise InputError(
            f"{name} was given the shape {' and '.join(map(str, shapes))}.",
            "Pass arrays of one shape, (nodes, samples), with at least two samples.",
        )
    return [z.astype(np.complex128, copy=False) for z in signals]

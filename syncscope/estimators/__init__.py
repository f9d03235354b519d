"""Connectivity measures of whole arrays of complex analytic signals, shaped (nodes, samples).

Results are (nodes, nodes), with a NaN diagonal unless the measure is directed. These run the
kernels of the sliding windows, in double precision. A node whose signal is not finite, or has no
phase where one is needed, gives NaN.
"""

import numpy as np
from numpy.typing import ArrayLike

from syncscope.estimators.whole import whole_array

__all__ = ["aec", "aec_orth", "bplv", "ciplv", "coh", "imcoh", "iplv", "mi", "mutinfo", "pli", "plv", "power", "wpli"]


def plv(z: ArrayLike) -> np.ndarray:
    """Phase-locking value |⟨uᵢ uⱼ*⟩|, from 0 to 1."""
    return whole_array("plv", z)


def iplv(z: ArrayLike) -> np.ndarray:
    """Imaginary phase-locking value |Im ⟨uᵢ uⱼ*⟩|, from 0 to 1."""
    return whole_array("iplv", z)


def ciplv(z: ArrayLike) -> np.ndarray:
    """Corrected imaginary phase-locking value |Im c| / √(1 − (Re c)²); NaN for copies."""
    return whole_array("ciplv", z)


def pli(z: ArrayLike) -> np.ndarray:
    """Phase lag index |⟨sign Im(zᵢ zⱼ*)⟩|."""
    return whole_array("pli", z)


def wpli(z: ArrayLike) -> np.ndarray:
    """Weighted phase lag index |⟨Im zᵢ zⱼ*⟩| / ⟨|Im zᵢ zⱼ*|⟩."""
    return whole_array("wpli", z)


def coh(z: ArrayLike) -> np.ndarray:
    """The modulus of coherency."""
    return whole_array("coh", z)


def imcoh(z: ArrayLike) -> np.ndarray:
    """The imaginary part of coherency; [i, j] is positive where i leads j."""
    return whole_array("imcoh", z)


def mutinfo(z: ArrayLike) -> np.ndarray:
    """Mutual information of phases in 8 bins, with the Miller-Madow correction, as a share of log 8."""
    return whole_array("mutinfo", z)


def aec(z: ArrayLike, envelope: str = "amplitude") -> np.ndarray:
    """Pearson correlation of the envelopes, signed. `envelope` may also be `power` or `log`."""
    return whole_array("aec", z, envelope=envelope)


def aec_orth(z: ArrayLike, envelope: str = "amplitude") -> np.ndarray:
    """Pairwise orthogonalised envelope correlation, signed; NaN for copies."""
    return whole_array("aec_orth", z, envelope=envelope)


def mi(z_phase: ArrayLike, z_amplitude: ArrayLike) -> np.ndarray:
    """Modulation index over 18 bins; entry [i, j] is i's phase with j's amplitude."""
    return whole_array("mi", z_phase, z_amplitude)


def bplv(z1: ArrayLike, z2: ArrayLike, z_sum: ArrayLike) -> np.ndarray:
    """Bi-phase-locking value; entry [i, j] is the sum of i's two phases with j's phase."""
    return whole_array("bplv", z1, z2, z_sum)


def power(z: ArrayLike) -> np.ndarray:
    """Mean squared amplitude; (nodes,)."""
    return whole_array("power", z)

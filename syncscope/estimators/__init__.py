"""Connectivity measures of whole arrays of complex analytic signals, shaped (nodes, samples).

Results are (nodes, nodes), with a NaN diagonal unless the measure is directed. These run the
kernels of the sliding windows, in double precision. A node whose signal is not finite, or has no
phase where one is needed, gives NaN.
"""

import numpy as np
from numpy.typing import ArrayLike

from syncscope.core.errors import InputError
from syncscope.estimators.whole import in_band, whole_array

__all__ = [
    "aec",
    "aec_orth",
    "bplv",
    "ciplv",
    "coh",
    "dpli",
    "granger",
    "imcoh",
    "iplv",
    "mi",
    "mutinfo",
    "pac",
    "pli",
    "plv",
    "power",
    "ppc",
    "psi",
    "wpli",
]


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


def dpli(z: ArrayLike) -> np.ndarray:
    """Directed phase lag index: the share of samples in which i's phase leads j's (Stam and van Straaten, 2012).

    A sample without a lag counts half, so chance is 0.5, and [j, i] is 1 − [i, j].
    """
    return whole_array("dpli", z)


def ppc(z: ArrayLike, *, independent: bool = False) -> np.ndarray:
    """Pairwise phase consistency, which estimates the square of `plv` without its bias (Vinck and others, 2010).

    Samples are taken to follow one another in time, so only those a quarter of the array apart or more are paired.
    With `independent`, as when each sample is a trial, all are. It can be negative by chance.
    """
    return whole_array("ppc", z, trial_length=int(independent))


def psi(x: ArrayLike, sfreq: float, band: tuple[float, float]) -> np.ndarray:
    """Phase slope index in a band; [i, j] is positive where i leads j (Nolte and others, 2008).

    `x` is (nodes, samples) at `sfreq` Hz, real or analytic, and need not be filtered. `band` is (low, high) in Hz.
    """
    return in_band("psi", x, sfreq, band)


def granger(x: ArrayLike, sfreq: float, band: tuple[float, float], order: int | None = None) -> np.ndarray:
    """Net spectral Granger causality less that of the reversed signals; [i, j] is positive where i leads j.

    `x` is real and broad-band, (nodes, samples) at `sfreq` Hz, and is modelled as it is: take drift and mains out
    first, but do not band-pass it. The value is the mean over `band`, (low, high) in Hz. Each pair's model has
    `order` lags, by default those of 0.15 s.
    """
    if np.iscomplexobj(x):
        raise InputError("granger was given complex signals.", "Pass the real, broad-band ones.")
    if order is not None and not (isinstance(order, int | np.integer) and order > 0):
        raise InputError(f"a model cannot have {order} lags.", "Give a whole number from 1, or leave order out.")
    return in_band("granger", x, sfreq, band, order or int(np.clip(np.nan_to_num(0.15 * sfreq), 1, 1e6)))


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


pac = mi


def bplv(z1: ArrayLike, z2: ArrayLike, z_sum: ArrayLike) -> np.ndarray:
    """Bi-phase-locking value; entry [i, j] is the sum of i's two phases with j's phase."""
    return whole_array("bplv", z1, z2, z_sum)


def power(z: ArrayLike) -> np.ndarray:
    """Mean squared amplitude; (nodes,)."""
    return whole_array("power", z)

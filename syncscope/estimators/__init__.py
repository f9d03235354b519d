"""Connectivity measures of whole arrays, most of them of complex analytic signals.

Band-pass a recording and apply `scipy.signal.hilbert` to get those. In the formulas, z is a node's analytic signal,
``a = |z|`` its amplitude, ``u = z / a`` its phase, and ``⟨·⟩`` the mean over the samples.

Results have no unit, but for `power`. The diagonal is NaN, but for `mi` and `bplv`. A node whose signal is not finite,
or has no phase where one is needed, gives NaN. These run the kernels of the sliding windows, in double precision.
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
    """Compute the phase-locking value, ``|⟨uᵢ uⱼ*⟩|``.

    Volume conduction raises it.

    Parameters
    ----------
    z : array_like of complex, shape (n_nodes, n_samples)
        Analytic signals in one band, in any unit.

    Returns
    -------
    ndarray, shape (n_nodes, n_nodes)
        Symmetric, from 0 to 1.

    References
    ----------
    Lachaux and others (1999),
    https://doi.org/10.1002/%28SICI%291097-0193%281999%298:4%3C194::AID-HBM4%3E3.0.CO;2-C

    Examples
    --------
    The second signal follows the first by 30°, and the third is unrelated.

    >>> first, other = np.random.default_rng(0).uniform(0, 2 * np.pi, (2, 5000))
    >>> z = np.exp(1j * np.array([first, first - np.pi / 6, other]))
    >>> print(syncscope.estimators.plv(z)[0].round(1))
    [nan 1. 0.]
    """
    return whole_array("plv", z)


def iplv(z: ArrayLike) -> np.ndarray:
    """Compute the imaginary phase-locking value, ``|Im ⟨uᵢ uⱼ*⟩|``.

    It ignores volume conduction, along with any true coupling at zero lag.

    Parameters
    ----------
    z : array_like of complex, shape (n_nodes, n_samples)
        Analytic signals in one band, in any unit.

    Returns
    -------
    ndarray, shape (n_nodes, n_nodes)
        Symmetric, from 0 to 1. Perfect locking gives the size of the lag's sine.

    References
    ----------
    Bruña and others (2018), https://doi.org/10.1088/1741-2552/aacfe4

    Examples
    --------
    The second signal follows the first by 30°, and the third is unrelated.

    >>> first, other = np.random.default_rng(0).uniform(0, 2 * np.pi, (2, 5000))
    >>> z = np.exp(1j * np.array([first, first - np.pi / 6, other]))
    >>> print(syncscope.estimators.iplv(z)[0].round(1))
    [nan 0.5 0. ]
    """
    return whole_array("iplv", z)


def ciplv(z: ArrayLike) -> np.ndarray:
    """Compute the corrected imaginary phase-locking value, ``|Im c| / √(1 − (Re c)²)`` for ``c = ⟨uᵢ uⱼ*⟩``.

    Unlike `iplv`, it reaches 1 for perfect locking at any lag but zero or half a cycle.

    Parameters
    ----------
    z : array_like of complex, shape (n_nodes, n_samples)
        Analytic signals in one band, in any unit.

    Returns
    -------
    ndarray, shape (n_nodes, n_nodes)
        Symmetric, from 0 to 1; NaN for a signal and its copy.

    References
    ----------
    Bruña and others (2018), https://doi.org/10.1088/1741-2552/aacfe4

    Examples
    --------
    The second signal follows the first by 30°, and the third is unrelated.

    >>> first, other = np.random.default_rng(0).uniform(0, 2 * np.pi, (2, 5000))
    >>> z = np.exp(1j * np.array([first, first - np.pi / 6, other]))
    >>> print(syncscope.estimators.ciplv(z)[0].round(1))
    [nan 1. 0.]
    """
    return whole_array("ciplv", z)


def pli(z: ArrayLike) -> np.ndarray:
    """Compute the phase lag index, ``|⟨sign Im(zᵢ zⱼ*)⟩|``.

    Parameters
    ----------
    z : array_like of complex, shape (n_nodes, n_samples)
        Analytic signals in one band, in any unit.

    Returns
    -------
    ndarray, shape (n_nodes, n_nodes)
        Symmetric, from 0 to 1. It is 1 if the same node is always ahead.

    References
    ----------
    Stam and others (2007), https://doi.org/10.1002/hbm.20346

    Examples
    --------
    The second signal follows the first by 30°, and the third is unrelated.

    >>> first, other = np.random.default_rng(0).uniform(0, 2 * np.pi, (2, 5000))
    >>> z = np.exp(1j * np.array([first, first - np.pi / 6, other]))
    >>> print(syncscope.estimators.pli(z)[0].round(1))
    [nan 1. 0.]
    """
    return whole_array("pli", z)


def wpli(z: ArrayLike) -> np.ndarray:
    """Compute the weighted phase lag index, ``|⟨Im zᵢ zⱼ*⟩| / ⟨|Im zᵢ zⱼ*|⟩``.

    Samples with hardly any lag count for less than in `pli`. This is not the debiased square.

    Parameters
    ----------
    z : array_like of complex, shape (n_nodes, n_samples)
        Analytic signals in one band, in any unit.

    Returns
    -------
    ndarray, shape (n_nodes, n_nodes)
        Symmetric, from 0 to 1.

    References
    ----------
    Vinck and others (2011), https://doi.org/10.1016/j.neuroimage.2011.01.055

    Examples
    --------
    The second signal follows the first by 30°, and the third is unrelated.

    >>> first, other = np.random.default_rng(0).uniform(0, 2 * np.pi, (2, 5000))
    >>> z = np.exp(1j * np.array([first, first - np.pi / 6, other]))
    >>> print(syncscope.estimators.wpli(z)[0].round(1))
    [nan 1. 0.]
    """
    return whole_array("wpli", z)


def dpli(z: ArrayLike) -> np.ndarray:
    """Compute the directed phase lag index: the share of samples in which i's phase leads j's.

    Parameters
    ----------
    z : array_like of complex, shape (n_nodes, n_samples)
        Analytic signals in one band, in any unit.

    Returns
    -------
    ndarray, shape (n_nodes, n_nodes)
        From 0 to 1. A sample without a lag counts half, so chance is 0.5, and ``[j, i]`` is 1 less ``[i, j]``.

    References
    ----------
    Stam and van Straaten (2012), https://doi.org/10.1016/j.neuroimage.2012.05.050

    Examples
    --------
    The second signal follows the first by 30°, and the third is unrelated.

    >>> first, other = np.random.default_rng(0).uniform(0, 2 * np.pi, (2, 5000))
    >>> z = np.exp(1j * np.array([first, first - np.pi / 6, other]))
    >>> print(syncscope.estimators.dpli(z)[0].round(1))
    [nan 1. 0.5]
    """
    return whole_array("dpli", z)


def ppc(z: ArrayLike, *, independent: bool = False) -> np.ndarray:
    """Compute the pairwise phase consistency, which estimates the square of `plv` without its bias.

    Parameters
    ----------
    z : array_like of complex, shape (n_nodes, n_samples)
        Analytic signals in one band, in any unit.
    independent : bool, optional
        Whether the samples are independent, as when each is a trial, so that all are paired. By default they follow
        one another in time, and only those a quarter of the array apart or more are paired.

    Returns
    -------
    ndarray, shape (n_nodes, n_nodes)
        Symmetric, and at most 1. It can be negative by chance.

    References
    ----------
    Vinck and others (2010), https://doi.org/10.1016/j.neuroimage.2010.01.073

    Examples
    --------
    Over ten trials of unrelated phases, the square of `plv` averages a tenth, and this averages zero.

    >>> z = np.exp(1j * np.random.default_rng(0).uniform(0, 2 * np.pi, (100, 10)))
    >>> biased, unbiased = syncscope.estimators.plv(z) ** 2, syncscope.estimators.ppc(z, independent=True)
    >>> print(f"{np.nanmean(biased):.2f} {abs(np.nanmean(unbiased)):.2f}")
    0.10 0.00
    """
    return whole_array("ppc", z, trial_length=int(independent))


def psi(x: ArrayLike, sfreq: float, band: tuple[float, float]) -> np.ndarray:
    """Compute the phase slope index in a band, which tells who leads by how the lag grows with frequency.

    Parameters
    ----------
    x : array_like, shape (n_nodes, n_samples)
        Real or analytic signals, in any unit. They need not be filtered.
    sfreq : float
        Their sampling rate in Hz.
    band : (float, float)
        The lower and upper edge in Hz.

    Returns
    -------
    ndarray, shape (n_nodes, n_nodes)
        Antisymmetric, from −4 to 4; ``[i, j]`` is positive where i leads j. It is not divided by its standard
        deviation.

    References
    ----------
    Nolte and others (2008), https://doi.org/10.1103/PhysRevLett.100.234101

    Examples
    --------
    The second signal repeats the first 20 ms later, in noise.

    >>> x = np.random.default_rng(0).normal(size=(2, 2000))
    >>> x[1] += np.roll(x[0], 2)
    >>> print(np.sign(syncscope.estimators.psi(x, sfreq=100, band=(13, 30))))
    [[nan  1.]
     [-1. nan]]
    """
    return in_band("psi", x, sfreq, band)


def granger(x: ArrayLike, sfreq: float, band: tuple[float, float], order: int | None = None) -> np.ndarray:
    """Compute net spectral Granger causality in a band, less that of the signals played backwards.

    Parameters
    ----------
    x : array_like, shape (n_nodes, n_samples)
        Real, broad-band signals, in any unit. They are modelled as they are: take drift and mains out first, but do
        not band-pass them.
    sfreq : float
        Their sampling rate in Hz.
    band : (float, float)
        The lower and upper edge in Hz. The value is the mean between them.
    order : int, optional
        The number of lags in each pair's model. By default, those of 0.15 s.

    Returns
    -------
    ndarray, shape (n_nodes, n_nodes)
        Antisymmetric and unbounded; ``[i, j]`` is positive where i leads j.

    References
    ----------
    Geweke (1982), https://doi.org/10.1080/01621459.1982.10477803

    Winkler and others (2016), https://doi.org/10.1109/TSP.2016.2531628

    Examples
    --------
    The second signal repeats the first 20 ms later, in noise.

    >>> x = np.random.default_rng(0).normal(size=(2, 2000))
    >>> x[1] += np.roll(x[0], 2)
    >>> print(np.sign(syncscope.estimators.granger(x, sfreq=100, band=(13, 30))))
    [[nan  1.]
     [-1. nan]]
    """
    if np.iscomplexobj(x):
        raise InputError("granger was given complex signals.", "Pass the real, broad-band ones.")
    if order is not None and not (isinstance(order, int | np.integer) and order > 0):
        raise InputError(f"a model cannot have {order} lags.", "Give a whole number from 1, or leave order out.")
    return in_band("granger", x, sfreq, band, order or int(np.clip(np.nan_to_num(0.15 * sfreq), 1, 1e6)))


def coh(z: ArrayLike) -> np.ndarray:
    """Compute coherence, the modulus of coherency: ``|⟨zᵢ zⱼ*⟩| / √(⟨aᵢ²⟩⟨aⱼ²⟩)``.

    It is not squared. Volume conduction raises it.

    Parameters
    ----------
    z : array_like of complex, shape (n_nodes, n_samples)
        Analytic signals in one band, in any unit.

    Returns
    -------
    ndarray, shape (n_nodes, n_nodes)
        Symmetric, from 0 to 1.

    References
    ----------
    Nolte and others (2004), https://doi.org/10.1016/j.clinph.2004.04.029

    Examples
    --------
    The second signal follows the first by 30°, and the third is unrelated.

    >>> first, other = np.random.default_rng(0).uniform(0, 2 * np.pi, (2, 5000))
    >>> z = np.exp(1j * np.array([first, first - np.pi / 6, other]))
    >>> print(syncscope.estimators.coh(z)[0].round(1))
    [nan 1. 0.]
    """
    return whole_array("coh", z)


def imcoh(z: ArrayLike) -> np.ndarray:
    """Compute the imaginary part of coherency, ``Im ⟨zᵢ zⱼ*⟩ / √(⟨aᵢ²⟩⟨aⱼ²⟩)``.

    Parameters
    ----------
    z : array_like of complex, shape (n_nodes, n_samples)
        Analytic signals in one band, in any unit.

    Returns
    -------
    ndarray, shape (n_nodes, n_nodes)
        Antisymmetric, from −1 to 1; ``[i, j]`` is positive where i leads j.

    References
    ----------
    Nolte and others (2004), https://doi.org/10.1016/j.clinph.2004.04.029

    Examples
    --------
    The second signal follows the first by 30°, whose sine is a half.

    >>> first = np.random.default_rng(0).uniform(0, 2 * np.pi, 5000)
    >>> z = np.exp(1j * np.array([first, first - np.pi / 6]))
    >>> print(syncscope.estimators.imcoh(z).round(1))
    [[ nan  0.5]
     [-0.5  nan]]
    """
    return whole_array("imcoh", z)


def mutinfo(z: ArrayLike) -> np.ndarray:
    """Compute the mutual information of phases in 8 bins, with the Miller–Madow correction of its bias.

    Parameters
    ----------
    z : array_like of complex, shape (n_nodes, n_samples)
        Analytic signals in one band, in any unit.

    Returns
    -------
    ndarray, shape (n_nodes, n_nodes)
        Symmetric, from 0 to 1, as a share of log 8.

    References
    ----------
    Paninski (2003), https://doi.org/10.1162/089976603321780272

    Examples
    --------
    The second phase mirrors the first, which `plv` does not see. The third is unrelated.

    >>> first, other = np.random.default_rng(0).uniform(0, 2 * np.pi, (2, 5000))
    >>> z = np.exp(1j * np.array([first, -first, other]))
    >>> print(syncscope.estimators.mutinfo(z)[0].round(1))
    [nan 1. 0.]
    """
    return whole_array("mutinfo", z)


def aec(z: ArrayLike, envelope: str = "amplitude") -> np.ndarray:
    """Compute the amplitude envelope correlation, which is Pearson's r of the envelopes.

    Volume conduction raises it.

    Parameters
    ----------
    z : array_like of complex, shape (n_nodes, n_samples)
        Analytic signals in one band, in any unit.
    envelope : {"amplitude", "power", "log"}, optional
        What is correlated: the amplitude, its square or its logarithm.

    Returns
    -------
    ndarray, shape (n_nodes, n_nodes)
        Symmetric, from −1 to 1.

    References
    ----------
    Hipp and others (2012), https://doi.org/10.1038/nn.3101

    Examples
    --------
    Three signals have unrelated phases. The second has the first's envelope, and the third its opposite.

    >>> rng = np.random.default_rng(0)
    >>> a = rng.uniform(1, 2, 5000)
    >>> z = np.array([a, a, 3 - a]) * np.exp(1j * rng.uniform(0, 2 * np.pi, (3, 5000)))
    >>> print(syncscope.estimators.aec(z)[0].round(1))
    [nan 1. -1.]
    """
    return whole_array("aec", z, envelope=envelope)


def aec_orth(z: ArrayLike, envelope: str = "amplitude") -> np.ndarray:
    """Compute the envelope correlation of each pair after orthogonalising it.

    This is Pearson's r of ``aᵢ`` and ``|Im(zⱼ uᵢ*)|``, averaged with i and j swapped.

    Parameters
    ----------
    z : array_like of complex, shape (n_nodes, n_samples)
        Analytic signals in one band, in any unit.
    envelope : {"amplitude", "power", "log"}, optional
        What is correlated: the amplitude, its square or its logarithm.

    Returns
    -------
    ndarray, shape (n_nodes, n_nodes)
        Symmetric, from −1 to 1; NaN for a signal and its copy.

    References
    ----------
    Hipp and others (2012), https://doi.org/10.1038/nn.3101

    Examples
    --------
    One source that is seen at two nodes raises `aec`, and not this.

    >>> rng = np.random.default_rng(0)
    >>> source, *noise = rng.normal(size=(3, 5000)) + 1j * rng.normal(size=(3, 5000))
    >>> z = 2 * source + np.array(noise)
    >>> plain, orthogonal = syncscope.estimators.aec(z), syncscope.estimators.aec_orth(z)
    >>> print(f"{plain[0, 1]:.1f} {abs(orthogonal[0, 1]):.1f}")
    0.6 0.0
    """
    return whole_array("aec_orth", z, envelope=envelope)


def mi(z_phase: ArrayLike, z_amplitude: ArrayLike) -> np.ndarray:
    """Compute the modulation index of phase–amplitude coupling, over 18 bins of phase. `pac` is the same function.

    Parameters
    ----------
    z_phase : array_like of complex, shape (n_nodes, n_samples)
        Analytic signals in the slow band.
    z_amplitude : array_like of complex, shape (n_nodes, n_samples)
        Analytic signals in the fast band, at the same instants.

    Returns
    -------
    ndarray, shape (n_nodes, n_nodes)
        From 0 to 1; ``[i, j]`` is i's phase with j's amplitude. NaN if a bin is empty.

    References
    ----------
    Tort and others (2010), https://doi.org/10.1152/jn.00106.2010

    Examples
    --------
    The first node's slow phase sets the second node's fast amplitude.

    >>> slow, fast = np.exp(1j * np.random.default_rng(0).uniform(0, 2 * np.pi, (2, 2, 5000)))
    >>> fast[1] *= 1 + slow[0].real
    >>> print(syncscope.estimators.mi(slow, fast).round(1))
    [[0.  0.1]
     [0.  0. ]]
    """
    return whole_array("mi", z_phase, z_amplitude)


pac = mi


def bplv(z1: ArrayLike, z2: ArrayLike, z_sum: ArrayLike) -> np.ndarray:
    """Compute the bi-phase-locking value, ``|⟨uᵢ(f₁) uᵢ(f₂) uⱼ*(f₁ + f₂)⟩|``.

    Parameters
    ----------
    z1, z2 : array_like of complex, shape (n_nodes, n_samples)
        Analytic signals in the two source bands, at the same instants.
    z_sum : array_like of complex, shape (n_nodes, n_samples)
        Those in the band of the summed frequencies.

    Returns
    -------
    ndarray, shape (n_nodes, n_nodes)
        From 0 to 1; ``[i, j]`` is the sum of i's two phases with j's phase.

    References
    ----------
    Darvas, Ojemann and Sorensen (2009), https://doi.org/10.1016/j.neuroimage.2009.01.034

    Examples
    --------
    The first node's two phases add up to the second node's.

    >>> z1, z2, z_sum = np.exp(1j * np.random.default_rng(0).uniform(0, 2 * np.pi, (3, 2, 5000)))
    >>> z_sum[1] = z1[0] * z2[0]
    >>> print(syncscope.estimators.bplv(z1, z2, z_sum).round(1))
    [[0. 1.]
     [0. 0.]]
    """
    return whole_array("bplv", z1, z2, z_sum)


def power(z: ArrayLike) -> np.ndarray:
    """Compute each node's mean squared amplitude, ``⟨a²⟩``.

    Parameters
    ----------
    z : array_like of complex, shape (n_nodes, n_samples)
        Analytic signals in one band, in any unit.

    Returns
    -------
    ndarray, shape (n_nodes,)
        In the square of the signals' unit. A sine of amplitude A gives A², which is twice its variance.

    Examples
    --------
    >>> z = np.array([[1], [3]]) * np.exp(1j * np.arange(100))
    >>> print(syncscope.estimators.power(z).round(1))
    [1. 9.]
    """
    return whole_array("power", z)

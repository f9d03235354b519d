"""dpli, ppc, psi and granger of whole arrays, against plain loops and mne-connectivity."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mne_connectivity import phase_slope_index, spectral_connectivity_epochs
from scipy import signal

from syncscope import InputError, estimators

SFREQ, BAND = 100.0, (8.0, 12.0)
LOWER = np.tril_indices(3, -1)


def chain(count, seed=0):
    """Node 0 drives node 1 two samples later, and both reach node 2 without a lag."""
    noise = np.random.default_rng(seed).normal(size=(3, count + 2))
    source = signal.lfilter([1], [1, -1.3, 0.7], noise[0])
    x = np.array([source[2:], 0.6 * source[:-2] + noise[1, 2:], noise[2, 2:]])
    x[2] += 0.3 * x[0] + 0.2 * x[1]
    return x - x.mean(axis=1, keepdims=True)


def test_dpli_and_the_textbook_ppc_agree_with_mne_connectivity_on_the_same_spectra():
    epochs = chain(6000).reshape(3, 60, 100).swapaxes(0, 1)
    epochs -= epochs.mean(axis=2, keepdims=True)
    z = np.fft.rfft(epochs * np.hanning(100))[:, :, 10].T
    theirs = spectral_connectivity_epochs(
        epochs, method=["dpli", "ppc"], sfreq=SFREQ, mode="fourier", fmin=9.5, fmax=10.5, verbose="error"
    )
    for ours, other in zip((estimators.dpli(z), estimators.ppc(z, independent=True)), theirs, strict=True):
        np.testing.assert_allclose(ours[LOWER], other.get_data("dense")[:, :, 0][LOWER], atol=1e-12)
    assert estimators.dpli(z)[0, 1] > 0.9


def test_psi_agrees_with_mne_connectivity_on_the_same_segments():
    x = chain(2000)
    segments = np.array([x[:, start : start + 100] for start in range(0, 1901, 50)])
    theirs = phase_slope_index(segments, sfreq=SFREQ, mode="fourier", fmin=7.5, fmax=12.5, verbose="error")
    ours = estimators.psi(x, SFREQ, BAND)
    # They take out each segment's mean, of which a little leaks into the band.
    np.testing.assert_allclose(ours[LOWER], theirs.get_data("dense")[:, :, 0][LOWER], atol=1e-4)
    assert ours[0, 1] > 0.3


def tapered(x):
    return x * signal.windows.tukey(2 * x.shape[1] + 1, 0.2)[1::2]


@pytest.mark.filterwarnings("ignore:divide by zero", "ignore:fmin=0")  # Their model needs the spectrum from 0 Hz.
def test_granger_agrees_with_mne_connectivity_on_the_same_autocovariance():
    x, band = chain(120), (8.0, 16.0)
    # One epoch with the same spectrum once they have tapered it. Its mean is put where their taper is zero.
    epoch = np.pad(tapered(x), ((0, 0), (40, 40))) / np.maximum(np.hanning(200), 1e-9)
    epoch[:, 0] -= epoch.sum(axis=1)
    ends = {"indices": ([[0], [1]], [[1], [0]]), "gc_n_lags": 6, "fmin": 0}
    both = spectral_connectivity_epochs(
        with_noise_floor(epoch), method=["gc", "gc_tr"], sfreq=SFREQ, mode="fourier", verbose="error", **ends
    )
    onward, reversed_ = (item.get_data()[0] - item.get_data()[1] for item in both)
    theirs = (onward - reversed_)[np.isin(both[0].freqs, np.arange(8.5, 16))].mean()
    assert theirs > 1
    assert estimators.granger(x, SFREQ, band, order=6)[0, 1] == pytest.approx(theirs, rel=0.01)


def with_noise_floor(epoch):
    """Two more epochs, each an impulse at one node, add the model's floor of white noise."""
    sizes = 0.01 * np.linalg.norm(epoch * np.hanning(200), axis=1)
    impulses = np.zeros((len(epoch), *epoch.shape))
    impulses[:, :, 100], impulses[:, :, 0] = np.diag(sizes), -np.diag(sizes)
    return np.array([epoch, *impulses])


def geweke(x, order, frequency):
    """The first node's causality on the second less the opposite one, from the Yule-Walker equations."""
    count = x.shape[1]
    lagged = [x[:, lag:] @ x[:, : count - lag].T + 1e-4 * np.eye(2) * (lag == 0) for lag in range(order + 1)]
    past = np.block([[lagged[j - i] if j >= i else lagged[i - j].T for j in range(order)] for i in range(order)])
    weights = np.hstack(lagged[1:]) @ np.linalg.inv(past)
    errors = lagged[0] - weights @ np.hstack(lagged[1:]).T
    turns = np.exp(-2j * np.pi * frequency / SFREQ * np.arange(1, order + 1))
    transfer = np.linalg.inv(np.eye(2) - np.einsum("ikj,k->ij", weights.reshape(2, order, 2), turns))
    power = (transfer @ errors @ transfer.conj().T).real.diagonal()

    def causality(i, j):
        unshared = errors[i, i] - errors[i, j] ** 2 / errors[j, j]
        return np.log(power[j] / (power[j] - unshared * abs(transfer[j, i]) ** 2))

    return causality(0, 1) - causality(1, 0)


@settings(max_examples=8)
@given(st.integers(0, 99), st.integers(2, 11), st.integers(1, 13), st.integers(200, 260))
def test_each_agrees_with_a_plain_loop(seed, n_nodes, order, count):
    x = np.random.default_rng(seed).normal(size=(n_nodes, 3)) @ chain(count, seed)
    x += 0.3 * np.random.default_rng(seed + 1).normal(size=x.shape)
    x -= x.mean(axis=1, keepdims=True)
    z = signal.hilbert(x)
    found = estimators.dpli(z), estimators.ppc(z), estimators.psi(x, SFREQ, BAND)
    found += (estimators.granger(x, SFREQ, BAND, order),)
    eighths = np.searchsorted(np.arange(9) * count // 8, np.arange(count), "right")
    starts = np.linspace(0, count - 100, round(count / 50) - 1).round().astype(int)
    spectra = np.array([np.fft.rfft(x[:, start : start + 100] * np.hanning(100))[:, 8:13] for start in starts])
    spectra /= np.linalg.norm(spectra, axis=0)
    unit = tapered(x) / np.linalg.norm(tapered(x), axis=1, keepdims=True)
    for i, j in itertools.permutations({0, n_nodes // 2, n_nodes - 1}, 2):
        lags, coherency = np.angle(z[i] * z[j].conj()), np.sum(spectra[:, i] * spectra[:, j].conj(), axis=0)
        pair, centres = unit[[i, j]], np.arange(8.25, 12, 0.5)
        expected = (
            np.mean(lags > 0),
            np.cos(lags[:, None] - lags)[np.abs(eighths[:, None] - eighths) >= 3].mean(),
            sum((lower.conj() * upper).imag for lower, upper in itertools.pairwise(coherency)),
            np.mean([geweke(pair, order, f) - geweke(pair[:, ::-1], order, f) for f in centres]),
        )
        np.testing.assert_allclose([matrix[i, j] for matrix in found], expected, atol=1e-8)


def test_time_reversal_takes_out_the_leader_that_unequal_noise_makes():
    random = np.random.default_rng(0)
    x = chain(20000)[0] + [[0.3], [3.0]] * random.normal(size=(2, 20000))
    assert geweke(x / np.linalg.norm(x, axis=1, keepdims=True), 15, 10.0) > 0.5
    assert abs(estimators.granger(x, SFREQ, BAND)[0, 1]) < 0.06


@pytest.mark.parametrize("function", [estimators.psi, estimators.granger])
def test_a_copy_is_at_chance_and_only_a_broken_node_is_nan(function):
    x = 1e-13 * chain(600)[[0, 1, 0, 2, 2]] * [[1], [1], [-3], [1], [0]]
    x[3, 70], x[4] = np.inf, 5.0
    found = function(x, SFREQ, BAND)
    np.testing.assert_array_equal(np.isfinite(found), np.pad(~np.eye(3, dtype=bool), (0, 2)))
    assert abs(found[0, 2]) < 1e-8
    assert found[0, 1] == pytest.approx(function(chain(600), SFREQ, BAND)[0, 1])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda x: estimators.psi(x, SFREQ, (40, 60)), "below half"),
        (lambda x: estimators.psi(x[:, :150], SFREQ, BAND), "needs 200"),
        (lambda x: estimators.granger(x[0], SFREQ, BAND), "nodes, samples"),
        (lambda x: estimators.granger(x, SFREQ, BAND, order=100), "lower order"),
        (lambda x: estimators.granger(x, SFREQ, BAND, order=0), "whole number"),
        (lambda x: estimators.granger(signal.hilbert(x), SFREQ, BAND), "real, broad-band"),
        (lambda x: estimators.ppc(x), "analytic"),
    ],
)
def test_bad_arrays_are_refused(call, cause):
    with pytest.raises(InputError, match=cause):
        call(chain(300))

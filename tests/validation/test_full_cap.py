"""The full-cap null keeps what a recording is made of, and none of its coupling."""

import mne
import numpy as np
import pytest
from scipy import signal

from syncscope.core.errors import InputError
from syncscope.validation.full_cap import FullCapNull

SFREQ = 100.0


def sources(count, seconds=60, seed=0):
    """Bursty noise in 8-13 Hz, in volts."""
    random = np.random.default_rng(seed)
    band = signal.butter(3, (8, 13), "bandpass", fs=SFREQ, output="sos")
    bursts = np.exp(random.normal(size=(count, seconds))).repeat(int(SFREQ), axis=1)
    return 1e-5 * signal.sosfilt(band, bursts * random.normal(size=bursts.shape))


def coherency(data):
    analytic = signal.hilbert(data)
    analytic /= np.linalg.norm(analytic, axis=1, keepdims=True)
    return analytic @ analytic.conj().T


@pytest.mark.parametrize("n_channels", [2, 3, 8])
def test_mixing_and_power_stay_and_a_lag_goes(n_channels):
    random, parts = np.random.default_rng(1), sources(n_channels)
    parts[1] = signal.hilbert(parts[0]).imag
    data = (np.eye(n_channels) + 0.3 * random.random((n_channels, n_channels))) @ parts
    null = FullCapNull(data, SFREQ)
    draws = [null.draw(random) for _ in range(20)]
    after = np.array([coherency(draw) for draw in draws])
    assert abs(coherency(data)[0, 1].imag) > 0.6
    assert np.abs(after.imag).mean(axis=0).max() < 0.07
    np.testing.assert_allclose(after.real.mean(axis=0), coherency(data).real, atol=0.05)
    np.testing.assert_allclose(np.std(draws, axis=(0, 2)), data.std(axis=1), rtol=0.05)


def test_the_components_are_the_sources_and_no_more_than_the_rank():
    parts = sources(4)
    data = (np.random.default_rng(2).normal(size=(7, 4)) @ parts).astype(np.float32)
    null = FullCapNull(data, SFREQ)
    assert null.mixing.shape == (7, 4)
    likeness = np.corrcoef(null.components[:, 100:], parts[:, 100 : null.n_samples])[:4, 4:]
    assert np.abs(likeness).max(axis=0).min() > 0.98


def test_padding_and_missing_samples_are_left_out():
    data = sources(3)
    data[1, 1000:1050] = np.nan
    padded = np.hstack([np.zeros((3, 70)), data, np.full((3, 40), 7e-6), np.zeros((3, 50))])
    draw = FullCapNull(padded, SFREQ).draw(np.random.default_rng(0))
    assert draw.shape == (3, 6000 - 50 - 100)
    np.testing.assert_array_equal(draw, FullCapNull(data, SFREQ).draw(np.random.default_rng(0)))


def test_a_rotation_makes_no_step():
    time = np.arange(3000) / SFREQ
    data = 1e-5 * np.array([np.cos(2 * np.pi * 1.016 * time), np.cos(2 * np.pi * 1.45 * time) + time])
    draw = FullCapNull(data, SFREQ).draw(np.random.default_rng(0))
    assert np.abs(np.diff(draw)).max() < 2.5 * np.abs(np.diff(data)).max()


def test_offsets_keep_apart_and_vary():
    null, random = FullCapNull(sources(12, seconds=20), SFREQ), np.random.default_rng(0)
    offsets = np.array([null.offsets(random) for _ in range(200)])
    gaps = np.diff(np.sort(offsets), append=offsets.min(axis=1, keepdims=True) + null.n_samples)
    assert gaps.min() >= 1.25 * SFREQ
    assert len(set((offsets[:, 0] - offsets[:, 1]) % null.n_samples)) > 150


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (sources(3, seconds=5), "at least 10 s"),
        (np.zeros((3, 3000)), "0.0 s"),
        (np.full((3, 3000), np.nan), "0.0 s"),
        (sources(30, seconds=12), "at least 16 s"),
        (sources(1) * [[1], [-1]], "only one signal"),
    ],
)
def test_too_little_is_explained(data, words):
    with pytest.raises(InputError, match=words):
        FullCapNull(data, SFREQ)


def test_a_real_recording_keeps_its_spectrum(real_data):
    raw = mne.io.read_raw_edf(real_data / "eegmat" / "Subject01_1.edf", verbose="error")
    data = raw.get_data()[:19]
    null = FullCapNull(data, 500)
    assert 15 <= len(null.components) <= 17
    assert null.n_samples == pytest.approx(179 * 500, abs=20)
    before, after = (
        signal.welch(x, 500, nperseg=500)[1][:, 2:40].sum(axis=0) for x in (data, null.draw(np.random.default_rng(0)))
    )
    np.testing.assert_allclose(after, before, rtol=0.3)

from dataclasses import replace

import mne
import numpy as np
import pytest
from scipy import signal

from syncscope import InputError, Settings
from syncscope.preprocessing.filters import BandFilter, FilterBank
from syncscope.preprocessing.skew import SkewSearch
from syncscope.simulate.signals import band_noise
from syncscope.trials.decomposition import Bank
from tests.support.caps import RAMP, ROWS, cap, sampled_later
from tests.support.signals import SFREQ, noise, read_eegmmidb


def search(data, sfreq=SFREQ, rows=None, fit_from=None, hop=25, valid=None, finish=True):
    found = SkewSearch(range(len(data)) if rows is None else rows, sfreq, fit_from)
    samples = data.T.astype(np.float32)
    for start in range(0, len(samples), hop):
        found.push(samples[start : start + hop], np.ones(len(data), bool) if valid is None else valid(start / sfreq))
    if finish:
        found.finish()
    return found


def test_a_channel_that_is_sampled_later_has_a_positive_delay():
    # One converter at 6 kHz serves the channels in turn.
    fast = signal.resample(cap(), 24 * 7500, axis=1)
    skew = search(np.array([fast[row, row::24] for row in ROWS])).skew
    np.testing.assert_allclose(skew.delays, ROWS / 6000, atol=5e-5)
    assert skew.per_channel == pytest.approx(1 / 6000, rel=0.02)
    assert skew.phrase == f"{1e6 * skew.per_channel:.0f} µs a channel, 3.8 ms over the cap"


@pytest.mark.parametrize(
    ("delays", "pattern"),
    [
        (-RAMP / 3, "ramp"),
        (7 * RAMP, "ramp"),
        (RAMP - 5e-3 * np.isin(ROWS, [6, 17]), "ramp"),
        (ROWS % 8 * 2e-4, "repeating ramp"),
        (ROWS // 8 * 1e-3, "steps"),
        (15e-3 * (ROWS >= 16), "steps"),
        (np.array([0, 3e-3, 1e-3])[np.digitize(ROWS, [5, 14])], "steps"),
    ],
)
def test_a_planted_pattern_is_recovered(delays, pattern):
    skew = search(sampled_later(cap(), delays)).skew
    assert skew.pattern == pattern
    np.testing.assert_allclose(skew.delays, delays, atol=1e-4)


def test_the_pattern_is_in_the_inputs_rows_and_reaches_channels_that_are_not_fitted():
    rows = np.random.default_rng(1).permutation(24)[:18]
    data, fit_from = sampled_later(cap(), RAMP)[rows], np.arange(18) < 16
    data[16:] = sampled_later(data[:2], [8e-3, -8e-3])
    skew = search(data, rows=rows, fit_from=fit_from).skew
    np.testing.assert_allclose(skew.delays, RAMP[rows] - RAMP[rows[0]], atol=1e-4)


@pytest.mark.parametrize(("sfreq", "mains"), [(100, 60), (128, 50), (1000, 50)])
def test_mains_a_common_reference_and_dropouts_do_no_harm(sfreq, mains):
    data = cap(36, sfreq)
    data = sampled_later(data - data[-1] + 1e-5 * cap(36, sfreq, 1)[0] / cap(36, sfreq, 1)[0].std(), RAMP, sfreq)
    data += 1e-4 * np.sin(2 * np.pi * (mains + 0.1) * np.arange(data.shape[1]) / sfreq + 0.1 * ROWS[:, None])
    data[:, 3 * sfreq : 8 * sfreq] = np.nan
    # Only the flags tell that these are not to be believed.
    data[:12, 10 * sfreq : 24 * sfreq] = np.roll(data[:12], 1, axis=1)[:, 10 * sfreq : 24 * sfreq]
    data[20] = 0
    found = search(data, sfreq, hop=sfreq // 4, valid=lambda time: (ROWS >= 12) | (not 10 <= time < 24))
    np.testing.assert_allclose(found.skew.delays, RAMP, atol=2e-4)


@pytest.mark.parametrize("band", [(8, 13), (13, 30)])
@pytest.mark.parametrize("strength", [0.3, 1, 3])
def test_a_wave_that_travels_in_the_channels_order_is_not_skew(band, strength):
    data = cap()
    wave = strength * data.std() * band_noise(np.random.default_rng(1), band, 1, data.shape[1], SFREQ).real
    found = search(data + sampled_later(wave.repeat(24, axis=0), 2 * RAMP))
    assert (found.skew, found.reason) == (None, "")


@pytest.mark.parametrize("delays", [0 * RAMP, 4e-3 * (ROWS == 23), np.random.default_rng(0).uniform(0, 3e-3, 24)])
def test_delays_without_a_pattern_are_not_skew(delays):
    found = search(sampled_later(cap(), delays))
    assert (found.skew, found.reason) == (None, "")


def test_it_says_why_nothing_can_be_said():
    skewed = sampled_later(cap(), RAMP)
    for found, words in (
        (SkewSearch(range(3), SFREQ), "4 channels"),
        (SkewSearch(range(8), 64), "90 Hz"),
        (search(noise(24, 30)), "too little in common"),
        (search(skewed - skewed.mean(axis=0)), "average reference"),
        (search(skewed[:, :1500]), "8 s"),
        (search(np.zeros((8, 9200)), 100, finish=False), "8 s"),
    ):
        assert found.done and found.skew is None and words in found.reason


def test_it_decides_by_sample_count_whatever_the_hop():
    data = sampled_later(cap(), RAMP)
    assert not search(data[:, : 27 * 250], finish=False).done
    first, *others = (search(data[:, : 28 * 250], hop=hop, finish=False).skew for hop in (3, 25, 9999))
    assert first and others == [first, first]
    assert search(data[:, : 25 * 250]).skew == first
    np.testing.assert_allclose(search(data[:, : 10 * 250]).skew.delays, RAMP, atol=2e-4)


def test_real_amplifiers(real_data):
    for name, last_four in (("S001R01", -4.2e-3), ("S002R01", 0)):
        skew = search(read_eegmmidb(real_data, name)[0], 160).skew
        # 64 channels in turn, 160 times a second.
        assert np.median(np.diff(skew.delays)) == pytest.approx(1 / 160 / 64, rel=0.03)
        assert skew.delays[60] - skew.delays[59] - skew.per_channel == pytest.approx(last_four, abs=3e-4)
    data = mne.io.read_raw_edf(real_data / "eegmat" / "Subject05_2.edf", verbose="error").get_data()[:20, :15000]
    assert search(data, 500).skew is None
    np.testing.assert_allclose(search(sampled_later(data, RAMP[:20], 500), 500).skew.delays, RAMP[:20], atol=2e-4)


def test_a_true_lag_is_not_taken_for_a_channel_off_the_ramp(real_data):
    data = read_eegmmidb(real_data, "S001R03")[0]
    before = search(data, 160).skew.delays
    rhythm = 1.5e-5 * band_noise(np.random.default_rng(0), (13, 30), 1, data.shape[1], 160)[0]
    data[[8, 12]] += [rhythm.real, rhythm.imag]
    np.testing.assert_allclose(search(data, 160).skew.delays, before, atol=3e-4)


DELAYS = np.random.default_rng(0).permutation(np.linspace(-1e-3, 5e-3, 37))
BETA = BandFilter.aligned(((13, 30),), SFREQ, 16)[0]


def padded_samples(data):
    return np.pad(data.T, ((0, 0), (0, 64 - len(data)))).astype(np.float32, order="C")


def filtered(item, data, delays=None, valid_from=0):
    bank = FilterBank((item,), len(data), 25)
    if delays is not None:
        bank.set_delays(delays)
    valid_from = np.zeros(len(data), int) + valid_from
    return np.concatenate([bank.step(hop, valid_from)[item] for hop in np.split(padded_samples(data), 40)])


def error(actual, expected):
    np.testing.assert_array_equal(np.isnan(actual), np.isnan(expected))
    return np.max(np.nanstd(actual - expected, axis=tuple(range(actual.ndim - 1)))) / np.nanstd(expected)


@pytest.mark.parametrize(
    ("item", "bound"),
    [(BETA, 0.002), (BandFilter.morlet((30, 45), SFREQ, 16), 0.002), (replace(BETA, minimum_phase=True), 0.02)],
)
def test_filters_give_what_simultaneous_sampling_would(item, bound):
    data, valid_from = noise(37, 4), 10 * np.arange(37)
    expected, skewed = filtered(item, data, None, valid_from), sampled_later(data, DELAYS - 2e-3)
    assert error(filtered(item, skewed, DELAYS, valid_from), expected) < bound
    assert error(filtered(item, skewed, None, valid_from), expected) > 0.3
    np.testing.assert_array_equal(filtered(item, data, 0 * DELAYS, valid_from), expected)


@pytest.mark.parametrize("fast", [False, True])
def test_offsets_and_the_mains_stay_out(fast):
    item = replace(BandFilter.aligned(((30, 70),), SFREQ, 16)[0], notch=50, minimum_phase=fast)
    data = np.tile(1 + np.cos(2 * np.pi * 50 * np.arange(1000) / SFREQ), (37, 1))
    assert np.nanmax(np.abs(filtered(item, data, DELAYS))) < 1e-6


@pytest.mark.parametrize(
    ("options", "bound"), [({}, 0.003), ({"morlet": "8-40:4"}, 0.003), ({"multitaper": "8-40"}, 0.1)]
)
def test_trials_give_what_simultaneous_sampling_would(options, bound):
    bank = Bank(Settings(events="go", tmin=0, tmax=4, **options), SFREQ, "the input")
    data = noise(37, (bank.stop - bank.first) / SFREQ)
    invalid = np.zeros(data.T.shape, bool)
    invalid[600, 3] = True
    expected = bank.decompose(padded_samples(data), invalid)
    bank.set_delays(DELAYS)
    for item, actual in bank.decompose(padded_samples(sampled_later(data, DELAYS - 2e-3)), invalid).items():
        assert error(actual, expected[item]) < bound


def test_delays_that_cannot_be_taken_out_are_refused():
    short = replace(BandFilter.morlet((60, 100), SFREQ, 16), minimum_phase=True)
    for item, delays, words in (
        (BETA, [0, 0.021], "20 ms at most"),
        (BETA, [0, 0, 0], "3 usable delays"),
        (BETA, [0, np.nan], "1 usable"),
        (short, [0, 0.02], "--filter linear"),
    ):
        with pytest.raises(InputError, match=words):
            FilterBank((item,), 2, 25).set_delays(delays)

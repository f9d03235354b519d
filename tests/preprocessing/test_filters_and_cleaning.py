import mne
import numpy as np
import pytest
from scipy import signal

from syncscope import InputError
from syncscope.preprocessing.filters import BandFilter, FilterBank
from tests.support.signals import CAP, SFREQ, coupled, names, noise, run, stacked


def test_the_bank_equals_scipys_filter_at_the_decimated_instants():
    (item,), data = BandFilter.aligned(((8, 13),), SFREQ, 16), np.zeros((1000, 32), np.float32)
    data[:, :3] = noise(3, 4).T
    bank = FilterBank((item,), 3, 25)
    out = np.concatenate([bank.step(hop, np.zeros(3, np.int64))[item] for hop in np.split(data, 40)])
    expected = signal.lfilter(item.taps()[::-1], 1, data[:, :3], axis=0)[item.step - 1 :: item.step]
    assert np.isnan(out[: item.settling - 1]).all()
    np.testing.assert_allclose((out[:, 0] + 1j * out[:, 1])[item.settling :], expected[item.settling :], atol=1e-11)


@pytest.mark.parametrize("fast", [False, True])
def test_a_band_passes_and_its_mirror_image_does_not(fast):
    from dataclasses import replace

    taps = replace(BandFilter.aligned(((8, 13),), SFREQ, 16)[0], minimum_phase=fast).taps()[::-1]
    gains = abs(signal.freqz(taps, worN=[10.5, 8, 13, 5, 16, -10.5, 50, 0], fs=SFREQ)[1]) / 2
    np.testing.assert_allclose(gains[:3], [1, 0.5, 0.5], atol=0.02)
    assert gains[3:].max() < 0.01 and gains[-1] < 1e-12


@pytest.mark.parametrize(
    ("count", "reference", "members"),
    [
        (16, "auto", slice(None)),
        (15, "auto", None),
        (3, "average", slice(None)),
        (20, "none", None),
        (5, "n3,n4", [3, 4]),
    ],
)
def test_a_reference_equals_subtracting_it_from_the_samples(count, reference, members):
    data = noise(count, 4) + noise(1, 4, seed=1)
    by_hand = data if members is None else data - data[members].mean(axis=0)
    np.testing.assert_allclose(
        stacked(run(data, reference=reference)), stacked(run(by_hand, reference="none")), atol=1e-4
    )


def test_the_reference_channel_itself_has_no_values():
    values = run(noise(3, 4), reference="n2")[-1].values("plv", "alpha")
    assert np.isnan(values[2]).all() and np.isfinite(values[0, 1])


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("average", [False, True])
def test_an_ica_cleans_as_mne_does(tmp_path, average):
    random = np.random.default_rng(0)
    data = 1e-5 * random.normal(size=(8, 8)) @ random.laplace(size=(8, 3000))
    raw = mne.io.RawArray(data.copy(), mne.create_info(CAP[:8], SFREQ, "eeg"), verbose="error")
    if average:
        raw.set_eeg_reference(verbose="error")
    ica = mne.preprocessing.ICA(5, method="infomax", max_iter=20, random_state=0, verbose="error").fit(
        raw, verbose="error"
    )
    ica.exclude = [0, 2]
    ica.save(path := tmp_path / "a-ica.fif", verbose="error")
    theirs = run(ica.apply(raw, verbose="error").get_data(), CAP[:8])
    np.testing.assert_allclose(stacked(run(data, CAP[:8], ica=path)), stacked(theirs), atol=1e-3)
    data[3] = 0
    values = run(data, CAP[:8], ica=path)[-1].values("plv", "alpha")
    assert np.isnan(values[3]).all() and np.isfinite(values[0, 1:3]).all()
    with pytest.raises(InputError, match="not analysed: Fp1"):
        run(data, names(8), ica=path)


def test_eog_regression_takes_out_the_coupling_that_the_eyes_make():
    brain, eyes = coupled(4, 30), 5 * noise(1, 30, seed=7)
    data = np.r_[brain + np.array([[0.2], [0], [1], [-0.7]]) * eyes, eyes]
    dirty = run(data[:4], window=8)[-1].values("plv", "alpha")
    frames = run(data, [*names(4), "VEOG"], eog="VEOG", calibration=15, window=8)
    assert dirty[2, 3] > 0.8 and frames[-1].layout.nodes == tuple(names(4))
    np.testing.assert_allclose(stacked(frames)[-1], stacked(run(brain, window=8))[-1], atol=0.12)
    assert np.isnan(stacked(frames)[:149]).all() and np.isfinite(stacked(frames)[150, 0, 1])

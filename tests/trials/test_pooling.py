import mne
import numpy as np
import pytest

from syncscope import InputError, Settings, trials
from syncscope.storage.datasets import notices_of
from tests.support.signals import CAP, noise
from tests.trials.test_trials import BASIC, EVENTS, raw_of, recording

SHORT = BASIC.changed(tmin=0.5, tmax=0.5)


def short(seed, events=EVENTS[:8]):
    return raw_of(recording(seed=seed)[:, :5500], events=events)


def alpha_of(source, settings=SHORT):
    return trials.decompose(source, settings).to_xarray("alpha")


@pytest.mark.filterwarnings("ignore")
def test_three_runs_agree_with_mnes_concatenated_epochs(real_data, cli, tmp_path):
    from mne_connectivity import spectral_connectivity_epochs

    paths = [real_data / "eegmmidb" / f"S001R{run}.edf" for run in ("03", "07", "11")]
    options = [
        "--event",
        "T1,T2",
        "--tmin",
        "1",
        "--tmax",
        "1",
        "--morlet",
        "10-10:1",
        "--measure",
        "plv",
        "--reference",
        "none",
        "--skew",
        "off",
    ]
    assert "T1: 23, T2: 22" in cli("trials", *paths, *options, "--out", tmp_path / "t").out
    raws = [mne.io.read_raw_edf(path, verbose="error") for path in paths]
    epochs = mne.concatenate_epochs(
        [mne.Epochs(raw, None, "T1", 0, 2, baseline=None, verbose="error") for raw in raws], verbose="error"
    )
    theirs = spectral_connectivity_epochs(
        epochs, method="plv", mode="cwt_morlet", cwt_freqs=np.array([10.0]), cwt_n_cycles=5, verbose="error"
    )
    lower = np.tril_indices(64, -1)
    error = abs(trials.load(tmp_path / "t")["plv"].values[0, 0, 0][lower] - theirs.get_data("dense")[lower][:, 0, 160])
    assert error.max() < 0.01 and error.mean() < 0.001


def test_runs_with_other_channels_use_those_in_common_by_name():
    first, second = short(0), short(1, [(at, "a") for at, _ in EVENTS[:8]])
    other = second.copy().pick(["n3", "n0", "n4", "n1"]).rename_channels({"n0": "N0"})
    spectra = trials.decompose([first, other], SHORT)
    assert "The 4 channels that all runs have are used. Left out: n2." in spectra.notices
    apart = [alpha_of(first), alpha_of(second, SHORT.changed(events="a"))]
    np.testing.assert_allclose(spectra.to_xarray("alpha"), np.concatenate(apart)[..., [0, 1, 3, 4]], rtol=1e-4)
    assert spectra.runs.tolist() == [1] * 8 + [2] * 8
    assert trials.decompose([first, other], SHORT.changed(exclude="n2")).names == spectra.names


def test_epochs_are_pooled_as_recordings_are():
    raws = [short(0), short(1)]
    epochs = [mne.Epochs(raw, None, None, -0.5, 1.5, baseline=None, verbose="error") for raw in raws]
    np.testing.assert_allclose(alpha_of(epochs), alpha_of(raws), rtol=1e-3)


def test_one_source_filter_serves_all_runs():
    """The second run ends as the first does, so those trials are equal only under one filter."""
    first = noise(64, 22)
    second = first.copy()
    second[:20, :2500] *= 3
    raws = [raw_of(data, CAP, EVENTS[:8]) for data in (first, second)]
    z = alpha_of(raws, SHORT.changed(source="lcmv", pooled=True, span=1.5, skew="off")).values
    assert np.isfinite(z).mean() > 0.5 and not np.allclose(z[:2], z[8:10], 0.1, 0, equal_nan=True)
    np.testing.assert_allclose(z[5:8], z[13:], rtol=1e-3, atol=1e-4 * np.nanmax(abs(z)))


def test_a_louder_run_is_not_taken_for_a_difference_between_conditions():
    def run(seed, size, texts):
        return raw_of(size * noise(3, 32, seed), events=[(2 + k, text) for k, text in enumerate(texts)])

    settings = SHORT.changed(measures="power", contrast="a,b", tests="labels", permutations=99)
    result = trials.analyse([run(0, 1, "abbbbbb" * 4), run(1, 3, "baaaaaa" * 4)], settings)
    assert (result["power"][0] > 2 * result["power"][1]).all() and result["power_p_labels"].min() > 0.05
    apart = trials.analyse([run(0, 1, "b" * 20), run(1, 3, "a" * 20)], settings)
    assert apart["power_p_labels"].max() <= 0.02 and "No recording holds both" in notices_of(apart)[-1]


def test_a_table_of_onsets_says_which_recording_each_is_in(tmp_path):
    raws, settings = [short(0), short(1)], Settings(bands="alpha", tmin=0.5, tmax=0.5, table=tmp_path / "t.csv")
    (tmp_path / "t.csv").write_text("onset,recording\n2,1\n4.5,2\n7,2\n")
    np.testing.assert_array_equal(alpha_of(raws, settings), alpha_of(raws).values[[0, 9, 10]])
    (tmp_path / "t.csv").write_text("onset,condition\n2,a\n4.5,a\n")
    with pytest.raises(InputError, match="which of the 2 recordings"):
        trials.decompose(raws, settings)


def test_other_people_and_other_rates_are_not_pooled():
    with pytest.raises(InputError, match=r"of 2 people \(sub-1, sub-2\)"):
        trials.analyse(["sub-1_eeg.edf", "sub-2_eeg.edf"], SHORT)
    with pytest.raises(InputError, match="run 2 is sampled at 125 Hz"):
        trials.analyse([short(0), short(1).resample(125, verbose="error")], SHORT)


def test_a_file_of_epochs_needs_no_options(cli, tmp_path):
    epochs = mne.Epochs(short(0), None, None, -1, 1.2, baseline=None, verbose="error")
    epochs.save(path := tmp_path / "go-epo.fif", verbose="error")
    assert "a: 4, b: 4" in cli("trials", path, "--band", "alpha", "--out", tmp_path / "t").out
    assert "tmin = -1.0\ntmax = 1.2" in (tmp_path / "t" / "settings.toml").read_text()

"""`--reference laplacian` is MNE-Python's current source density of the valid channels."""

from itertools import pairwise

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import syncscope
from syncscope import Channel, Control, InputError, Pipeline, Settings, trials
from syncscope.plots.power import power_in_units
from syncscope.preprocessing.cleaning.laplacian import Laplacian
from syncscope.sources.electrodes import electrode_positions
from tests.support.signals import CAP, SFREQ, names, noise, run, stacked

TEMPLATE = next(name for name in ("colin27_1005", "standard_1005") if name in mne.channels.get_builtin_montages())
POWER = Settings(measures="power", bands="alpha", null="off", skew="off", hop=1, reference="laplacian")


def raw_of(data, labels=CAP, montage=TEMPLATE):
    raw = mne.io.RawArray(data, mne.create_info(list(labels), SFREQ, "eeg"), verbose="error")
    return raw.set_montage(montage) if montage else raw


def by_mne(raw):
    return mne.preprocessing.compute_current_source_density(raw, verbose="error").get_data()


def power(source, options=POWER):
    return list(syncscope.analyse(source, options))[-1].values("power", "alpha")


def power_as_it_is(data):
    return power(data, POWER.changed(reference="none", sfreq=SFREQ, unit="V"))


@pytest.mark.parametrize(
    ("in_mne", "in_file", "option"),
    [(TEMPLATE, None, None), ("biosemi64", None, "biosemi64"), ("biosemi64", "biosemi64", None)],
    ids=["by name", "from a montage", "from the header"],
)
def test_it_gives_what_mne_gives_by_default(in_mne, in_file, option):
    data = noise(64, 4)
    wanted = power_as_it_is(by_mne(raw_of(data, montage=in_mne)))
    np.testing.assert_allclose(power(raw_of(data, montage=in_file), POWER.changed(montage=option)), wanted, rtol=2e-3)


@settings(max_examples=5)
@given(st.sets(st.integers(0, 63), min_size=1, max_size=40))
def test_without_some_channels_it_is_mnes_laplacian_of_the_others(lost):
    channels, data = [Channel(name, "eeg") for name in CAP], noise(64, 0.1)
    raw = raw_of(data).drop_channels([CAP[row] for row in lost])
    analytic = np.stack([data.T, data.T], axis=1).astype(np.float32)
    analytic[:, :, list(lost)] = np.nan
    got = Laplacian(channels, electrode_positions(channels, None), None).apply({"band": analytic})["band"][:, 0].T
    kept, wanted = np.isfinite(got[:, 0]), by_mne(raw)
    assert set(np.flatnonzero(~kept)) == lost
    np.testing.assert_allclose(got[kept], wanted, atol=1e-3 * np.abs(wanted).max())


def test_a_channel_leaves_and_comes_back_and_too_few_give_no_values():
    data = noise(64, 24)
    broken = data.copy()
    broken[12, 1000:2500] = np.nan
    broken[11:, 5000:] = 0
    whole, got = (stacked(Pipeline(POWER, SFREQ, CAP).push(own), "power") for own in (data, broken))
    pipeline = Pipeline(POWER, SFREQ, CAP)
    pipeline.schedule(Control(0, "exclude", CAP[12]))
    without = stacked(pipeline.push(data), "power")
    assert np.flatnonzero(np.isnan(got[8])).tolist() == [12]
    np.testing.assert_allclose(got[8], without[8], rtol=1e-3)
    assert np.nanmax(np.abs(got[8] / whole[8] - 1)) > 0.1
    np.testing.assert_allclose(got[17], whole[17], rtol=1e-3)
    assert np.isnan(got[-1]).all()


def test_power_is_in_its_unit_in_frames_trials_and_comparisons():
    raw = raw_of(noise(64, 14)).set_annotations(mne.Annotations(np.arange(2, 12, 2), 0, "go"))
    frame = list(syncscope.analyse(raw, POWER))[-1]
    assert set(frame.layout.units) == {"V/m²"}
    shown, unit = power_in_units(frame.layout, frame.values("power", "alpha"))
    assert unit == "mV²/m⁴" and shown == pytest.approx(1e6 * frame.values("power", "alpha"))
    options = POWER.changed(events="go", tmin=0, tmax=0.2, hop=0.1)
    result = trials.analyse(raw, options)
    transformed = raw_of(by_mne(raw)).set_annotations(raw.annotations)
    assert set(result["unit"].values) == {"V/m²"}
    wanted = trials.analyse(transformed, options.changed(reference="none"))["power"]
    np.testing.assert_allclose(result["power"], wanted, rtol=5e-3)
    long = raw_of(noise(16, 70), CAP[::4])
    compared = syncscope.compare(long.copy().crop(0, 34), long.copy().crop(35), POWER)
    assert set(compared.layout.units) == {"V/m²"}


def test_each_person_gets_their_own_and_other_sensors_stay_as_recorded():
    data = noise(130, 4)
    data[128] *= 1e-7
    people = [Channel(f"{person}:{name}", "eeg", "V", person=person) for person in "AB" for name in CAP]
    others = [Channel("A:MEG 0111", "mag", "T", person="A"), Channel("A:Cz2", "eeg", "V", person="A")]
    pipeline = Pipeline(POWER.changed(channels="all"), SFREQ, [*people, *others])
    got = pipeline.push(data)[-1].values("power", "alpha")
    for rows in (slice(64), slice(64, 128)):
        np.testing.assert_allclose(got[rows], power_as_it_is(by_mne(raw_of(data[rows]))), rtol=2e-3)
    assert got[128] == pytest.approx(1e-14 * power_as_it_is(1e7 * data[128:129])[0], rel=1e-3, abs=0)
    assert np.isnan(got[129]) and pipeline.layout.units[127:129] == ("V/m²", "T")
    assert pipeline.reference == "A: surface Laplacian of 64 channels; B: surface Laplacian of 64 channels"
    assert any("without a Laplacian: A:Cz2" in text for text in pipeline.notices)


@pytest.mark.parametrize(
    ("labels", "said"),
    [
        (names(32), "those of 0 of the 32 EEG channels are known.*--montage"),
        (CAP[::8], "16 or more EEG channels, and 8 are analysed.*--reference none"),
        ([f"{one}-{other}" for one, other in pairwise(CAP[:21])], "bipolar.*common reference"),
        ([Channel(f"MEG {k:04}", "mag", "T") for k in range(20)], "for scalp EEG.*Leave --reference laplacian out"),
    ],
)
def test_what_cannot_have_a_laplacian_is_told_why_and_what_to_do(labels, said):
    with pytest.raises(InputError, match=f"(?s){said}"):
        run(noise(len(labels), 1), labels, reference="Laplacian")


def test_a_source_projection_says_that_it_takes_no_laplacian():
    pipeline = Pipeline(POWER.changed(source="mne"), SFREQ, CAP)
    assert any("--reference has no effect with --source" in text for text in pipeline.notices)
    assert set(pipeline.layout.units) == {"A m"}

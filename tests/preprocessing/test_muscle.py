"""The flag for muscle activity."""

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import syncscope
from syncscope import Channel, Control, Pipeline, Quality, Settings
from syncscope.replay.inputs import open_input
from syncscope.simulate.signals import pink_noise
from tests.support.artifacts import bumps, muscle
from tests.support.signals import SFREQ, names, read_eegmmidb, run, stacked, times_of


def background(seconds, sfreq=SFREQ, count=4):
    return 1e-5 * pink_noise(np.random.default_rng(1), count, round(seconds * sfreq), sfreq)


def tense(sfreq=SFREQ, seconds=14, span=(6, 8)):
    data = background(seconds, sfreq)
    data[1] += muscle(seconds, [span], sfreq, 40e-6)
    return data


def flags_of(frames, flag=Quality.MUSCLE):
    return np.array([frame.quality & flag > 0 for frame in frames])


@pytest.mark.parametrize(("sfreq", "hop"), [(125, 0.1), (160, 0.1), (250, 0.02), (500, 1), (1000, 0.1), (2048, 0.25)])
def test_a_burst_is_flagged_on_its_channel_at_any_rate_and_hop_and_stays_in_use(sfreq, hop):
    frames = run(tense(sfreq), sfreq=sfreq, hop=hop)
    flags, times = flags_of(frames), times_of(frames)
    assert not flags[:, [0, 2, 3]].any() and not flags[(times < 6) | (times > 8.4 + hop), 1].any()
    assert flags[(times > 6.7) & (times < 8), 1].mean() > 0.75
    assert np.isfinite(stacked(frames)[times > 4, 0, 1]).all()


@pytest.mark.parametrize("sfreq", [125, 160, 1000])
def test_mains_alpha_gamma_blinks_and_pops_do_not_set_it(sfreq):
    times = np.arange(20 * sfreq) / sfreq
    onset = np.clip((times - 6.03) * 10, 0, 1) * np.clip((12 - times) * 10, 0, 1)

    def waves(*parts):
        return onset * sum(size * np.sin(2 * np.pi * hertz * times) for hertz, size in parts if hertz < sfreq / 2)

    others = [
        waves((50.05, 1e-3), (100.1, 5e-5), (150.15, 1e-4)),
        waves((59.95, 1e-3), (119.9, 5e-5), (179.85, 1e-4)),
        waves((10, 1e-4), (20, 3e-5), (30, 5e-6)),
        waves((40, 2e-5)),
        5e-4 * bumps(20, np.arange(5, 12, 0.4), sfreq, 0.04),
        sum(4e-4 * (times > at) * np.exp((at - times).clip(max=0) / 0.3) for at in np.arange(4, 19, 1.53)),
    ]
    frames = run(background(20, sfreq, 6) + others, sfreq=sfreq)
    assert not flags_of(frames, Quality.unusable()).any()
    assert flags_of(frames).sum(axis=0).tolist() == [0] * 6


def test_lasting_tension_stays_flagged_until_a_recalibration():
    pipeline = Pipeline(Settings(measures="power", bands="alpha", null="off", hop=1), 160, names(4))
    pipeline.schedule(Control(300 * 160, "recalibrate"))
    flags = flags_of(pipeline.push(tense(160, 320, (10, 320))))[:, 1]
    assert flags[11:300].all() and not flags[302:].any()


@settings(max_examples=5)
@given(st.lists(st.integers(0, 3500), max_size=12))
def test_chunking_does_not_matter(cuts):
    pipeline = Pipeline(Settings(measures="plv", bands="alpha", null="off"), SFREQ, names(4))
    frames = [frame for chunk in np.split(tense(), sorted(cuts), axis=1) for frame in pipeline.push(chunk)]
    assert flags_of(frames).any()
    np.testing.assert_array_equal(flags_of(frames), flags_of(run(tense())))


def mild():
    """A burst that is no artifact, since the channel's usual size is set by a slow wave."""
    return tense(seconds=16) + 1e-4 * np.sin(2 * np.pi * 3 * np.arange(4000) / SFREQ)


def test_only_its_own_option_rejects_it():
    assert np.isfinite(stacked(run(mild(), reject=True))[40:, 0, 1]).all()
    values = stacked(run(mild(), reject_muscle=True))
    assert np.isnan(values[68:100, 0, 1]).all() and np.isfinite(values[40:, 0, 2]).all()
    assert np.isfinite(values[40:60, 0, 1]).all() and np.isfinite(values[120:, 0, 1]).all()


def test_reject_takes_it_by_name_too(cli, tmp_path):
    np.save(path := tmp_path / "mild.npy", mild())
    flags = "--sfreq", SFREQ, "--unit", "V", "--null", "off", "--out", tmp_path / "run"
    assert cli("replay", path, "--reject", "muscle", *flags).status == 0
    for chosen in (syncscope.load(tmp_path / "run").settings, Settings(reject="muscle")):
        assert (chosen.reject, chosen.reject_muscle) == (False, True)


def test_it_inhibits_rewards_only_by_its_own_name():
    def rewards(inhibits):
        frames = run(mild(), features="f=plv:alpha:n0/n2", rewards="f=up:threshold:0", inhibits=inhibits)
        return np.array([bool(frame.features["f"].reward) for frame in frames])

    held = rewards("muscle")
    assert rewards("artifact")[40:].all() and held[40:60].all() and not held[68:100].any() and held[125:].all()


def test_the_high_gamma_of_an_intracranial_contact_is_no_muscle():
    assert not flags_of(run(tense(), [Channel(f"LH{k}", "seeg", "V") for k in range(1, 5)])).any()


def test_it_finds_the_real_jaw_clenches_that_mne_finds_and_not_the_blinks(real_data):
    path = real_data / "text" / "OpenBCI_GUI-v6-blinks-jawClench-alpha.txt"
    frames = list(syncscope.analyse(path, Settings(measures="power", bands="alpha", null="off")))
    flags, times = flags_of(frames).any(axis=1), times_of(frames)
    source = open_input(path, Settings())
    rows = [row for row, channel in enumerate(source.wait_for_header().channels) if "EXG" in channel.name]
    data = np.concatenate([chunk.data for chunk in source.chunks()], axis=1)[rows]
    raw = mne.io.RawArray(1e-6 * data, mne.create_info(8, 250, "eeg"), verbose="error")
    raw.filter(1, None, verbose="error").notch_filter(60, notch_widths=2, verbose="error")
    notes, _ = mne.preprocessing.annotate_muscle_zscore(
        raw, ch_type="eeg", filter_freq=(70, 95), min_length_good=0.3, verbose="error"
    )
    long = [(note["onset"], note["duration"]) for note in notes if note["duration"] > 0.3 and note["onset"] > 3]
    assert len(long) >= 5 and all(flags[(times > at) & (times < at + length + 0.6)].any() for at, length in long)
    assert not flags[(times < 7.5) | ((times > 15) & (times < 80))].any()


@pytest.mark.parametrize("name", ["S001R01", "S002R02"])
def test_real_rest_with_blinks_or_strong_alpha_is_not_flagged_but_a_planted_burst_is(real_data, name):
    data, labels = read_eegmmidb(real_data, name)
    data[10] += muscle(60, [(40, 41)], 160, 60e-6)
    flags = flags_of(run(data, labels, 160, measures="power"))
    assert flags[400:415, 10].any() and not np.delete(flags, np.arange(400, 415), axis=0).any()

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from syncscope import Control, InputError, Pipeline, Quality, Settings, estimators
from syncscope.core.measures import MEASURES
from tests.support import sized
from tests.support.signals import SFREQ, analytic, assert_same_frames, coupled, names, noise, run, stacked, times_of

EVERYTHING = Settings(
    measures=list(MEASURES), bands="alpha", window=1, hop=0.25, features="f=iplv:alpha:n0/n1", scans="mi:n0/n1"
)
DATA = coupled(4, 11)
DATA[3, 700:740] = np.nan


@pytest.fixture(scope="module")
def at_once():
    return Pipeline(EVERYTHING, SFREQ, names(4)).push(DATA)


@settings(max_examples=sized(3, 6))
@given(st.lists(st.integers(0, DATA.shape[1]), max_size=200))
def test_any_chunking_gives_the_same_frames(at_once, cuts):
    pipeline, before = Pipeline(EVERYTHING, SFREQ, names(4)), DATA.copy()
    frames = [frame for chunk in np.split(DATA, sorted(cuts), axis=1) for frame in pipeline.push(chunk)]
    assert frames[-1].draws("mi", "theta-gamma")
    assert_same_frames(frames, at_once)
    np.testing.assert_array_equal(DATA, before)


@settings(max_examples=sized(2, 4))
@given(st.integers(10, 40))
def test_later_samples_never_change_an_earlier_frame(at_once, last):
    changed = DATA.copy()
    changed[:, round(at_once[last].time * SFREQ) + 1 :] *= -50
    frames = Pipeline(EVERYTHING, SFREQ, names(4)).push(changed)
    assert_same_frames(frames[: last + 1], at_once[: last + 1])
    assert not np.allclose(frames[-1].values("power", "alpha"), at_once[-1].values("power", "alpha"), atol=0)


def test_frames_come_at_every_hop_and_are_nan_until_the_window_is_full():
    frames = run(noise(3, 5))
    series = frames[0].layout.find("plv", "alpha")
    np.testing.assert_allclose(times_of(frames), np.arange(1, 51) / 10 - 1 / SFREQ)
    valid = np.isfinite(stacked(frames)[:, 0, 1])
    assert times_of(frames)[valid][0] == pytest.approx(series.window + series.filter_length, abs=0.15)
    assert np.isnan(frames[-1].values("plv", "alpha").diagonal()).all()
    assert frames[3].results["plv", "alpha"].pending == "filling the first window"


@pytest.mark.parametrize("name", ["plv", "iplv", "imcoh", "wpli", "aec", "aec_orth"])
def test_values_follow_a_zero_phase_analysis_at_the_stated_delay(name):
    data = coupled(3, 24, strength=1.5)
    frame = run(data, measures=name, window=20)[-5]
    end = round((frame.time - frame.layout.series[0].filter_delay) * SFREQ)
    offline = getattr(estimators, name)(analytic(data, (8, 13))[:, end - 5000 : end])
    np.testing.assert_allclose(frame.values(name, "alpha"), offline, atol=0.06)


def test_power_is_the_squared_amplitude_in_volts():
    data = 3e-5 * np.cos(2 * np.pi * 10.5 * np.arange(1000) / SFREQ)[None]
    assert run(data, measures="power")[-1].values("power", "alpha") == pytest.approx([9e-10], rel=0.01)


def cross_frequency_data(seconds=16):
    slow, first, second = (
        np.angle(analytic(noise(1, seconds, k)[0], band)) for k, band in enumerate(((5, 7), (10, 12), (20, 22)))
    )
    times, data = np.arange(len(slow)) / SFREQ, noise(4, seconds, seed=9) / 3
    data[:2] += 1e-5 * np.array([np.cos(slow), (1 + 0.8 * np.cos(slow)) * np.cos(2 * np.pi * 40 * times)])
    data[2:] += 1e-5 * np.array([np.cos(first) + np.cos(second), np.cos(first + second + 1)])
    return data


def test_cross_frequency_measures_point_from_source_to_target():
    frame = run(cross_frequency_data(), measures="mi,bplv", window=10)[-1]
    mi, bplv = frame.values("mi", "theta-gamma"), frame.values("bplv", "alpha-beta")
    assert mi[0, 1] > 0.03 > 0.005 > np.sort(mi, axis=None)[-2]
    assert bplv[2, 3] > 0.8 > 0.4 > np.sort(bplv, axis=None)[-2]


def test_scans_peak_at_the_planted_frequencies():
    frame = run(cross_frequency_data(), scans=["mi:n0/n1", "bplv:n2/n3:5-20:15-33"], window=10)[-1]
    for scan, planted, slack in zip(frame.layout.scans, ((6, 40), (11, 21)), ((1, 10), (0, 0)), strict=True):
        row, column = np.unravel_index(frame.scans[scan.name].argmax(), frame.scans[scan.name].shape)
        assert np.all(np.abs(np.subtract((scan.rows[row], scan.columns[column]), planted)) <= slack)


def test_wavelets_find_the_coupling_at_its_frequency():
    frame = run(coupled(2, 14), measures="iplv", morlet="5-40:4", window=10)[-1]
    values = {series.band: frame.values(*series.key)[0, 1] for series in frame.layout.series}
    assert list(values) == ["5Hz", "10Hz", "20Hz", "40Hz"]
    assert values.pop("10Hz") > 0.7 > 0.4 > max(values.values())


@pytest.mark.parametrize("name", ["plv", "imcoh", "aec_orth", "mi", "bplv", "mutinfo", "pli"])
def test_seeds_give_their_own_edges_and_no_others(name):
    options = {"measures": name, "window": 1, "hop": 0.5, "null": "shift"}
    full, seeded = (run(coupled(11, 12), **options, seeds=seeds)[-1] for seeds in ((), "n9,n1"))
    key, own = full.layout.series[0].key, np.isin(np.arange(11), [1, 9])[:, None] & np.ones(11, bool)
    own = own if name in ("mi", "bplv") else (own | own.T) & ~np.eye(11, dtype=bool)
    np.testing.assert_allclose(seeded.values(*key), np.where(own, full.values(*key), np.nan), atol=1e-5)
    np.testing.assert_array_equal(np.isfinite(seeded.p(*key)), own)


def test_an_excluded_channel_leaves_at_its_sample_and_comes_back():
    pipeline = Pipeline(Settings(bands="alpha", null="off"), SFREQ, names(3))
    pipeline.schedule(Control(1010, "exclude", "N2"))
    pipeline.schedule(Control(1500, "include", "n2"))
    frames = pipeline.push(noise(3, 10))
    assert [frame.seq for frame in frames if frame.quality[2] & Quality.EXCLUDED] == list(range(40, 60))
    assert np.isnan(stacked(frames)[40:78, 0, 2]).all() and np.isfinite(stacked(frames)[81:, 0, 2]).all()
    assert np.isfinite(stacked(frames)[30:, 0, 1]).all()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"bands": "gamma=60-130"}, r"band gamma \(60-130 Hz\) reaches above 125 Hz(.|\n)*--band gamma=30-45"),
        ({"measures": "bplv", "biphase": "x=20-30:90-100"}, "Nyquist"),
        ({"bands": "delta", "window": 0.5}, "too short(.|\n)*--window 1.2"),
        ({"channels": "n0,Cz"}, "no channel called 'Cz'"),
        ({"channels": "n0"}, "joins two nodes"),
        ({"exclude": "n0,n1,n2"}, "no channel is left"),
        ({"reference": "M1"}, "no analysed channel called 'M1'"),
        ({"window": 5000}, "GB|MB"),
        ({"null": "shift", "history": 1e8}, "GB of memory"),
        ({"bands": "x=10-10.0000001"}, "GB of memory"),
        ({"sfreq": 1e7}, "limits are 2048 channels"),
        ({"scans": "plv:n0"}, "not a scan"),
    ],
)
def test_settings_that_cannot_work_are_refused_with_the_remedy(options, words):
    with pytest.raises(InputError, match=words):
        run(noise(3, 1), **options)


def test_a_transposed_chunk_is_refused():
    with pytest.raises(InputError, match=r"\(3, n\)"):
        Pipeline(Settings(), SFREQ, names(3)).push(noise(3, 1).T)


def test_a_narrow_amplitude_band_is_warned_of():
    assert "side bands" in Pipeline(Settings(measures="mi", pac="x=4-8:38-42"), SFREQ, names(1)).notices[0]
    assert Pipeline(Settings(measures="mi"), SFREQ, names(1)).notices == ()


def test_the_default_pairs_fit_a_low_rate():
    layout = Pipeline(Settings(measures="mi,bplv"), 64, names(2)).layout
    assert [series.band for series in layout.series] == ["delta-beta", "theta-alpha"]

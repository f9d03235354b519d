import numpy as np
import pytest

import syncscope
from syncscope import InputError, Pipeline, Settings, graph
from syncscope.core.events import Control

SFREQ = 128.0
NAMES = ["F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2"]
WHOLE = {
    "strength": lambda values: np.nanmean(graph.strength(values)),
    "clustering": lambda values: np.nanmean(graph.clustering(values)),
    "efficiency": graph.global_efficiency,
    "modularity": graph.modularity,
}


def noise(seconds, modules_from=np.inf):
    """From that time on, the first four channels share one source and the last four another."""
    random, count = np.random.default_rng(0), int(seconds * SFREQ)
    shared = np.repeat(random.normal(size=(2, count)), 4, axis=0) * (np.arange(count) >= modules_from * SFREQ)
    return 1e-5 * (random.normal(size=(8, count)) + 1.5 * shared)


def make(**options):
    return Pipeline(Settings(**{"bands": "alpha", "null": "off", "hop": 0.25, **options}), SFREQ, NAMES)


@pytest.mark.parametrize("measure", ["plv", "imcoh", "aec", "bplv"])
def test_a_feature_is_the_graph_measure_of_its_frames_matrix(measure):
    band = "alpha-beta" if measure == "bplv" else "alpha"
    features = {name: f"{name}:{measure}:{band}" for name in WHOLE}
    features |= {"hub": f"strength:{measure}:{band}:C3/all", "back": f"Efficiency:{measure}:{band}:parietal,occipital"}
    frame = make(measures=measure, window=2, features=features).push(noise(4, 0))[-1]
    values = frame.values(measure, band)
    expected = {name: of(values) for name, of in WHOLE.items()}
    expected |= {"hub": graph.strength(values)[2], "back": graph.global_efficiency(values[4:, 4:])}
    assert {name: item.value for name, item in frame.features.items()} == pytest.approx(expected, rel=1e-4)


def test_a_lost_node_is_left_out_and_too_many_make_it_invalid():
    pipeline = make(
        features={"s": "strength:plv:alpha", "e": "efficiency:plv:alpha", "f3": "strength:plv:alpha:F3/all"}
    )
    pipeline.schedule(Control(0, "exclude", "F3"))
    frame = pipeline.push(noise(4))[-1]
    values = frame.values("plv", "alpha")
    assert frame.features["e"].value == pytest.approx(graph.global_efficiency(values), rel=1e-5)
    assert frame.features["s"].value == pytest.approx(7 * np.nanmean(values), rel=1e-5)
    assert not frame.features["f3"].valid
    pipeline.schedule(Control(0, "exclude", "F4"))
    assert not any(item.valid for item in pipeline.push(noise(1))[-1].features.values())


def test_modules_that_appear_give_z_rewards_and_an_alarm_against_the_baseline():
    features = {"q": "modularity:plv:alpha", "s": "strength:plv:alpha"}
    pipeline = make(null="baseline", horizon="off", calibration=40, features=features, rewards={"q": "up:chance"})
    frames = pipeline.push(noise(100, modules_from=70))
    before, after = ([frame for frame in frames if start < frame.time < start + 26] for start in (43, 73))
    assert np.mean([frame.features["q"].reward for frame in before]) < 0.1
    assert np.mean([frame.features["q"].reward for frame in after]) > 0.6
    for name in features:
        assert abs(np.mean([frame.features[name].z for frame in before])) < 0.6
        assert np.mean([frame.features[name].z for frame in after]) > 3
        assert 70 < min(alarm.time for frame in frames for alarm in frame.alarms if alarm.feature == name) < 90


def test_the_shift_null_gives_no_p_value_and_says_why():
    pipeline = make(null="shift", features={"q": "modularity:plv:alpha", "mean": "plv:alpha:C3/C4"})
    last = pipeline.push(noise(16))[-1].features
    assert last["q"].valid
    assert np.isnan(last["q"].p)
    assert last["mean"].p > 0
    assert any("q has no p-value" in text and "--null baseline" in text for text in pipeline.notices)
    assert "Volume conduction" in pipeline.layout.features[0].notice
    with pytest.raises(InputError, match="not tested"):
        make(null="shift", features={"q": "modularity:plv:alpha"}, rewards={"q": "chance"})


def test_a_network_feature_is_that_of_the_frames_network_whatever_the_chunks():
    options = {"horizon": 20, "calibration": 62, "features": {name: f"{name}:network:alpha" for name in WHOLE}}
    data, pipeline = noise(70), make(**options)
    frames = [frame for chunk in np.array_split(data, 97, axis=1) for frame in pipeline.push(chunk)]
    assert sum(frame.network("alpha") is not None for frame in frames) > 150
    for frame in frames[::7]:
        for name, of in WHOLE.items():
            expected = of(frame.network("alpha")) if frame.network("alpha") else np.nan
            assert frame.features[name].value == pytest.approx(expected, rel=1e-4, nan_ok=True)
    learnt = [frame.features["strength"].value for frame in frames if frame.time < 62]
    last = frames[-1].features["strength"]
    assert last.z == pytest.approx((last.value - np.nanmean(learnt)) / np.nanstd(learnt), abs=0.15)
    assert pipeline.layout.features[0].delay == pytest.approx(11.4, abs=0.3)
    assert not pipeline.push(np.full((8, 64), np.nan))[-1].features["strength"].valid


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("efficiency", {}, "efficiency:MEASURE:BAND"),
        ("efficiency:alpha:all", {}, "efficiency:MEASURE:BAND"),
        ("efficiency:power:alpha", {}, "measure of coupling"),
        ("global_efficiency:plv:alpha", {}, "Did you mean efficiency"),
        ("strength:plv:alpha:C3", {}, "C3/all"),
        ("modularity:plv:alpha:lh/rh", {}, "no two sides"),
        ("strength:plv:alpha:nowhere", {}, "no node or region"),
        ("strength:network:alpha", {"horizon": "off"}, "horizon of 20 s"),
        ("strength:network:alpha", {"rewards": {"x": "up:z:1"}}, "needs 181 s"),
    ],
)
def test_a_feature_that_cannot_work_is_refused_with_a_remedy(text, options, words):
    with pytest.raises(InputError, match=words):
        make(features={"x": text}, **options)


def test_a_comparison_tests_a_graph_feature_of_windows():
    import mne

    raw = mne.io.RawArray(noise(80, modules_from=40), mne.create_info(NAMES, SFREQ, "eeg"), verbose="error")
    sides, settings = ((raw, (41, 80)), (raw, (1, 39))), Settings(measures="plv", bands="alpha")
    found = syncscope.compare(*sides, settings.changed(features={"q": "modularity:plv:alpha"})).to_xarray()
    assert found["feature_difference"].item() > 0.07
    assert found["feature_p"].item() < 0.01
    with pytest.raises(InputError, match="modularity:imcoh:alpha"):
        syncscope.compare(*sides, settings.changed(features={"q": "modularity:network:alpha"}))

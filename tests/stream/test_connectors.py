"""What amplifiers' own LSL programs send, over real LSL. Each live run must equal its replay."""

import json

import numpy as np
import pylsl
import pytest

import syncscope
from syncscope import Quality, Settings
from syncscope.outputs.folder import RunFolder
from tests.support import wait_for
from tests.support.files import write_xdf, xdf_stream
from tests.support.lsl import Collector, unique
from tests.support.signals import CAP, SFREQ, assert_same_frames, noise, run, stacked

QUICK = {"measures": "plv,power", "bands": "alpha", "window": 1, "hop": 0.5, "null": "off"}
SECONDS, LENGTH = 3, 750
ONSETS, CODES = [100, 220, 340, 460, 580], [7, 1, 7, 12, 3]


@pytest.fixture
def monitored(tmp_path):
    """Send (channels, samples), with each channel's fields, and return what a live run saw."""

    def monitor(data, channels=(), kind="EEG", sample_format="float32", **for_all):
        info = pylsl.StreamInfo(name := unique(), kind, len(data), SFREQ, sample_format, name)
        parent = info.desc().append_child("channels")
        for entry, fields in [*((parent.append_child("channel"), own) for own in channels), (info.desc(), for_all)]:
            for tag, text in fields.items():
                entry.append_child_value(tag, text)
        outlet, folder, settings = pylsl.StreamOutlet(info), tmp_path / name, Settings(**QUICK)
        with syncscope.live(settings, stream=name, outputs=[seen := Collector(), RunFolder(folder)]):
            wait_for(outlet.have_consumers)
            stamps = pylsl.local_clock() + np.arange(LENGTH) / SFREQ
            for rows in np.split(np.arange(LENGTH), [1, 3, 50, 222]):
                outlet.push_chunk(np.ascontiguousarray(data[:, rows].T, sample_format), stamps[rows].tolist())
            wait_for(lambda: len(seen.frames) == 2 * SECONDS)
        again = Collector()
        assert_same_frames(seen.frames, list(syncscope.analyse(folder, settings, outputs=[again])))
        assert markers_of(again) == markers_of(seen)
        seen.nodes, seen.folder = seen.layouts[0].nodes, folder
        return seen

    return monitor


def markers_of(seen):
    return [(round(marker.time * SFREQ), marker.text) for marker in seen.markers]


def described(labels, **fields):
    return [{"label": label, "type": "EEG", "unit": "microvolts", **fields} for label in labels]


def coded(rest=0, width=1):
    values = np.full((1, LENGTH), float(rest))
    for onset, code in zip(ONSETS, CODES, strict=True):
        values[0, onset : onset + width] = code
    return values


def assert_values_of(volts, seen, rtol=1e-3):
    for measure in ("plv", "power"):
        ours = stacked(seen.frames, measure)[(slice(None), *[slice(len(volts))] * (1 + (measure == "plv")))]
        np.testing.assert_allclose(
            ours, stacked(run(volts, **QUICK), measure), rtol=rtol, atol=1e-4 * (measure == "plv")
        )


EVENTS = list(zip(ONSETS, map(str, CODES), strict=True))
RAMP = np.arange(LENGTH, dtype=float)[None]


def test_biosemis_spare_inputs_are_left_out_and_its_trigger_gives_the_codes(monitored):
    volts, spare = noise(16, SECONDS), 300 * 1e5 * noise(8, SECONDS, seed=1)
    labels = [f"A{k}" for k in range(1, 17)] + [f"EX{k}" for k in range(1, 9)]
    channels = described(["Trig1"], type="Trigger") + described(labels)
    seen = monitored(np.r_[coded(width=10) - 8192000, 1e6 * volts, spare], channels)
    assert seen.nodes == tuple(labels[:16]) and markers_of(seen) == EVENTS
    assert_values_of(volts, seen)


def test_emotivs_marker_channel_gives_markers_and_its_flags_are_no_nodes(monitored):
    sites = ["AF3", "T7", "Pz", "T8", "AF4"]
    data = np.r_[1.7e9 + RAMP / SFREQ, RAMP % 128, 0 * RAMP, 4200 + 1e6 * noise(5, SECONDS), coded()]
    seen = monitored(data, described(["Timestamp", "Counter", "Interpolate", *sites, "HardwareMarker"]))
    assert seen.nodes == tuple(sites) and markers_of(seen) == EVENTS


def test_smartings_orientation_is_no_node_and_a_voltage_gives_its_pulses(monitored):
    data = np.r_[1e6 * noise(8, SECONDS), 5 * (coded(width=8) > 0) + 200 * noise(1, SECONDS, seed=1)]
    seen = monitored(data, described([*CAP[:4], "QuarW", "QuarX", "QuarY", "QuarZ", "TTL in"]))
    assert seen.nodes == tuple(CAP[:4]) and markers_of(seen) == [(onset, "5") for onset in ONSETS]


def test_a_brainamps_steps_are_scaled_and_its_trigger_rests_at_minus_one(monitored):
    steps, trigger = np.round(1e7 * noise(3, SECONDS)), coded(rest=-1)
    trigger[0, np.add(ONSETS, 5)] = 0
    channels = described(CAP[:3], scaling_factor="0.100000") + described(["triggerStream"], unit="code")
    seen = monitored(np.r_[steps, trigger], channels, sample_format="int16")
    assert markers_of(seen) == EVENTS
    assert_values_of(1e-7 * steps, seen)


@pytest.mark.parametrize("for_each", [True, False])
def test_raw_eeg_in_steps_is_taken_and_scaled_and_stored_as_it_came(monitored, for_each):
    import pyxdf

    steps, factor = np.round(1e7 * noise(3, SECONDS)), {"scalingfactor": "0.1"}
    channels = described(CAP[:3], type="RAW_EEG", unit="INT_16", **(factor if for_each else {}))
    seen = monitored(steps, channels, "RAW_EEG", "int16", **({} if for_each else factor))
    assert_values_of(1e-7 * steps, seen)
    stored = next(item for item in pyxdf.load_xdf(seen.folder / "input.xdf")[0] if item["info"]["type"] == ["RAW_EEG"])
    np.testing.assert_array_equal(stored["time_series"], steps.T)
    assert stored["info"]["desc"][0]["channels"][0]["channel"][0]["scaling_factor"] == ["0.1"]


def test_floats_with_a_scaling_factor_are_scaled_already(monitored):
    volts = noise(3, SECONDS)
    assert_values_of(volts, monitored(1e6 * volts, described(CAP[:3], scaling_factor="0.1")))


def test_open_inputs_are_flagged_in_volts_that_say_microvolts(monitored):
    data = noise(40, SECONDS) * np.repeat([1, 200], [32, 8])[:, None]
    seen = monitored(data, described(CAP[:40]))
    assert np.flatnonzero(seen.frames[-1].quality & Quality.NOISY).tolist() == list(range(32, 40))
    assert_values_of(1e-6 * data[:32], seen)


def unicorn():
    return np.r_[1e6 * noise(14, SECONDS), 93.3 + 0 * RAMP, 5000 + RAMP, 1 + 0 * RAMP]


def test_a_unicorn_is_told_from_seventeen_channels_of_eeg(monitored):
    seen = monitored(unicorn(), kind="Data")
    assert seen.nodes == tuple(f"EEG {k}" for k in range(1, 9))
    assert_values_of(1e-6 * unicorn()[:8], seen)
    assert len(monitored(1e6 * noise(17, SECONDS)).nodes) == 17


def test_a_unicorn_is_known_in_xdf_too(tmp_path, cli):
    for data, count in ((unicorn(), 8), (1e6 * noise(17, SECONDS), 17)):
        path = write_xdf(tmp_path / "a.xdf", xdf_stream("amp", data.T, RAMP[0] / SFREQ), per_chunk=1)
        assert len(json.loads(cli("info", path, "--json").out)["channels"]) == count

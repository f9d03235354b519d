"""Marker streams as programs really send them, in XDF files and over LSL."""

import json
import signal
import sys
from xml.etree.ElementTree import fromstring

import numpy as np
import pylsl
import pytest
import pyxdf
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import syncscope
from syncscope import InputError, Settings
from syncscope.outputs.folder import RunFolder
from syncscope.replay.readers import open_recording
from syncscope.stream.inlet import LiveInput, open_live
from syncscope.stream.marker_streams import MarkerDecoder
from tests.support import wait_for
from tests.support.files import read_all, write_xdf, xdf_stream
from tests.support.lsl import Collector, marker_outlet, unique
from tests.support.signals import SFREQ, noise

QUICK = Settings(measures="plv", bands="alpha", window=1, null="off")
AMP = xdf_stream("amp", noise(2, 24).T, 100 + np.arange(24 * 250) / SFREQ, labels=("C3", "C4"))
AT = np.array([103.0, 107.5, 111.25, 118.0])
CODES = np.array([7, 7, 2, 7])


def texts_in(tmp_path, *streams):
    return [marker.text for marker in read_all(open_recording(write_xdf(tmp_path / "a.xdf", AMP, *streams)))[2]]


def ones(name, stamps):
    return xdf_stream(name, np.ones((len(stamps), 1)), stamps, "Markers", 0)


def read_until(source, received, done):
    def step():
        if chunk := source.read():
            received.extend(chunk.markers)
        return done()

    wait_for(step)


@pytest.mark.parametrize(
    ("columns", "labels"),
    [
        ((AT + 1.7e9, CODES, AT + 1.7e9), ()),
        ((AT, CODES, AT + 0.002), ()),
        ((AT - 100, CODES, AT - 100), ()),
        ((1e3 * AT, CODES), ()),
        ((np.arange(4), CODES, np.arange(4)), ("MarkerTime", "MarkerValue", "CurrentTime")),
    ],
    ids=["unix", "lsl", "since the start", "milliseconds", "labelled"],
)
def test_times_beside_a_code_are_no_part_of_it(tmp_path, columns, labels):
    assert texts_in(tmp_path, xdf_stream("m", np.c_[columns], AT, "Markers", 0, labels)) == ["7", "7", "2", "7"]


@pytest.mark.parametrize(
    ("samples", "texts"),
    [
        ([[12845, 1, 12846], [13845, 2, 13846]], ["1", "2"]),
        ([[845, 1, 847], [1845, 2, 1845]], ["1", "2"]),
        ([[12, 1, 13], [400, 2, 900]], ["12,1,13", "400,2,900"]),
    ],
)
def test_times_in_whole_milliseconds_are_known_from_the_first_marker(samples, texts):
    info = fromstring("<info><channel_count>3</channel_count><nominal_srate>0</nominal_srate></info>")
    decoder, found = MarkerDecoder(info, 0), []
    for stamp, sample in enumerate(np.array(samples, np.float32), 500):
        found += [decoder.text(sample) for _ in decoder.events(sample[None], np.array([stamp], float))]
    assert found == texts


def test_several_codes_and_a_reaction_time_are_kept(tmp_path):
    values = np.array([[1, 5, 1], [2, 5, 0.5], [3, 0, 0], [4, 1, 0.25]])
    stream = xdf_stream("m", values, 103.0 + np.arange(4), "Markers", 0)
    assert texts_in(tmp_path, stream) == ["1,5,1", "2,5,0.5", "3,0,0", "4,1,0.25"]


@given(
    st.lists(st.tuples(st.integers(1, 9), st.integers(1, 5), st.integers(1, 9)), max_size=6),
    st.sampled_from(["", "0", 0, -1]),
    st.integers(1, 20),
)
def test_a_sampled_stream_gives_each_onset_once_however_it_is_cut(pulses, idle, size):
    values, onsets = [idle] * 3, []
    for code, held, rest in pulses:
        onsets.append((len(values), str(code)))
        values += [code] * held + [idle] * rest
    samples = np.array([str(value).encode() for value in values], object) if isinstance(idle, str) else np.array(values)
    info = fromstring("<info><channel_count>1</channel_count><nominal_srate>500</nominal_srate></info>")
    decoder, stamps, found = MarkerDecoder(info, 500), np.arange(len(values)) / 500, []
    for at in range(0, len(values), size):
        rows = decoder.events(samples[at : at + size, None], stamps[at : at + size])
        found += [(at + row, decoder.text(samples[at + row, None])) for row in rows]
    assert found == onsets


def test_single_events_that_claim_a_rate_keep_their_repeats_and_zeros(tmp_path):
    assert texts_in(tmp_path, xdf_stream("m", np.c_[[7, 7, 0, 7]], AT, "Markers", 1000)) == ["7", "7", "0", "7"]


def test_empty_strings_at_the_amplifiers_rate_are_no_markers(tmp_path):
    texts = ["go" if index % 100 == 50 else "" for index in range(300)]
    assert texts_in(tmp_path, xdf_stream("m", texts, AMP["stamps"][:300], "Markers", SFREQ)) == ["go"] * 3


def test_an_event_in_two_streams_asks_which(tmp_path, cli):
    path = write_xdf(tmp_path / "a.xdf", AMP, ones("task", AT), ones("blink", 103.3 + 1.7 * np.arange(10)))
    trials = ("trials", path, "--event", 1, "--tmin", 0, "--tmax", 0.5, "--band", "beta", "--out", tmp_path / "t")
    refused = cli(*trials)
    assert refused.status == 2 and "task, blink" in refused.err and "--markers" in refused.err
    assert cli(*trials, "--markers", "task").status == 0
    assert xr.load_dataset(tmp_path / "t" / "trials.nc")["n_trials"].values.tolist() == [4]
    found = json.loads(cli("info", path, "--json").out)
    assert found["marker_sources"] == {"task": 4, "blink": 10} and "--markers" in found["notices"][-1]


def test_streams_of_one_name_are_one_source_unless_they_overlap(tmp_path):
    settings = QUICK.changed(events="1", tmin=0, tmax=0.5)
    restarted = write_xdf(tmp_path / "a.xdf", AMP, ones("task", AT[:2]), ones("task", AT[2:]))
    assert open_recording(restarted).marker_streams == {"task": {"1": 4}}
    twins = write_xdf(tmp_path / "b.xdf", AMP, ones("task", AT[::2]), ones("task", AT[1::2]))
    with pytest.raises(InputError, match=r"task \(number 2\), task \(number 3\)"):
        syncscope.analyse(twins, settings)


def test_every_live_marker_stream_is_recorded_apart(amplifier, tmp_path):
    name, other = unique(), unique()
    sender, _ = amplifier(name), amplifier(other)
    foreign, task = marker_outlet(f"{other}-markers"), marker_outlet("psychopy-markers")
    timed = pylsl.StreamOutlet(pylsl.StreamInfo("emotiv", "Markers", 3, 0, "double64", "e"))
    echo = pylsl.StreamOutlet(pylsl.StreamInfo("fb-markers", "Markers", 1, 0, "string", "syncscope-out-fb-markers"))
    sampled = marker_outlet("sampled", sfreq=5000)
    settings, seen = QUICK.changed(events="1", tmin=0, tmax=0.5), Collector()
    with syncscope.live(settings, stream=name, outputs=[seen, RunFolder(tmp_path)]):
        wait_for(lambda: sender.first_stamp and all(item.have_consumers() for item in (task, timed, sampled)))
        start = sender.first_stamp
        task.push_sample(["1"], start + 0.5)
        for at in (1.0, 1.5):
            timed.push_sample([1.7e9 + at, 1, 1.7e9 + at + 0.01], start + at)
        texts = [["S 2" if index % 2000 == 1999 else ""] for index in range(30_000)]
        sampled.push_chunk(texts, list(start + np.arange(30_000) / 5000))
        wait_for(lambda: len(seen.markers) >= 18)
    assert not foreign.have_consumers() and seen.noted(f"{other}-markers is not recorded")
    assert not echo.have_consumers()
    assert sorted(marker.text for marker in seen.markers) == ["1"] * 3 + ["S 2"] * 15
    stored = "\n".join(syncscope.load(tmp_path).notices)
    assert "Markers in this run: emotiv (2), psychopy-markers (1), sampled (15)." in stored
    assert "Markers come from: emotiv, psychopy-markers, sampled." in stored and "Events are mixed" in stored
    streams = {item["info"]["name"][0]: item for item in pyxdf.load_xdf(tmp_path / "input.xdf")[0]}
    assert streams["emotiv"]["time_series"] == [["1"], ["1"]] and len(streams["sampled"]["time_stamps"]) == 15
    list(syncscope.analyse(tmp_path, markers="emotiv", outputs=[again := Collector()]))
    assert [marker.time for marker in again.markers] == pytest.approx([1.0, 1.5], abs=0.005)


def test_a_marker_stream_that_is_passed_over_is_named(amplifier):
    amplifier(name := unique())
    own, other = marker_outlet(f"{name}-markers"), marker_outlet("task")
    source = LiveInput(name)
    read_until(source, [], lambda: source.notices and own.have_consumers())
    assert any("task is not recorded" in notice and "--markers" in notice for notice in source.notices)
    assert not other.have_consumers()
    source.close()


def test_each_of_two_people_brings_their_own_markers(amplifier):
    names = unique("ann"), unique("bob")
    for name in names:
        amplifier(name)
    outlets = [marker_outlet(f"{name}-markers") for name in names]
    source = open_live(names, None)
    read_until(source, [], lambda: source.header and all(outlet.have_consumers() for outlet in outlets))
    source.read()
    assert sorted(source.marker_streams) == [f"{name}-markers" for name in names]
    assert not any(name in notice for name in names for notice in source.notices)
    source.close()


SENDER = """
import sys, time, pylsl
outlet = pylsl.StreamOutlet(pylsl.StreamInfo("frozen", "Markers", 1, 0, "string", "id"))
while True:
    outlet.push_sample([sys.argv[1]])
    time.sleep(0.05)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="no process can be frozen by a signal")
def test_a_frozen_marker_sender_is_reported_and_its_successor_followed(amplifier, spawn):
    amplifier(name := unique(), speed=1)
    first, source, received = spawn("-c", SENDER, "first", python=True), LiveInput(name, "frozen"), []
    read_until(source, received, lambda: received)
    assert source.note == "markers from frozen"
    first.process.send_signal(signal.SIGSTOP)
    read_until(source, received, lambda: source.note.startswith("lost the marker stream frozen"))
    spawn("-c", SENDER, "second", python=True)
    read_until(source, received, lambda: received[-1].text == "second" and source.note == "markers from frozen")
    assert not source.notices
    first.process.send_signal(signal.SIGCONT)
    read_until(source, received, lambda: any("both send markers" in notice for notice in source.notices))
    source.close()

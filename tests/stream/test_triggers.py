"""Trigger channels: codes over any resting level, and pulses on a voltage."""

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from syncscope.stream.chunks import Chunk
from syncscope.stream.markers import MarkerPlacer

RATE, ONSETS, CODES = 500, [300, 700, 1150, 1500, 1990], [7, 1, 7, 200, 3]


def pulses(heights=CODES, width=10, length=2400):
    values = np.zeros(length)
    for onset, height in zip(ONSETS, np.broadcast_to(heights, 5), strict=True):
        values[onset : onset + width] = height
    return values


def hiss(size, length=2400):
    return np.random.default_rng(0).normal(0, size, length)


def found(values, cuts=(), name="Trig1"):
    placer, stamps = MarkerPlacer(RATE, {0: name}, lsl_clock=True), 50 + np.arange(len(values)) / RATE
    pieces = np.split(np.arange(len(values)), sorted(cuts))
    markers = [item for rows in pieces for item in placer.push(Chunk(values[None, rows], stamps[rows]))]
    markers += placer.finish()
    assert [item.lsl_time for item in markers] == pytest.approx([50 + item.time for item in markers])
    assert placer.counts == {name: len(markers)}
    return [(round(item.time * RATE), item.text) for item in markers]


def on_change(values):
    return np.where(np.diff(values, prepend=np.nan) != 0, values, -1)


DIGITAL = {
    "at zero": pulses(),
    "BioSemi": (pulses() - 8192000).astype(np.float32),
    "BioSemi, whose state changes": pulses() - 8192000 + 65536 * (np.arange(2400) // 305 % 2),
    "BioSemi, after a zero": np.r_[0, pulses()[1:] - 8192000],
    "BioSemi, without the sign": pulses().astype(np.int32) + 1835008,
    "upper inputs high": pulses() + 0xFF00,
    "all inputs high": np.where(pulses(), pulses(), 255),
    "at -1": np.where(pulses(), pulses(), -1).astype(np.int16),
    "-1 unless it changes": on_change(pulses()),
    "at NaN": np.where(pulses(), pulses(), np.nan),
}
TTL = pulses(5.0)
ANALOG = {
    "5 V": (TTL + hiss(0.002), "5"),
    "with an offset and hum": (0.66 * TTL + 0.4 + 0.05 * np.sin(np.arange(2400) * 0.2 * np.pi) + hiss(0.01), "3.3"),
    "drifting": (TTL + np.linspace(0, 0.1, 2400) + hiss(0.005), "5"),
    "falling": (5 - TTL + hiss(0.002), "-5"),
    "in steps of a converter": (np.round(6000 * TTL + hiss(20)).astype(np.int32), "30000"),
    "in coarse steps": (0.1 * np.round(10 * TTL + hiss(0.5)), "5"),
    "flickering in its last bit": (0.0003 * np.round((TTL + hiss(0.0001)) / 0.0003), "5"),
    "in steps about zero": (np.round(200 * TTL + hiss(1.0)), "1000"),
    "cut off at the rails": (np.clip(TTL + hiss(0.02), 0, 5), "5"),
    "ringing": (signal.lfilter(*signal.butter(2, 0.6), TTL) + hiss(0.002), "5"),
    "begun within a pulse": (np.r_[np.full(80, 5.0), TTL[80:]] + hiss(0.002), "5"),
    "of one sample": (pulses(5.0, 1) + hiss(0.002), "5"),
    "long": (pulses(5.0, 330) + hiss(0.002), "5"),
    "with samples missing": (np.where(np.arange(2400) % 97 == 13, np.nan, TTL + hiss(0.002)), "5"),
}


@pytest.mark.parametrize("name", DIGITAL)
def test_codes_are_the_same_over_any_resting_level(name):
    assert found(DIGITAL[name]) == list(zip(ONSETS, map(str, CODES), strict=True))


@pytest.mark.parametrize("name", ANALOG)
def test_each_pulse_on_a_voltage_is_one_marker(name):
    values, text = ANALOG[name]
    onsets, texts = zip(*found(values), strict=True)
    assert texts == (text,) * 5 and onsets == pytest.approx(ONSETS, abs=int(name == "ringing"))


def test_pulses_of_different_heights_are_different_markers():
    assert [text for _, text in found(pulses([1, 2, 1.01, 4, 2]) + hiss(0.002))] == ["1", "2", "1", "4", "2"]


def test_noise_alone_gives_no_marker_and_noise_after_zeros_hides_none():
    assert found(hiss(1.0, 200_000)) == []
    assert found(np.r_[np.zeros(100), (TTL + hiss(0.002))[100:]])[-5:] == [(onset, "5") for onset in ONSETS]


def test_a_filtered_edge_is_one_marker():
    assert [onset for onset, _ in found(np.convolve(TTL, [0.3, 0.45, 0.25])[:2400])] == ONSETS


def test_unusual_codes_stay_as_they_are():
    codes = [-1, 100_000, 255, 1.5, -1]
    assert found(pulses(codes)) == list(zip(ONSETS, map(str, codes), strict=True))
    assert found(1e-6 * pulses(width=1)) == [
        (at, f"{1e-6 * code:.10g}") for at, code in zip(ONSETS, CODES, strict=True)
    ]
    assert found(np.tile([0.0, 4], 100)) == [(k, "4") for k in range(1, 200, 2)]
    assert found(np.array([0.0, 3, 4, 0])) == [(1, "3"), (2, "4")]


@given(st.lists(st.tuples(st.integers(0, 40), st.integers(5, 30)), min_size=1, max_size=30))
def test_codes_equal_mnes_events(runs):
    values = np.r_[0.0, np.repeat(*zip(*runs, strict=True)), 0.0]
    raw = mne.io.RawArray(values[None], mne.create_info(["STI"], RATE, "stim"), verbose="error")
    events = mne.find_events(raw, "STI", consecutive=True, verbose="error")
    assert found(values) == [(at, str(code)) for at, _, code in events]


@pytest.mark.parametrize("seed", range(3))
def test_chunks_do_not_matter(seed):
    late_noise = np.r_[np.zeros(100), ANALOG["5 V"][0][100:]]
    cuts = np.random.default_rng(seed).integers(0, np.repeat([70, 330, 2400], 12))
    for values in (*DIGITAL.values(), *(values for values, _ in ANALOG.values()), late_noise):
        assert found(values, cuts) == found(values)

"""BrainFlow's synthetic and playback boards, and an imitated Cyton on a pseudo-terminal."""

import contextlib
import importlib.util
import os
import select
import sys
import threading

import numpy as np
import pytest
import pyxdf
from hypothesis import given
from hypothesis import strategies as st

import syncscope
from syncscope import Quality, Settings
from syncscope.outputs.folder import RunFolder
from syncscope.stream import device
from syncscope.stream.boards import parse_board
from syncscope.stream.packets import PacketCounter
from tests.support import wait_for
from tests.support.lsl import Collector, marker_outlet, unique
from tests.support.signals import assert_same_frames

QUICK = Settings(measures="plv", bands="beta", window=0.5, null="off")
CYTON_MICROVOLTS = 4.5 / 24 / (2**23 - 1) * 1e6
"""For each step of the converter, by OpenBCI's description of the data format."""


@pytest.fixture
def brainflow(need):
    need(importlib.util.find_spec("brainflow"), "brainflow is not installed")


def recorded(folder):
    streams, _ = pyxdf.load_xdf(folder / "input.xdf", dejitter_timestamps=False)
    return next(stream["time_series"] for stream in streams if stream["info"]["type"] == ["EEG"])


class Cyton:
    """Answers at the serial port `link` as the dongle does, and sends (samples, 8) converter steps once."""

    def __init__(self, link, steps):
        self._ours, self._theirs = os.openpty()
        self._steps, self._stop, self._link = steps, threading.Event(), link
        link.symlink_to(os.ttyname(self._theirs))
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def close(self):
        self._stop.set()
        self._thread.join()
        self._link.unlink()
        os.close(self._ours)
        os.close(self._theirs)

    def _serve(self):
        while not self._stop.is_set():
            command = os.read(self._ours, 1) if select.select([self._ours], [], [], 0.02)[0] else b""
            if command in (b"v", b"d"):
                os.write(self._ours, b"OpenBCI V3 8-16 channel\n$$$")
            for number, row in enumerate(self._steps.tolist() if command == b"b" else ()):
                values = b"".join(step.to_bytes(3, "big", signed=True) for step in row)
                os.write(self._ours, bytes([0xA0, number % 256]) + values + bytes(6) + b"\xc0")


def test_the_synthetic_board_reaches_a_broker_and_equals_its_replay(brainflow, cli, mosquitto, subscribe, tmp_path):
    listener = subscribe(mosquitto.start().port)
    options = ("--measure", "plv", "--band", "beta", "--window", 0.5, "--null", "off", "--duration", 2.5)
    outcome = cli(
        "monitor", "--device", "synthetic", "--headless", *options, "--mqtt", mosquitto.url, "--out", tmp_path / "a"
    )
    assert outcome.status == 0, outcome.err
    wait_for(lambda: "offline" in listener.states())
    assert cli("replay", tmp_path / "a", "--out", tmp_path / "b").status == 0
    live, again = syncscope.load(tmp_path / "a"), syncscope.load(tmp_path / "b")
    assert live.nodes[:4] == ["Fz", "C3", "Cz", "C4"] and len(live.nodes) == 16 and len(live.times) == 25
    values = again.values("plv", "beta")
    np.testing.assert_array_equal(live.values("plv", "beta"), values)
    sent = listener.of("syncscope/matrix/plv/beta")
    assert sent[-1]["seq"] == 24 and np.isfinite(values[-1][np.triu_indices(16, 1)]).all()
    for payload in sent:
        expected = values[payload["seq"]][np.triu_indices(16, 1)]
        np.testing.assert_allclose(np.array(payload["values"], float), expected, atol=1e-3)
    assert not any("packets" in notice for notice in live.notices)


def test_lost_packets_are_never_joined_and_markers_keep_their_samples(brainflow, tmp_path, monkeypatch):
    from brainflow.data_filter import DataFilter

    monkeypatch.setattr(device, "_LOST_SECONDS", 1.0)
    rows = np.zeros((24, 900))
    rows[0], rows[1:9] = np.arange(900) % 256, np.random.default_rng(0).normal(0, 20, (8, 900)).round(3)
    rows[23, [100, 101, 700]] = 7, 7, 2.5
    lost = np.r_[300, 508:520]
    kept = np.delete(rows, lost, axis=1)
    # The stamps are even, so only the counter shows the losses.
    kept[22] = 1.7e9 + np.arange(kept.shape[1]) / 250
    DataFilter.write_file(np.ascontiguousarray(kept), str(file := tmp_path / "a,b.tsv"), "w")
    outputs = [seen := Collector(), RunFolder(folder := tmp_path / "run")]
    list(syncscope.live(QUICK, device=f"playback:{file},master_board=cyton", outputs=outputs))
    rows[:, lost] = np.nan
    np.testing.assert_allclose(recorded(folder)[:, :8], rows[1:9].T, atol=1e-6)
    assert [(marker.text, round(marker.time * 250, 3)) for marker in seen.markers] == [
        ("7", 100),
        ("7", 101),
        ("2.5", 700),
    ]
    assert seen.frames[12].quality[0] & Quality.BRIDGED and seen.frames[20].quality[0] & Quality.MISSING
    assert np.isnan(seen.frames[22].values("plv", "beta")).all()
    assert seen.noted("lost packets 2 times. Samples lost: 13.") and seen.noted("Markers in this run: cyton (3).")
    assert_same_frames(list(syncscope.analyse(folder)), seen.frames)


@pytest.mark.skipif(sys.platform != "linux", reason="BrainFlow takes a pseudo-terminal for a serial port on Linux")
def test_a_board_that_is_unplugged_loses_nothing_and_is_found_again(brainflow, tmp_path, monkeypatch):
    monkeypatch.setattr(device, "_LOST_SECONDS", 2.0)
    monkeypatch.setattr(device, "_RETRY_SECONDS", 0.2)
    steps, port = np.random.default_rng(0).integers(-900, 900, (600, 8)), tmp_path / "tty"
    labels = ["F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2"]
    outputs = [seen := Collector(), RunFolder(folder := tmp_path / "run")]
    with contextlib.ExitStack() as stack:
        with contextlib.closing(Cyton(port, steps[:300])):
            stack.enter_context(
                syncscope.live(QUICK, device=f"cyton:{port},labels={'/'.join(labels)}", outputs=outputs)
            )
            wait_for(lambda: len(seen.frames) == 12)
        wait_for(lambda: seen.says("stale", f"lost the board cyton at {port}"))
        assert len(recorded(folder)) == 300
        with contextlib.closing(Cyton(port, steps[300:])):
            wait_for(lambda: len(seen.frames) == 24)
            stack.close()
    assert list(seen.layouts[0].nodes) == labels and seen.frames[12].quality[0] & Quality.GAP
    np.testing.assert_allclose(recorded(folder)[:, :8], steps * CYTON_MICROVOLTS, rtol=1e-6)
    assert seen.noted("Unit: microvolts") and not seen.noted("packets")


def test_a_boards_own_marker_is_at_one_of_its_samples(brainflow):
    with contextlib.closing(device.DeviceInput("synthetic")) as source:
        wait_for(source.read)
        source._shim.insert_marker(3)
        chunk = wait_for(lambda: (chunk := source.read()) and chunk.markers and chunk)
    assert [marker.text for marker in chunk.markers] == ["3"] and chunk.markers[0].stamp in chunk.stamps


def test_a_board_takes_markers_from_lsl_onto_its_own_samples(brainflow):
    import pylsl

    outlet = marker_outlet(name := unique("task"))
    with syncscope.live(QUICK, device="synthetic", markers=name, outputs=[seen := Collector()]):
        wait_for(lambda: outlet.have_consumers() and len(seen.frames) > 5)
        frame = seen.frames[-2]
        assert 0 < pylsl.local_clock() - frame.lsl_time < 60
        outlet.push_sample(["go"], frame.lsl_time)
        wait_for(lambda: seen.markers)
    assert (seen.markers[0].text, seen.markers[0].time) == ("go", pytest.approx(frame.time, abs=0.005))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["cyton:{folder}/absent"], "its port cannot be opened"),
        (["cyton"], "needs its serial port"),
        (["sinthetic"], "nearest names are: synthetic"),
        (["synthetic,colour=red"], "no option 'colour'"),
        (["synthetic,timeout=long"], "whole number"),
        (["synthetic,labels=C3/C4"], "has 16 EEG channels"),
        (["playback:{folder}/absent.tsv,master_board=cyton"], "no file"),
        (["playback:{folder}/absent.tsv"], "master_board=cyton"),
        (["playback:{folder}/short.tsv,master_board=cyton"], "no line of 24 values"),
        (["cyton:{folder}/short.tsv"], "its port cannot be"),
        (["synthetic", "--stream", "amp"], "only one of them"),
    ],
)
def test_a_board_that_cannot_work_gets_a_plain_message(brainflow, cli, tmp_path, options, words):
    (tmp_path / "short.tsv").write_text("0\t1\t2\n")
    given = [item.format(folder=tmp_path) for item in options]
    outcome = cli(
        "monitor", "--headless", "--measure", "plv", "--null", "off", "--out", tmp_path / "a", "--device", *given
    )
    assert outcome.status == 2 and words in outcome.err and "Traceback" not in outcome.err
    assert not (tmp_path / "a" / "input.xdf").exists()


def test_without_brainflow_the_extra_is_named_also_by_streams(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "brainflow", None)
    outcome = cli("monitor", "--headless", "--device", "synthetic")
    assert outcome.status == 2 and 'pip install ".[devices]"' in outcome.err
    assert "monitor --device" in cli("streams").out


@pytest.mark.parametrize(
    ("text", "field", "value"),
    [
        ("CYTON_DAISY_BOARD:COM3", "serial_port", "COM3"),
        ("muse-2:00:55:DA:B0:0B:61", "mac_address", "00:55:DA:B0:0B:61"),
        ("unicorn:UN-2019.05.51", "serial_number", "UN-2019.05.51"),
        ("cyton_wifi:127.0.0.1:6789", "ip_port", 6789),
        ("0:/dev/a,other_info=x,y", "other_info", "x,y"),
    ],
)
def test_an_address_is_understood_by_its_form(brainflow, text, field, value):
    assert getattr(parse_board(text).params, field) == value


@given(
    st.sampled_from([(256, 1, 1), (256, 2, 1), (65536, 1, 12), (2**32, 1, 1)]),
    st.integers(0, 200),
    st.dictionaries(st.integers(1, 14), st.integers(1, 20), max_size=4),
    st.integers(1, 90),
)
def test_the_counter_gives_each_loss_at_its_place(style, before_wrap, losses, size):
    period, step, length = style
    packets, expected = np.arange(400), np.zeros(400, int)
    for place, count in losses.items():
        packets[25 * place :] += count
        expected[25 * place] = count * length
    numbers = np.repeat((step * (packets - 21 - before_wrap)) % period, length)
    counter, cuts = PacketCounter(), np.arange(50, len(numbers), size)
    lost = np.concatenate([counter.lost_before(part) for part in np.split(numbers, cuts)])
    np.testing.assert_array_equal(lost[::length], expected)
    assert lost.sum() == expected.sum()


def test_a_counter_that_stands_still_or_wraps_early_does_not_keep_losing():
    assert not PacketCounter().lost_before(np.zeros(999)).any()
    assert not PacketCounter(100).lost_before(101 + np.arange(999) // 2 % 100).any()
    assert np.count_nonzero(PacketCounter().lost_before(np.arange(999) % 50)) <= 1

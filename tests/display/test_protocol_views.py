"""The operator's bar and the participant's screen, in a real window."""

import sys
import wave

import numpy as np
import pytest
from PySide6.QtCore import Qt

import syncscope
from syncscope import Settings
from syncscope.core.events import Control
from syncscope.core.status import Status
from syncscope.display.chime import Chime
from syncscope.display.participant import ParticipantView
from syncscope.display.theme import DARK
from syncscope.outputs.board import Board
from syncscope.outputs.folder import RunFolder
from syncscope.replay.inputs import open_calibration
from syncscope.session.session import Session
from tests.support import wait_for
from tests.support.sessions import Steered
from tests.support.signals import SFREQ, noise

PLAIN = Settings(
    measures="plv", bands="alpha", null="off", window=1, features="f=plv:alpha:n0/n1", rewards="f=up:threshold:0"
)
TIMED = PLAIN.changed(blocks=["<b>calm</b>=3:instruction=Sit <i>still</i>", "train=60:feedback", "rest=60"])
CONTROL = Qt.KeyboardModifier.ControlModifier
posix = pytest.mark.skipif(sys.platform == "win32", reason="Windows needs no player")


@pytest.fixture
def player(tmp_path, monkeypatch):
    """Puts a shell script in the place of one of the system's players."""
    (folder := tmp_path / "bin").mkdir()
    monkeypatch.setenv("PATH", str(folder))

    def add(name, script):
        (folder / name).write_text(f"#!/bin/sh\nPATH=/bin:/usr/bin\ncd '{tmp_path}'\n{script}\n")
        (folder / name).chmod(0o755)

    return add


def colours(view):
    image = view.grab().toImage()
    return {image.pixelColor(view.width() // 2, y).name() for y in range(view.height())}


def pictures(qtbot, settings, controls, seqs):
    """The participant's screen at those frames."""
    pipeline, board = syncscope.Pipeline(settings, SFREQ, ["n0", "n1"]), Board()
    board.begin(pipeline.layout)
    qtbot.addWidget(view := ParticipantView(board))
    view.resize(320, 240)
    for control in controls:
        pipeline.schedule(control)
    for frame in pipeline.push(noise(2, 9)):
        if frame.feedback:
            board.on_feedback(frame.feedback)
        board.on_frame(frame)
        view.refresh()
        if frame.seq in seqs:
            yield view, board


@pytest.mark.parametrize(
    ("settings", "controls"),
    [
        (TIMED, [(1000, "pause"), (1250, "resume"), (1750, "skip")]),
        (
            PLAIN.changed(block_start="go", block_end="x"),
            [(750, "open"), (1000, "pause"), (1250, "resume"), (1750, "close")],
        ),
    ],
)
def test_nothing_moves_on_the_participants_screen_outside_feedback(qtbot, settings, controls):
    seen = [
        (view.grab().toImage(), DARK.good in colours(view), view.score)
        for view, _ in pictures(
            qtbot, settings, [Control(*item) for item in controls], (22, 29, 35, 41, 48, 55, 72, 85)
        )
    ]
    images, green, scores = zip(*seen, strict=True)
    assert green == (False, False, True, False, False, True, False, False)
    assert scores == (None, None, 6, None, None, 16, None, None)
    assert images[0] == images[1] != images[3] == images[4] != images[6] == images[7] and images[2] != images[5]


def test_an_instruction_is_shown_as_typed_and_whole_even_without_a_feature(qtbot):
    def ink(text):
        settings = Settings(
            measures="plv", bands="alpha", null="off", blocks=[{"name": "a", "seconds": 9, "instruction": text}]
        )
        ((view, _),) = pictures(qtbot, settings, (), [5])
        image = view.grab().toImage()
        return np.array([[image.pixelColor(x, y).value() > 0 for x in range(320)] for y in range(240)])

    assert ink("<b>Sit</b>").any(axis=0).sum() > 2 * ink("Sit").any(axis=0).sum()
    rows = np.flatnonzero(ink("Keep your eyes on the cross. " * 14).any(axis=1))
    assert rows[0] >= 24 and rows[-1] <= 216 and rows[-1] - rows[0] > 100


def test_a_reward_does_not_stay_on_the_screen_when_the_data_stop(qtbot):
    for state in ("stale", "offline"):
        view, board = next(pictures(qtbot, PLAIN, (), [50]))
        assert DARK.good in colours(view)
        board.on_status(Status(state))
        view.refresh()
        assert DARK.good not in colours(view)


def test_the_operator_pauses_and_skips_by_keys(show, qtbot):
    board = Board()
    session = Session(Steered(noise(2, 30), {}), TIMED, [board])
    frames, window = session.frames(), show(board, session)
    bar = window.protocol_bar

    def after(count, *keys):
        for key in keys:
            qtbot.keyClick(window, key, CONTROL)
        for _ in range(count):
            next(frames)
        bar.refresh()
        return bar.name.text(), bar.detail.text(), bar.clock.text()

    assert after(5) == ("<b>calm</b>", "block 1 of 3  ·  no feedback  ·  score 0", "0:03 left") and bar.isVisible()
    assert after(35)[0] == "train"
    paused = after(10, "p")
    assert "PAUSED" in paused[1] and after(30) == paused and bar.pause.text() == "Resume block"
    assert "  feedback" in after(30, "p")[1] and bar.clock.text() != paused[2]
    assert after(10, "n", "n")[0] == "rest"
    window.show_participant()
    with qtbot.waitActive(window.participant):
        window.participant.activateWindow()
    qtbot.keyClick(window.participant, "n", CONTROL)
    assert len(list(frames)) < 10
    bar.refresh()
    assert "ended" in bar.detail.text() and not bar.pause.isEnabled()


def test_a_protocol_that_waits_begins_with_its_calibration_at_the_operators_key(show, qtbot, tmp_path):
    def session(name, waiting, **options):
        settings = PLAIN.changed(
            rewards="f=up:z:0", calibration=6, blocks=["baseline=6", "train=5:feedback"], **options
        )
        board = Board()
        own = Session(Steered(noise(2, 30, waiting), {}), settings, [board, RunFolder(tmp_path / name)])
        own.control("pause")
        window = show(board, own)
        for frame in own.frames():
            if frame.seq == waiting:
                window.protocol_bar.refresh()
                assert window.protocol_bar.pause.text() == "Begin" and not window.protocol_bar.skip.isEnabled()
                qtbot.keyClick(window, "p", CONTROL)
        window.close()
        return syncscope.load(tmp_path / name)

    run = session("a", 90)
    baseline, train = run.blocks
    assert 9 < baseline.start < 10 and train.end == pytest.approx(baseline.start + 11) and not baseline.pauses
    assert [(marker.time, marker.text) for marker in run.markers] == [
        (baseline.start, "baseline"),
        (train.start, "train"),
    ]
    assert np.flatnonzero(run.calibration < 1)[-1] == np.flatnonzero(baseline.holds(run.times))[-2]
    assert (
        f"{baseline.start - 0.096:.4g} to {train.start - 0.096:.4g} s" in open_calibration(run.folder, None).notices[0]
    )
    assert not any("calibration" in notice for notice in run.notices)
    sham = session("b", 30, sham=run.folder)
    sent = sham.feature("f", "reward", sham=True)[sham.blocks[1].holds(sham.times)]
    assert sent.any() and sent.tolist() == run.feature("f", "reward")[train.holds(run.times)].tolist()


@posix
def test_each_reward_sounds_once_and_a_missing_player_is_told_of(show, player, tmp_path):
    def heard():
        board, settings = Board(), PLAIN.changed(refractory=2, blocks=["a=3", "b=5:feedback", "c=1"], hop=0.5)
        source = Steered(noise(2, 9), {})
        bar = show(board).protocol_bar
        bar.set_sound(True)
        for _ in Session(source, settings, [board]).frames():
            wait_for(lambda: not bar.chime.playing)
            bar.refresh()
        return bar.detail.text()

    assert "No sound: install" in heard()
    player("paplay", "echo >> failed; exit 1")
    player("aplay", 'cp "$1" tone.wav; echo >> played')
    assert "sound" not in heard()
    # One as it is switched on, and three rewards.
    assert [(tmp_path / name).read_text().count("\n") for name in ("failed", "played")] == [1, 4]
    with wave.open(str(tmp_path / "tone.wav")) as tone:
        samples = np.frombuffer(tone.readframes(10**6), "<i2")
        assert np.abs(np.fft.rfft(samples)).argmax() * tone.getframerate() / len(samples) == pytest.approx(880, abs=9)


@posix
def test_a_player_that_hangs_holds_nothing_up(player, tmp_path):
    player("aplay", "echo >> started; until [ -e go ]; do sleep 0.01; done; exit 1")
    chime = Chime()
    chime.play(), chime.play()
    wait_for((tmp_path / "started").exists)
    assert chime.playing
    (tmp_path / "go").touch()
    wait_for(lambda: "aplay failed" in chime.failure)
    assert (tmp_path / "started").read_text() == "\n"


def test_on_the_only_screen_the_participant_waits_for_begin(show):
    board, source = Board(), Steered(noise(2, 20), {})
    session = Session(source, TIMED, [board])
    frames = session.frames()
    (window := show(board, session)).show_participant_in_time()
    for action, opened in (("pause", False), ("resume", True)):
        session.control(action)
        for _ in range(10):
            next(frames)
        window.refresh()
        assert bool(window.participant and window.participant.isVisible()) == opened
    frames.close()

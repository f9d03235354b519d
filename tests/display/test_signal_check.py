"""The signal check in the real window."""

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

pytest.importorskip("PySide6.QtWidgets", exc_type=ImportError)

from PySide6.QtCore import QPoint, Qt

from syncscope import Pipeline, Settings
from syncscope.core.status import Status
from syncscope.display.check.signals import Grade
from syncscope.display.theme import DARK
from syncscope.outputs.board import Board
from syncscope.outputs.recent_signal import RecentSignal
from syncscope.preprocessing.channels import select_channels
from syncscope.stream.chunks import Channel, Chunk, Header
from tests.display.pointing import click, colour_at, point
from tests.display.runs import LABELS, board_of, frames_of
from tests.support.signals import CAP, SFREQ, noise, read_eegmmidb


class Fed:
    """A board that gets its samples by hand, in the unit that the channels state."""

    def __init__(self, channels, data, sfreq=SFREQ, /, **options):
        channels = tuple(item if isinstance(item, Channel) else Channel(item, "eeg", "V") for item in channels)
        settings = Settings(**{"measures": "plv", "bands": "alpha", "null": "off", "hop": 0.5, **options})
        self.board, self.pipeline = Board(), Pipeline(settings, sfreq, channels)
        self.board.on_start(Header("amp", sfreq, channels), self.pipeline.settings, self.pipeline.layout)
        self._data, self._sfreq, self._position = data, sfreq, 0

    def until(self, seconds):
        start, self._position = self._position, round(seconds * self._sfreq)
        piece = self._data[:, start : self._position]
        self.board.on_chunk(Chunk(piece, np.zeros(piece.shape[1])))
        for frame in self.pipeline.push(piece):
            self.board.on_frame(frame)
        self.board.on_status(Status("running", "", "amp", seconds))
        return self.board


def sine(hertz, seconds):
    return np.sin(2 * np.pi * hertz * np.arange(round(seconds * SFREQ)) / SFREQ)


@pytest.fixture
def check(show, qtbot):
    def open_check(board):
        qtbot.keyClicks(window := show(board), "s")
        window.grab()
        window.refresh(force=True)
        return window

    return open_check


def test_a_trace_is_as_tall_as_its_scale_says_whatever_its_offset_and_drift(check, qtbot):
    microvolts = (
        1e4 * noise(3, 12) + np.array([[20], [40], [0]]) * sine(10, 12) + 30 * np.outer([0, 0, 1], sine(50, 12))
    )
    microvolts += 5000 + np.linspace(0, 900, microvolts.shape[1])
    window = check(Fed([Channel(name, "eeg", "uV") for name in ("C3", "C4", "Cz")], microvolts).until(12))
    traces = window.check.traces

    def sizes():
        return np.ptp(traces.heights, axis=1) * traces.scales["µV"] / 2

    assert "As recorded" in traces.title and "100 µV apart" in traces.title
    np.testing.assert_allclose(sizes(), [20, 40, 30], rtol=0.06)
    qtbot.keyClicks(window, "+..")
    assert (window.check.scale.currentText(), traces.scales["µV"], traces.seconds) == ("50 µV", 50, 20)
    np.testing.assert_allclose(sizes(), [20, 40, 30], rtol=0.06)
    assert np.nanmax(traces.curves[Grade.GOOD].xData) == pytest.approx(12 / 20, abs=0.01)
    qtbot.keyClicks(window, ",,h")
    np.testing.assert_allclose(sizes(), [20, 40, 0], atol=2)
    assert "1–35 Hz" in traces.title


def test_spectra_equal_mnes_on_real_eeg_and_alpha_peaks_at_the_back(check, real_data):
    data, names = read_eegmmidb(real_data, "S001R02")
    page = check(Fed(names, data, 160).until(20)).check
    density, hertz = mne.time_frequency.psd_array_welch(
        data[:, 12 * 160 : 20 * 160], 160, n_fft=320, n_overlap=160, window="hann", verbose="error"
    )
    np.testing.assert_array_equal(page.look.spectra.frequencies, hertz)
    # Only the lowest bins feel that a straight line is taken out, where mne takes out the mean.
    np.testing.assert_allclose(page.look.spectra.density[:, hertz >= 8], 1e12 * density[:, hertz >= 8], rtol=0.01)
    np.testing.assert_allclose(
        page.spectrum.median.yData[19], np.median(10 * np.log10(1e12 * density[:, 20])), atol=0.01
    )
    assert page.look.signals.cap.names[page.power.power.argmax()] in ("O1", "Oz", "O2", "PO7", "PO8", "PO4")


def test_clean_names_are_shown_everywhere(show):
    window = show(Fed(["Fc5.", "Fcz.", "EEG C3-REF"], noise(3, 4) * [[1], [1], [0]]).until(4))
    assert window.scene.layout.nodes == ("FC5", "FCz", "C3") and window.banner.signal.detail.text() == "C3: flat"
    assert window.banner.coupled.headline.text() == "FC5 – FCz"


def test_a_planted_rhythm_and_mains_are_found_where_and_as_large_as_they_are(check, qtbot):
    quiet = noise(24, 9)
    data = quiet + 20e-6 * sine(60, 9)
    data[LABELS.index("F3")] += 100e-6 * sine(20, 9)
    data[0, 500:-1:97] = np.nan
    window = check(Fed(LABELS, data).until(9))
    page = window.check
    assert page.spectrum.legend[-1][0].startswith("60 Hz mains") and np.isfinite(page.power.power).all()
    qtbot.keyClicks(window, "b")
    assert "beta" in page.power.title and page.power.power[LABELS.index("F3")] == pytest.approx(100**2 / 2, rel=0.03)
    picture = page.power.viewport().grab().toImage()
    yellow = [
        (x, y)
        for x in range(0, picture.width() - 80, 3)
        for y in range(24, picture.height(), 3)
        if (colour := picture.pixelColor(x, y)).green() > 190 and colour.blue() < 110
    ]
    x, y = np.mean(yellow, axis=0)
    assert x < (picture.width() - 74) / 2 - 20 and y < picture.height() / 2
    for seconds in (2, 9):
        assert "mains" not in str(check(Fed(LABELS[:2], quiet[:2]).until(seconds)).check.spectrum.legend)


def test_every_meg_channel_can_be_paged_to_in_its_own_unit(check, qtbot):
    kinds = ["grad", "grad", "mag"] * 102
    channels = [Channel(f"MEG {k:04}", kind, "T" if kind == "mag" else "T/m") for k, kind in enumerate(kinds)]
    data = noise(306, 3) / noise(306, 3).std() * np.where(np.array(kinds) == "mag", 300e-15, 30e-13)[:, None]
    window = check(Fed(channels, data, measures="power").until(3))
    traces, seen = window.check.traces, []
    for words in ("200 fT/cm apart", "2000 fT apart"):
        assert words in traces.title and traces.box.height() / len(traces.rows) >= 14
        for _ in range(7):
            seen += traces.rows.tolist()
            qtbot.keyClick(window, Qt.Key.Key_PageDown)
        qtbot.keyClicks(window, "g")
    assert set(seen) == set(range(306))


def test_quality_is_shown_by_place_with_its_reason(check, qtbot):
    data = noise(64, 4)
    data[CAP.index("T7")] = 0
    window = check(Fed(CAP, data).until(4))
    head = window.check.quality
    centres, radius = head.discs()
    left, front = (centres[CAP.index(name)] for name in ("T7", "Fpz"))
    assert left[0] < 0.2 * head.width() and front[1] < 0.3 * head.height() and radius > 10
    assert colour_at(head, QPoint(*map(round, left + 0.75 * radius))) == DARK.bad
    assert window.check.reasons.toPlainText().startswith("Flat: T7. Its signal does not change")
    assert np.flatnonzero(np.isnan(window.check.power.power)).tolist() == [CAP.index("T7")]
    with qtbot.waitSignal(window.check.channel_chosen) as chosen:
        click(qtbot, head, QPoint(*map(round, left)))
    assert chosen.args == [CAP.index("T7")]


def test_without_positions_it_says_so_and_still_lists_quality(check, qtbot):
    window = check(Fed(["<b>a</b>", "b", "c"], noise(3, 4) * [[0], [1], [1]], channels="all").until(4))
    page = window.check
    assert "positions are not known" in page.power.message and "without positions" in page.quality.title
    assert page.reasons.toPlainText().startswith("Flat: <b>a</b>.") and "Good: b, c." in page.reasons.toPlainText()
    qtbot.keyClick(window, Qt.Key.Key_Down)
    assert window.caption.text().startswith("<b>a</b>: flat.")
    with qtbot.waitSignal(page.channel_chosen) as by_key:
        qtbot.keyClicks(window, "x")
    with qtbot.waitSignal(page.channel_chosen) as by_click:
        click(qtbot, page.traces, point(page.traces, 0.5, 2))
    assert (by_key.args, by_click.args) == ([0], [2])


def test_the_first_seconds_read_as_starting_and_a_dead_channel_shows_soon_after(show, qtbot):
    data = noise(4, 8)
    data[:, :100], data[3] = 0, 0
    fed = Fed(["C3", "C4", "Cz", "Pz"], data)
    window = show(fed.until(0.45))
    tile = window.banner.signal
    assert not fed.board.frames and window.signals.heights.shape[0] == 4 and tile.headline.text() == "Starting"
    fed.until(1.5)
    window.refresh()
    assert fed.board.frame.quality.any() and (tile.headline.text(), tile.headline.colour) == ("Starting", DARK.starting)
    assert window.banner.coupled.headline.text() == "Starting" and "red" not in str(window.courses.legend)
    assert window.matrix.message.startswith("starting") and window.courses.message == "starting"
    qtbot.mouseClick(tile, Qt.MouseButton.LeftButton)
    assert window.check.reasons.toPlainText() == "Starting: all 4 channels."
    fed.until(2.5)
    window.refresh()
    assert tile.detail.text() == "Pz: flat" and window.check.look.grades == [*[Grade.GOOD] * 3, Grade.UNUSABLE]
    data[:, 1200:] = 0
    fed.until(8)
    qtbot.keyClicks(window, "n")
    assert "red" in str(window.courses.legend) and window.banner.coupled.headline.text() == "No values"


def test_the_signal_shows_during_a_calibration(check):
    window = check(Fed(LABELS, noise(24, 5), skew="auto", null="shift").until(5))
    page = window.check
    assert window.scene.frame.calibration < 1 and window.banner.coupled.headline.colour == DARK.starting
    assert np.isfinite(page.traces.heights).all() and len(page.traces.rows) == len(page.power.power) == 24


def test_stored_results_show_quality_and_say_that_they_hold_no_signal(check):
    page = check(board_of(frames_of("nothing"))).check
    assert "not its signal" in page.traces.message and page.spectrum.message == page.traces.message
    assert page.reasons.toPlainText() == "Good: all 24 channels."


@given(st.lists(st.integers(0, 500), min_size=1, max_size=12))
def test_the_recent_signal_is_the_last_seconds_however_they_came_and_is_never_overwritten(sizes):
    channels = Channel("C3", "eeg", "mV"), Channel("ECG", "ecg", "mV"), Channel("C4", "eeg", "V")
    recent, data = RecentSignal(select_channels(channels, Settings()), 10), np.arange(3 * 6000).reshape(3, -1)
    looks, end = [], 0
    for size in sizes:
        recent.add(data[:, end : (end := end + size)])
        looks.append(recent.newest)
    for (samples, count), end in zip(looks, np.cumsum(sizes), strict=True):
        assert count == end
        np.testing.assert_allclose(samples, data[[0, 2], max(0, end - 200) : end] * [[1e-3], [1]], rtol=1e-6)

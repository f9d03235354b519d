"""The horizon against the calibration, live."""

import numpy as np

from syncscope import Control, Pipeline, Settings
from tests.support.files import write_fif
from tests.support.signals import coupled, names, noise, run, stacked

RATE = 100.0
OPTIONS = {"horizon": 30, "hop": 0.5, "measures": "plv,power"}


def changed_edges(frame):
    return np.argwhere(np.triu(frame.changed("plv", "alpha").significant)).tolist()


def test_a_coupling_that_comes_and_goes_is_a_change_while_it_is_in_the_horizon():
    frames = run(coupled(4, 100, 2, start=30, stop=65, sfreq=RATE), sfreq=RATE, **OPTIONS)
    first = next(frame for frame in frames if frame.changed("plv", "alpha"))
    assert round(first.time) == 50 and frames[40].changes.pending == "calibrating"
    change, values = frames[119].changed("plv", "alpha"), stacked(frames)[:, 0, 1]
    assert changed_edges(frames[119]) == [[0, 1]] and change.p_global < 0.01 and 25 <= change.seconds <= 30
    np.testing.assert_allclose(change.difference[1, 0], values[64:120].mean() - np.nanmean(values[:60]), atol=0.03)
    assert frames[119].changed("power", "alpha").significant.tolist() == [True, True, False, False]
    assert 2.8 < change.decibels < 4.2, "two of four nodes have five times the power"
    assert changed_edges(frames[-1]) == []


def test_it_is_the_same_however_the_input_is_cut_and_reading_it_changes_no_frame():
    data = coupled(3, 56, start=30, sfreq=RATE)
    data[2, 4000:4200] = np.nan
    whole, pieces = run(data, sfreq=RATE, **OPTIONS), []
    pipeline = Pipeline(Settings(**OPTIONS, bands="alpha", null="off"), RATE, names(3))
    for piece in np.array_split(data, 37, axis=1):
        pieces += pipeline.push(piece)
        pieces[-1].changed("plv", "alpha")
    np.testing.assert_array_equal(stacked(whole), stacked(pieces))
    np.testing.assert_array_equal(whole[-1].changed("plv", "alpha").p, pieces[-1].changed("plv", "alpha").p)


def test_a_recording_can_be_the_calibration_and_a_new_calibration_starts_afresh(tmp_path):
    before, data = write_fif(tmp_path / "rest_raw.fif", noise(4, 40, 9, RATE), sfreq=RATE), coupled(4, 82, sfreq=RATE)
    pipeline = Pipeline(Settings(**OPTIONS, bands="alpha", null="off", calibration=before), RATE, names(4))
    pipeline.schedule(Control(2600, "recalibrate"))
    frames = pipeline.push(data)
    assert changed_edges(frames[50]) == [[0, 1]] and frames[60].changed("plv", "alpha") is None
    assert changed_edges(frames[-1]) == []


def test_it_is_off_without_a_horizon():
    assert run(noise(2, 60, sfreq=RATE), sfreq=RATE, hop=1)[-1].changed("plv", "alpha") is None

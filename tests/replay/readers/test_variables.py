"""Arrays in MATLAB and NumPy files, FieldTrip's structures, and files of epochs."""

import json

import mne
import numpy as np
import pytest
from scipy.io import savemat

from syncscope import InputError, trials
from syncscope.replay.inputs import open_input
from syncscope.replay.readers import open_recording
from syncscope.settings import Settings
from tests.support.files import read_all, write_fieldtrip
from tests.support.signals import noise

DATA = 1e6 * noise(3, 4)
LABELS = ["C3", "Cz", "FC4"]
TIMES = np.arange(1000) / 250
TRIALS = 1e6 * noise(3, 24).reshape(3, 12, 500).swapaxes(0, 1)
LAYOUTS = {
    "channels first": {"data": DATA, "fs": 250},
    "samples first": {"X": DATA.T, "SamplingRate": 250.0},
    "in a structure": {"rec": {"signal": DATA, "srate": 250}},
    "times in seconds": {"eeg": DATA, "t": TIMES},
    "times in milliseconds": {"eeg": DATA, "times": 1000 * TIMES},
    "a variable a channel": {"C3": DATA[0], "Cz": DATA[1], "FC4": DATA[2], "Fs": 250},
    "beside small tables": {"data": DATA, "fs": 250, "events": np.ones((70, 3)), "note": "resting"},
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_matlab_file_gives_its_samples_and_rate(tmp_path, layout):
    savemat(path := tmp_path / "a.mat", LAYOUTS[layout])
    recording = open_recording(path)
    assert recording.header.sfreq == 250
    np.testing.assert_array_equal(read_all(recording)[0], DATA)


@pytest.mark.parametrize("suffix", ["mat", "npz"])
def test_labels_triggers_and_a_row_of_times_are_told_from_the_samples(tmp_path, cli, suffix):
    variables = {"y": np.r_[[TIMES], DATA], "ch_names": ["clock", *LABELS], "trig": 7 * (np.arange(1000) // 50 == 7)}
    path = tmp_path / f"a.{suffix}"
    savemat(path, variables) if suffix == "mat" else np.savez(path, **variables)
    found = json.loads(cli("info", path, "--json").out)
    assert (found["sfreq"], found["channels"], found["markers"]) == (250, LABELS, {"7": 1})


def test_only_what_is_missing_is_asked_for(tmp_path, cli):
    np.save(tmp_path / "a.npy", DATA)
    savemat(tmp_path / "a.mat", {"rest": DATA, "task": DATA[:2], "fs": 250})
    for name, flags, n_channels in (("a.npy", ("--sfreq", "250"), 3), ("a.mat", ("--stream", "task"), 2)):
        outcome = cli("info", tmp_path / name)
        assert outcome.status == 2 and [word for word in outcome.err.split() if word[:2] == "--"] == [flags[0]]
        assert len(json.loads(cli("info", tmp_path / name, *flags, "--json").out)["channels"]) == n_channels


@pytest.mark.parametrize(
    ("array", "said"), [(np.array([{}]), "Python objects"), (TRIALS, r"\(12, 3, 500\)"), (1j * DATA, "complex128")]
)
def test_arrays_that_are_no_recording_are_refused(tmp_path, array, said):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(InputError, match=said):
        open_recording(tmp_path / "a.npy", sfreq=250)


def test_continuous_fieldtrip_data_keep_their_labels_units_and_events(tmp_path):
    cells = {"label": ["gone", *LABELS], "chantype": ["eeg", "eeg", "eog", "eeg"], "chanunit": ["uV", "uV", "uV", "mV"]}
    path = write_fieldtrip(
        *(tmp_path / "a.mat", [DATA], LABELS, [0]),
        variable="cleaned",
        hdr={name: np.array(value, object) for name, value in cells.items()},
        sampleinfo=[101, 1100],
        cfg={
            "event": np.array(
                [("STATUS", 351, 7.0), ("go", 601, [])], [(key, object) for key in ("type", "sample", "value")]
            )
        },
    )
    data, _, markers = read_all(recording := open_recording(path))
    np.testing.assert_array_equal(data, DATA)
    stated = [(item.name, item.kind, item.unit) for item in recording.header.channels]
    assert stated == [("C3", "eeg", "uV"), ("Cz", "eog", "uV"), ("FC4", "eeg", "mV")]
    assert [(marker.stamp, marker.text) for marker in markers] == [(1, "7"), (2, "go")]


def test_fieldtrip_trials_of_unequal_length_have_a_gap_between_them(tmp_path):
    path = write_fieldtrip(tmp_path / "a.mat", [DATA[:, :400], DATA[:, 400:]], LABELS, [0, 0])
    data, stamps, _ = read_all(open_recording(path))
    np.testing.assert_array_equal(data, DATA)
    assert np.flatnonzero(np.diff(stamps) > 0.5).tolist() == [399]


def as_epochs():
    events = np.c_[125 + 500 * np.arange(12), np.zeros(12, int), [1, 2] * 6]
    return mne.EpochsArray(TRIALS / 1e6, mne.create_info(LABELS, 250, "eeg"), events, -0.5, verbose="error")


def write_epochs(path):
    """Each of EEGLAB's epochs has a cue before its event, and a response after it."""
    if path.suffix == ".fif":
        as_epochs().save(path, fmt="double", verbose="error")
    elif path.suffix == ".mat":
        write_fieldtrip(path, list(TRIALS), LABELS, [-0.5] * 12, trialinfo=np.c_[[1, 2] * 6, np.arange(12)])
    else:
        rows = [
            (kind, 500.0 * k + at, k + 1)
            for k in range(12)
            for kind, at in (("cue", 20), (1.0 + k % 2, 126), ("rt", 300))
        ]
        sizes = {"nbchan": 3, "pnts": 500, "trials": 12, "srate": 250.0, "xmin": -0.5, "xmax": 1.496}
        event = np.array(rows, [(key, object) for key in ("type", "latency", "epoch")])
        places = np.array([(label,) for label in LABELS], [("labels", object)])
        savemat(path, sizes | {"data": TRIALS.transpose(1, 2, 0), "chanlocs": places, "event": event})
    return path


@pytest.mark.parametrize("name", ["go-epo.fif", "go_epochs.set", "go.mat"])
def test_a_file_of_epochs_gives_them_with_their_times_and_conditions(tmp_path, name):
    epochs = open_input(path := write_epochs(tmp_path / name), Settings()).epochs
    np.testing.assert_allclose(epochs["2"].get_data(), TRIALS[1::2] * (1 if name == "go.mat" else 1e-6), rtol=1e-6)
    assert (epochs.tmin, epochs.ch_names, list(epochs.event_id)) == (-0.5, LABELS, ["1", "2"])
    settings = Settings(measures="power", bands="beta", skew="off")
    own, truth = (trials.analyse(source, settings) for source in (path, as_epochs()))
    assert own["n_trials"].values.tolist() == [6, 6] and np.isfinite(truth["power"]).any()
    np.testing.assert_allclose(own["power"], truth["power"], rtol=1e-4)

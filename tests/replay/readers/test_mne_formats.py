import json
import shutil
import subprocess
from datetime import UTC, datetime
from functools import partial

import h5py
import numpy as np
import pytest
from scipy.io import savemat

import syncscope
from syncscope.replay.readers import open_recording
from tests.support.files import read_all, write_brainvision, write_edf, write_eeglab, write_fif, write_neuroscan
from tests.support.lsl import Collector
from tests.support.signals import noise

REAL = {
    "eegmmidb/S001R03.edf": (160, 64, 30, 0),
    "formats/duplicate_channel_labels.edf": (250, 3, 0, 0),
    "formats/sample_audvis_raw.fif": (300.3075, 364, 0, 2),
    "formats/test.bdf": (2048, 66, 1, 2),
    "formats/test.vhdr": (1000, 26, 13, 0),
    "formats/test.eeg": (1000, 26, 13, 0),
    "formats/test_edf_stim_channel.edf": (128, 19, 12, 0),
    "formats/test_egi.raw": (250, 256, 2, 2),
    "formats/test_old_layout_latin1_software_filter.vhdr": (250, 25, 1, 2),
    "invasive/sub-testsub_ses-EphysMedOff_task-gripforce_run-0_ieeg.vhdr": (1000, 9, 0, 0),
    "text/OpenBCI-RAW-2016-07-21_17-46-29.txt": (250, 8, 0, 0),
    "text/OpenBCI_GUI-v6-blinks-jawClench-alpha.txt": (250, 8, 0, 0),
    "text/muselsl_ssvep_2017-09-14-21.20.04.csv": (256, 4, 32, 0),
    "xdf/clock_resets.xdf": (100, 8, 175, 0),
    "xdf/dsi7_ssvep.xdf": (300, 7, 258, 0),
    "xdf/gusbamp_p300.xdf": (256, 16, 74, 0),
    "xdf/muse_4streams.xdf": (256, 4, 0, 0),
    "xdf/muse_empty_ppg.xdf": (256, 4, 0, 0),
    "xdf/openbci_daisy_mi.xdf": (125, 16, 182, 0),
}


@pytest.mark.parametrize("name", REAL)
def test_real_recordings_open_and_replay_unless_too_short(real_data, cli, tmp_path, name):
    sfreq, n_channels, n_markers, status = REAL[name]
    found = json.loads(cli("info", real_data / name, "--json").out)
    assert (found["sfreq"], len(found["channels"]), found["n_markers"]) == (pytest.approx(sfreq), n_channels, n_markers)
    outcome = cli("replay", real_data / name, "--measure", "power", "--hop", 0.5, "--out", tmp_path / "out")
    assert outcome.status == status, outcome.err
    if status:
        assert "shorter than one window" in outcome.err and not (tmp_path / "out").exists()
    else:
        assert np.isfinite(syncscope.load(tmp_path / "out").values("power", "beta")).any(axis=1).mean() > 0.3


def test_a_discontinuous_edf_is_split_at_its_gap_and_its_markers_follow(tmp_path):
    onsets = [*range(6), *range(100, 106)]
    path = write_edf(tmp_path / "d.edf", 1e6 * noise(2, 12), 250, onsets, [(2, "before"), (102.5, "nach Lücke")])
    frames = list(syncscope.analyse(path, syncscope.Settings(null="off"), outputs=[seen := Collector()]))
    assert [frame.seq for frame in frames if frame.quality[0] & syncscope.Quality.GAP] == [60]
    assert [(marker.time, marker.text) for marker in seen.markers] == [(2, "before"), (8.5, "nach Lücke")]


def test_a_trigger_channel_in_microvolts_keeps_its_codes(tmp_path, cli):
    data = np.r_[1e6 * noise(2, 3), [100 * (np.arange(750) // 50 == 7)]]
    path = write_edf(tmp_path / "a.edf", data, 250, labels=["C3", "C4", "DIG DTRIG"])
    assert json.loads(cli("info", path, "--json").out)["markers"] == {"100": 1}


def test_a_join_between_two_pieces_is_a_gap(tmp_path):
    path = write_fif(tmp_path / "a_raw.fif", noise(2, 8), events=[(4, "BAD boundary")])
    assert np.flatnonzero(np.diff(read_all(open_recording(path))[1]) > 0.5).tolist() == [999]


def test_a_cut_off_edf_gives_its_whole_records_and_says_so(tmp_path):
    path = write_edf(tmp_path / "c.edf", 1e6 * noise(2, 9), 250)
    path.write_bytes(path.read_bytes()[:-1500])
    recording = open_recording(path)
    assert recording.n_samples == 7 * 250 and "not as long" in recording.header.notices[0]
    np.testing.assert_allclose(read_all(recording)[0], noise(2, 9)[:, :1750], atol=1e-7)


@pytest.fixture
def write_gdf(need):
    program = need(shutil.which("save2gdf"), "BioSig's save2gdf is not installed")

    def write(path, data, notes=()):
        edf = write_edf(path.with_suffix(".edf"), 1e6 * data, 250, notes=notes)
        subprocess.run([program, "-f=GDF", edf, path], check=True, capture_output=True)
        return path

    return write


@pytest.mark.parametrize("suffix", ["vhdr", "set", "fif", "gdf"])
def test_other_cut_off_files_give_their_intact_part_and_say_so(tmp_path, request, suffix):
    write = {"vhdr": partial(write_brainvision, orientation="MULTIPLEXED"), "set": write_eeglab, "fif": write_fif}
    data = noise(2, 9)
    path = (write.get(suffix) or request.getfixturevalue("write_gdf"))(tmp_path / f"a.{suffix}", data)
    whole = open_recording(path)
    assert (whole.n_samples, whole.header.notices) == (2250, ())
    path.write_bytes(path.read_bytes()[:-2000])
    recording = open_recording(path)
    assert 1500 <= recording.n_samples < 2250 and "not as long" in recording.header.notices[0]
    np.testing.assert_allclose(read_all(recording)[0], data[:, : recording.n_samples], atol=1e-7)


def test_a_cut_file_of_one_channel_after_another_is_refused(tmp_path):
    path = write_brainvision(tmp_path / "a.vhdr", noise(2, 9), "VECTORIZED")
    np.testing.assert_allclose(read_all(open_recording(path))[0], noise(2, 9), atol=1e-7)
    path.write_bytes(path.read_bytes()[:-2000])
    with pytest.raises(syncscope.InputError, match="cut short"):
        open_recording(path)


def test_bids_events_become_markers_once(tmp_path):
    path = write_edf(tmp_path / "sub-1_task-x_eeg.edf", 1e6 * noise(2, 4), 250, notes=[(1, "Stimulus/go")])
    (tmp_path / "sub-1_task-x_events.tsv").write_text(
        "onset\tduration\ttrial_type\tvalue\n1.0\t0\tgo\t1\n2.5\t0\tstop\t2\n3\t0\tn/a\t9\nn/a\t0\tlost\t3\n"
    )
    markers = read_all(open_recording(path))[2]
    assert [(marker.stamp, marker.text) for marker in markers] == [(1, "Stimulus/go"), (2.5, "stop"), (3, "9")]


def test_a_run_whose_recording_has_changed_is_not_replayed(tmp_path, cli):
    path = write_edf(tmp_path / "a.edf", 1e6 * noise(2, 5), 250)
    assert cli("replay", path, "--band", "alpha", "--out", tmp_path / "run").status == 0
    assert cli("replay", tmp_path / "run").status == 0
    write_edf(path, 1e6 * noise(2, 5, seed=1), 250)
    outcome = cli("replay", tmp_path / "run")
    assert outcome.status == 2 and "has changed" in outcome.err


def test_a_bids_sidecar_sets_types_and_bad_channels(tmp_path, cli):
    path = write_edf(tmp_path / "sub-1_task-x_eeg.edf", 1e6 * noise(4, 3), 250)
    (tmp_path / "sub-1_task-x_channels.tsv").write_text(
        "name\ttype\tstatus\nn0\tEEG\tgood\nn1\tHEOG\tn/a\nn2\tEEG\tbad\n"
    )
    assert json.loads(cli("info", path, "--json").out)["left_out"] == {"n1": "heog channel", "n2": "marked bad channel"}


@pytest.mark.parametrize("version", ["5", "7.3"])
def test_eeglab_files_open(tmp_path, version):
    data, path = 1e6 * noise(2, 3), tmp_path / "a.set"
    numbers = {"nbchan": 2.0, "pnts": 750.0, "trials": 1.0, "srate": 250.0, "xmin": 0.0, "xmax": 2.996, "data": data}
    if version == "5":
        savemat(path, numbers | {"chanlocs": [], "event": []})
    else:
        with h5py.File(path, "w", userblock_size=512) as file:
            for name, value in (numbers | {"chanlocs": None, "event": None}).items():
                file[name] = np.zeros(2, np.uint64) if value is None else np.atleast_2d(value).T
                file[name].attrs.update(
                    {"MATLAB_class": np.bytes_("double")} | ({"MATLAB_empty": 1} if value is None else {})
                )
        with path.open("r+b") as file:
            file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    np.testing.assert_allclose(read_all(open_recording(path))[0], data / 1e6, rtol=1e-6)


def test_a_bci2000_file_is_not_taken_for_a_table(tmp_path):
    head = "BCI2000V= 1.1 HeaderLen= 256 SourceCh= 2 StatevectorLen= 0 DataFormat= float32\r\n"
    head += "[ Parameter Definition ]\r\nSource int SamplingRate= 250\r\n"
    (path := tmp_path / "a.dat").write_bytes(head.ljust(254).encode() + b"\r\n" + noise(2, 3).T.astype("<f4").tobytes())
    recording = open_recording(path)
    assert (recording.header.sfreq, read_all(recording)[0].shape) == (250, (2, 750))


def test_ant_files_reach_their_reader(tmp_path):
    from antio.libeep import pyeep

    channels = pyeep.create_channel_info()
    for name in ("C3", "C4"):
        pyeep.add_channel(channels, name, "ref", "uV")
    handle = pyeep.write_cnt(str(tmp_path / "a.cnt"), 250, channels, 0)
    pyeep.add_samples(handle, (1e6 * noise(2, 3)).T.ravel().tolist(), 2)
    pyeep.close(handle)
    np.testing.assert_allclose(read_all(open_recording(tmp_path / "a.cnt"))[0], noise(2, 3), atol=1e-8)


@pytest.mark.parametrize("dtype", ["<i2", "<i4"])
@pytest.mark.parametrize("stated_samples", [750, 0, 1234567])
def test_neuroscan_files_open_whatever_their_header_counts(tmp_path, cli, dtype, stated_samples):
    labels = ["C3", "C4", "Cz", "Pz", "Oz", "VEO"]
    path = write_neuroscan(tmp_path / "a.cnt", 1e6 * noise(6, 3), 250, labels, dtype, stated_samples)
    data, _, markers = read_all(recording := open_recording(path))
    np.testing.assert_allclose(data, noise(6, 3), atol=1e-7)
    assert [(marker.stamp, marker.text) for marker in markers] == [(1, "7")]
    assert not any(channel.position for channel in recording.header.channels)
    assert json.loads(cli("info", path, "--json").out)["left_out"] == {"VEO": "EOG channel"}


def test_a_gdf_file_that_biosig_wrote_opens(tmp_path, write_gdf):
    data, stamps, markers = read_all(open_recording(write_gdf(tmp_path / "a.gdf", noise(2, 3), [(1, "go")])))
    np.testing.assert_allclose(stamps, np.arange(750) / 250)
    np.testing.assert_allclose(data, noise(2, 3), atol=1e-7)
    assert [(marker.stamp, marker.text) for marker in markers] == [(pytest.approx(1, abs=0.005), "go")]


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")
def test_an_mff_folder_opens(tmp_path):
    from mffpy.bin_writer import BinWriter
    from mffpy.writer import Writer

    samples, writer = BinWriter(sampling_rate=250, data_type="EEG"), Writer(str(tmp_path / "a.mff"))
    samples.add_block(1e6 * noise(33, 3).astype(np.float32))
    writer.addxml("fileInfo", recordTime=datetime(2020, 1, 1, tzinfo=UTC))
    writer.add_coordinates_and_sensor_layout("HydroCel GSN 32 1.0")
    writer.addbin(samples)
    writer.write()
    np.testing.assert_allclose(read_all(open_recording(tmp_path / "a.mff"))[0], noise(33, 3), atol=1e-9)


@pytest.mark.parametrize(
    "suffix", ["edf", "bdf", "gdf", "vhdr", "set", "fif", "cnt", "raw", "xdf", "csv", "docx", "mff"]
)
@pytest.mark.parametrize("content", [b"", b"not a recording \xff\x00" * 99])
def test_an_unreadable_file_ends_with_status_2_and_no_traceback(cli, tmp_path, suffix, content):
    (path := tmp_path / f"x.{suffix}").write_bytes(content)
    outcome = cli("replay", path)
    assert outcome.status == 2 and outcome.err.startswith("error: ") and path.name in outcome.err

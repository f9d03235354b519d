"""Which files are recordings, and recordings in several parts."""

import json

import mne
import numpy as np
import pytest

from syncscope.replay.readers import open_recording
from syncscope.replay.readers.folders import recordings_among
from tests.support.files import read_all, write_edf
from tests.support.signals import noise

DATA = noise(16, 100)


def write_split(path, naming):
    raw = mne.io.RawArray(DATA, mne.create_info(16, 250, "eeg"), verbose="error")
    return raw.save(path, fmt="double", split_size="2.2MB", split_naming=naming, verbose="error")


def touch(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()


@pytest.mark.parametrize("renamed", [False, True], ids=["as saved", "renamed by hand"])
def test_a_split_bids_recording_is_one_with_its_sidecars(tmp_path, cli, renamed):
    (folder := tmp_path / "sub-1" / "meg").mkdir(parents=True)
    touch(tmp_path, "dataset_description.json")
    parts = (
        write_split(folder / "a_raw.fif", "neuromag")
        if renamed
        else write_split(folder / "sub-1_task-x_meg.fif", "bids")
    )
    parts = [part.rename(folder / f"sub-1_task-x_split-{k:02}_meg.fif") for k, part in enumerate(parts, 1)]
    (folder / "sub-1_task-x_events.tsv").write_text("onset\tduration\ttrial_type\n95\t2\tgo\n")
    (folder / "sub-1_task-y_events.tsv").write_text("onset\tduration\ttrial_type\n5\t0\tother\n")
    (tmp_path / "task-x_channels.tsv").write_text("name\ttype\n3\tECG\n")
    assert len(parts) == 3 and recordings_among([tmp_path]) == recordings_among(parts) == parts[:1]
    data, stamps, markers = read_all(recording := open_recording(parts[0]))
    np.testing.assert_array_equal(data, DATA)
    assert np.diff(stamps).max() < 0.005 and [(marker.stamp, marker.text) for marker in markers] == [(95, "go")]
    assert [(span.start, span.stop) for span in recording.header.metadata.spans] == [(95 * 250, 97 * 250)]
    assert list(json.loads(cli("info", parts[0], "--json").out)["left_out"]) == ["3"]
    later = open_recording(parts[1])
    assert "later part" in later.header.notices[0] and not read_all(later)[2]
    parts[2].unlink()
    assert "last parts" in open_recording(parts[0]).header.notices[0]


def test_a_numbered_file_is_a_part_only_if_the_one_before_names_it(tmp_path):
    first, *_ = write_split(tmp_path / "a_raw.fif", "neuromag")
    touch(tmp_path, "b.fif", "b-1.fif")
    assert recordings_among([tmp_path]) == [first, tmp_path / "b-1.fif", tmp_path / "b.fif"]


def test_a_folder_gives_each_recording_once_and_nothing_else(tmp_path):
    wanted = ["S2.EDF", "c.ds", "deep/d.fif.gz", "e.easy", "go-epo.fif", "s1.edf"]
    touch(tmp_path, *(name for name in wanted if name != "c.ds"), "c.ds/hz.ds/hz.meg4", "e.nedf", "s1.easy")
    touch(tmp_path, "._s1.edf", ".DS_Store", ".git/x.edf", "s1-trans.fif", "trials.csv", "result.mat")
    assert recordings_among([tmp_path]) == [tmp_path / name for name in wanted]
    assert recordings_among([tmp_path / "._s1.edf", tmp_path / "s1.edf"]) == [tmp_path / "s1.edf"]
    touch(tmp_path, "arrays/a.mat", "arrays/b.npy")
    assert [path.name for path in recordings_among([tmp_path / "arrays"])] == ["a.mat", "b.npy"]


def test_a_link_keeps_its_own_name(tmp_path):
    stored = write_edf(tmp_path / "checksum.edf", 1e6 * noise(2, 2), 250)
    (link := tmp_path / "sub-1_eeg.edf").symlink_to(stored)
    assert recordings_among([link, stored]) == [link]

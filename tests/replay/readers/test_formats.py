"""Every format under other names, and broken."""

import gc
import gzip
import json
import re
import sys

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from syncscope import InputError
from syncscope.replay.readers import open_recording
from syncscope.stream.channel_kinds import unit_scale
from tests.support import files
from tests.support.files import read_all
from tests.support.signals import noise

DATA = noise(2, 4)


def write_xdf(path):
    files.write_xdf(path, files.xdf_stream("amp", DATA.T, np.arange(1000) / 250))
    if path.suffix != ".xdf":
        path.write_bytes(gzip.compress(path.read_bytes()))


def write_nicolet(path):
    path.with_suffix(".head").write_text(
        "elec_names=[C3,C4]\nconversion_factor=0.1\nsample_freq=250\nnum_channels=2\nnum_samples=1000\n"
        "rec_id=1\nadm_id=1\npat_id=1\nstart_ts=2020-01-01 00:00:00.000\n"
    )
    np.round(1e7 * DATA.T).astype("<i2").tofile(path)


# Each suffix, with its format's name and its writer.
FORMATS = {
    "edf": ("EDF", lambda path: files.write_edf(path, 1e6 * DATA, 250)),
    "bdf": ("BDF", lambda path: files.write_bdf(path, 1e6 * DATA, 250)),
    "fif": ("FIF", lambda path: files.write_fif(path, DATA)),
    "fif.gz": ("FIF", lambda path: files.write_fif(path, DATA)),
    "vhdr": ("BrainVision", lambda path: files.write_brainvision(path, DATA, "MULTIPLEXED")),
    "set": ("EEGLAB", lambda path: files.write_eeglab(path, DATA)),
    "raw": ("EGI", lambda path: files.write_egi(path, 1e6 * DATA, 250)),
    "cnt": ("CNT", lambda path: files.write_neuroscan(path, 1e6 * DATA, 250, ["C3", "C4"], "<i2", 1000)),
    "xdf": ("XDF", write_xdf),
    "xdfz": ("XDF", write_xdf),
    "mat": ("MATLAB", lambda path: files.write_fieldtrip(path, [DATA], ["C3", "C4"], [0])),
    "npy": ("NumPy", lambda path: np.save(path, DATA)),
    "npz": ("NumPy", lambda path: np.savez(path, eeg=DATA)),
    "csv": ("text table", lambda path: np.savetxt(path, DATA.T, delimiter=",")),
    "data": ("Nicolet", write_nicolet),
}
# mne leaves a file open where it fails.
pytestmark = pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")


@pytest.fixture(scope="module", autouse=True)
def _closed_afterwards():
    yield
    gc.collect()


def written(folder, suffix):
    FORMATS[suffix][1](path := folder / f"a.{suffix}")
    return path


def volts(path):
    recording = open_recording(path, sfreq=250)
    return read_all(recording)[0] * (unit_scale(recording.header.channels[0].unit) or 1)


def refusal(path):
    with pytest.raises(InputError) as caught:
        open_recording(path, sfreq=250)
    return caught.value


@pytest.mark.parametrize("suffix", FORMATS)
def test_names_in_capitals_open_from_any_of_a_recordings_files(tmp_path, suffix):
    written(tmp_path, suffix)
    for path in sorted(tmp_path.iterdir()):
        path = path.rename(path.with_name(path.name.upper()))
        np.testing.assert_allclose(volts(path), DATA, atol=1e-7)


@pytest.mark.parametrize("suffix", [suffix for suffix in FORMATS if suffix not in ("cnt", "csv", "data")])
def test_a_mislabelled_file_is_read_as_what_it_is_with_a_notice(tmp_path, suffix):
    path = written(tmp_path, suffix).rename(tmp_path / ("a.bdf" if suffix == "edf" else "a.edf"))
    np.testing.assert_allclose(volts(path), DATA, atol=1e-7)
    assert "whatever its name says" in open_recording(path, sfreq=250).header.notices[0]


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "the file is empty"),
        (b"<!DOCTYPE html><title>Not found</title>", "a web page"),
        (b"version https://git-lfs.github.com/spec/v1\noid sha256:1\n", "git lfs pull"),
        (np.random.default_rng(0).bytes(3000), "does not start as|binary data|another format|is missing"),
    ],
    ids=["empty", "web page", "placeholder", "garbage"],
)
def test_a_failure_names_the_format_and_the_cause_and_advises_no_format(tmp_path, suffix, content, cause):
    (path := tmp_path / f"a.{suffix}").write_bytes(content)
    error = refusal(path)
    assert FORMATS[suffix][0] in error.cause and re.search(cause, str(error))
    assert not any(name in error.remedy for name, _ in FORMATS.values())


@pytest.mark.parametrize("suffix", [suffix for suffix in FORMATS if suffix not in ("csv", "data", "vhdr")])
def test_a_file_cut_within_its_header_is_called_cut(tmp_path, suffix):
    path = written(tmp_path, suffix)
    path.write_bytes(path.read_bytes()[:150])
    assert re.search(f"{FORMATS[suffix][0]}.*cut short", refusal(path).cause)


@settings(max_examples=60)
@given(suffix=st.sampled_from(list(FORMATS)), share=st.floats(0, 1))
def test_a_file_cut_anywhere_gives_true_samples_or_a_refusal(tmp_path_factory, suffix, share):
    path = written(tmp_path_factory.mktemp("cut"), suffix)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    try:
        data = volts(path)
    except InputError as error:
        assert path.name in error.cause
    else:
        # One row of a table has no others that could show it to be cut.
        if data.shape[1] > 1:
            np.testing.assert_allclose(data, DATA[:, : data.shape[1]], atol=1e-7)


@pytest.mark.parametrize(
    ("suffix", "lost", "given_suffix", "said"),
    [
        ("vhdr", "eeg", "vhdr", "a.eeg, which belongs to it, is missing"),
        ("vhdr", "vhdr", "eeg", "BrainVision: there is no .vhdr file"),
        ("set", "fdt", "set", "a.fdt, which belongs to it, is missing"),
        ("set", "set", "fdt", "EEGLAB: there is no .set file"),
    ],
)
def test_a_missing_part_is_named(tmp_path, suffix, lost, given_suffix, said):
    written(tmp_path, suffix).with_suffix(f".{lost}").unlink()
    assert said in refusal(tmp_path / f"a.{given_suffix}").cause


def test_a_bdf_file_that_starts_as_edf_does_is_still_read_in_24_bits(tmp_path):
    path = written(tmp_path, "bdf")
    path.write_bytes(b"0       " + path.read_bytes()[8:].replace(b"24BIT", b"     ", 1))
    np.testing.assert_allclose(volts(path), DATA, atol=1e-7)


def test_a_missing_marker_file_gets_a_notice(tmp_path):
    written(tmp_path, "vhdr").with_suffix(".vmrk").unlink()
    assert "no markers" in open_recording(tmp_path / "a.vhdr").header.notices[0]


def test_other_things_are_called_what_they_are(tmp_path):
    mne.EvokedArray(DATA, mne.create_info(2, 250, "eeg")).save(tmp_path / "a-ave.fif", verbose="error")
    assert "holds evoked data" in refusal(tmp_path / "a-ave.fif").cause
    (tmp_path / "a.edf.gz").write_bytes(gzip.compress(written(tmp_path, "edf").read_bytes()))
    assert refusal(tmp_path / "a.edf.gz").remedy == "Unpack it first."
    assert ".txt" in refusal(written(tmp_path, "csv").rename(tmp_path / "table.edf")).remedy
    assert "batch" in refusal(tmp_path).remedy


@pytest.mark.parametrize(("name", "remedy"), [("a.cdt", "pip install curryreader"), ("a.nwb", "Convert it to FIF")])
def test_formats_that_need_more_say_what_in_one_line(tmp_path, cli, monkeypatch, name, remedy):
    monkeypatch.setitem(sys.modules, "curryreader", None)
    (tmp_path / name).write_bytes(DATA.tobytes())
    outcome = cli("info", tmp_path / name)
    assert outcome.status == 2 and remedy in outcome.err.splitlines()[1] and len(outcome.err.splitlines()) == 2


def test_a_record_count_of_minus_one_is_no_fault_but_a_wrong_count_is(tmp_path, cli):
    for stated, n_notices in ((-1, 0), (9, 1)):
        path = files.write_bdf(tmp_path / "a.bdf", 1e6 * DATA, 250, stated)
        assert len(open_recording(path).header.notices) == n_notices
        assert json.loads(cli("info", path, "--json").out)["n_samples"] == 1000

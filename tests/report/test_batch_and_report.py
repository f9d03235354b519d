import csv
import re
from html.parser import HTMLParser

import mne
import numpy as np
import pytest
import xarray as xr

import syncscope
from syncscope import trials
from tests.support import wait_for
from tests.support.files import write_fif
from tests.support.mqtt import free_port, is_listening
from tests.support.signals import coupled

LABELS = ["C3", "=1+1", "<script>$x^$"]
EVENTS = [(2 + 1.5 * k, ["<b>a", "@b"][k % 2]) for k in range(12)]
TRIALS = [
    "--event",
    "<b>a,@b",
    "--band",
    "alpha",
    "--measure",
    "plv,power",
    "--contrast",
    "<b>a,@b",
    "--tmax",
    0.5,
    "--permutations",
    39,
]


@pytest.fixture(scope="module")
def bids(tmp_path_factory):
    root = tmp_path_factory.mktemp("bids")
    (root / "dataset_description.json").write_text("{}")
    for k in range(6):
        (folder := root / f"sub-{k}" / "eeg").mkdir(parents=True)
        write_fif(folder / f"sub-{k}_task-x_eeg.fif", coupled(3, 22, seed=k), LABELS, events=EVENTS)
    (root / "derivatives").mkdir()
    write_fif(root / "derivatives" / "other_eeg.fif", coupled(2, 5))
    return root


def first_file(bids):
    return bids / "sub-0" / "eeg" / "sub-0_task-x_eeg.fif"


def test_a_batch_reports_a_bad_file_finishes_the_rest_and_resumes(cli, bids, tmp_path):
    (bad := tmp_path / "bad.edf").write_text("no")
    outcome = cli("batch", bids, bad, "--band", "alpha", "--null", "off", "--out", out := tmp_path / "out", "--jobs", 2)
    assert (
        outcome.status == 1
        and outcome.out.count("done:") == 6
        and "failed: bad.edf" in outcome.out
        and "1 of 7" in outcome.err
    )
    assert cli("replay", first_file(bids), "--band", "alpha", "--null", "off", "--out", tmp_path / "one").status == 0
    np.testing.assert_array_equal(
        *(syncscope.load(path).values("plv", "alpha") for path in (tmp_path / "one", out / "sub-0_task-x_eeg"))
    )
    (out / "sub-2_task-x_eeg").rename(tmp_path / "moved")
    again = cli("batch", bids, "--band", "alpha", "--null", "off", "--out", out)
    assert again.status == 0 and (again.out.count("kept:"), again.out.count("done:")) == (5, 1)
    assert "--force" in cli("batch", bids, "--band", "beta", "--out", out).out
    assert cli("batch", first_file(bids), "--band", "beta", "--out", out, "--force").status == 0
    assert syncscope.load(out / "sub-0_task-x_eeg").layout.series[0].band == "beta"


def test_a_dask_cluster_gives_the_local_results_even_when_a_worker_is_killed(cli, spawn, bids, tmp_path):
    port = free_port()
    address, local = f"tcp://127.0.0.1:{port}", ("--host", "127.0.0.1", "--no-dashboard")
    spawn(
        "-m",
        "distributed.cli.dask_scheduler",
        *local,
        "--port",
        port,
        "--dashboard-address",
        "127.0.0.1:0",
        python=True,
    )
    wait_for(lambda: is_listening(port))
    workers = [
        spawn("-m", "distributed.cli.dask_worker", address, *local, "--nthreads", 1, "--no-nanny", python=True)
        for _ in range(2)
    ]
    for worker in workers:
        worker.wait_to_say("Registered to")
    batch = spawn("batch", bids, *TRIALS, "--out", tmp_path / "cluster", "--scheduler", address)
    batch.wait_to_say("[1/6]")
    workers[0].kill()
    assert batch.succeed().count("done:") == 6
    assert cli("batch", bids, *TRIALS, "--out", tmp_path / "local", "--jobs", 1).status == 0
    for folder in (tmp_path / "local").iterdir():
        xr.testing.assert_identical(trials.load(folder), trials.load(tmp_path / "cluster" / folder.name))
    options = "group", tmp_path / "local", "--cluster-alpha", 0.4, "--permutations", 99
    spawn(*options, "--out", tmp_path / "g1", "--scheduler", address).succeed()
    assert cli(*options, "--out", tmp_path / "g2").status == 0
    xr.testing.assert_identical(trials.load(tmp_path / "g1"), trials.load(tmp_path / "g2"))
    assert trials.load(tmp_path / "g1")["power_cluster_mass"].size


class Tags(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.sources, self.words = set(), [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.words += data


@pytest.fixture
def run_folder(cli, bids, tmp_path):
    options = "--band", "alpha", "--measure", "iplv,power", "--window", 0.6, "--feature", "<i>f=iplv:alpha:C3/=1+1"
    assert cli("replay", first_file(bids), *options, "--out", tmp_path / "run").status == 0
    return tmp_path / "run"


def test_reports_are_self_contained_and_keep_labels_as_text(cli, bids, run_folder, tmp_path):
    assert cli("batch", bids, *TRIALS, "--test", "shuffle", "--out", tmp_path / "cohort", "--jobs", 1).status == 0
    assert (
        cli("group", tmp_path / "cohort", "--group-test", "cluster,wilcoxon", "--out", tmp_path / "group").status == 0
    )
    expected = {
        run_folder: ("<i>f", "<b>a", "imaginary phase-locking value in 0.6 s windows"),
        tmp_path / "cohort" / "sub-1_task-x_eeg": ("<b>a", "trial shuffling (39 permutations)"),
        tmp_path / "group": ("Across 6 people", "<b>a less @b"),
    }
    for folder, phrases in expected.items():
        assert cli("report", folder).status == 0
        page = Tags((folder / "report.html").read_text(encoding="utf-8"))
        assert not page.tags & {"script", "b", "i", "link"} and all(phrase in page.words for phrase in phrases)
        assert len(page.sources) >= 2 and all(source.startswith("data:image/png") for source in page.sources)
    assert "Differences between marked conditions" in (run_folder / "report.html").read_text(encoding="utf-8")
    assert cli("export", tmp_path / "group", "--out", tmp_path / "tables").status == 0
    assert cli("export", tmp_path / "group", "--format", "fif", "--out", tmp_path / "fif").status == 2
    assert cli("report", tmp_path).status == 2


@pytest.mark.filterwarnings("ignore")
def test_exports_of_a_run_and_of_trials_read_back_the_same(cli, bids, run_folder, tmp_path):
    from mne_connectivity import read_connectivity

    assert cli("trials", first_file(bids), *TRIALS, "--out", tmp_path / "trials").status == 0
    for kind in ("csv", "netcdf", "fif", "mne-connectivity"):
        for folder in (run_folder, tmp_path / "trials"):
            assert cli("export", folder, "--format", kind, "--out", tmp_path / "x", "--force").status == 0
    out, run, across = (
        tmp_path / "x",
        syncscope.load(run_folder),
        trials.load(tmp_path / "trials")["plv"].values[1, 0, :, 0, 1],
    )
    edge = run.values("iplv", "alpha")[:, 0, 1]

    def table(name):
        with (out / name).open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))

    rows = table("iplv_alpha.csv")[::3]
    np.testing.assert_array_equal(np.float32([row["value"] or "nan" for row in rows]), edge)
    assert rows[0]["target"] == "'=1+1" and table("markers.csv")[1]["text"] == "'@b"
    assert not any(re.match("[=@+]", cell) for row in table("trials_plv.csv") for cell in row.values())
    np.testing.assert_array_equal(xr.load_dataset(out / "run.nc", engine="h5netcdf")["iplv"].values[:, 0, 0, 1], edge)
    np.testing.assert_array_equal(mne.io.read_raw_fif(out / "iplv_alpha_raw.fif", verbose="error").get_data()[0], edge)
    np.testing.assert_array_equal(read_connectivity(out / "iplv_alpha_conn.nc").get_data("dense")[0, 1], edge)
    np.testing.assert_allclose(
        mne.read_evokeds(out / "plv_alpha_ave.fif", "@b", verbose="error").data[0], across, atol=1e-6
    )
    np.testing.assert_array_equal(read_connectivity(out / "plv_%40b_conn.nc").get_data("dense")[0, 1, 0], across)

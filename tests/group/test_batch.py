import numpy as np
import pytest
import xarray as xr

import syncscope
from syncscope import trials
from tests.support import wait_for
from tests.support.cohort import TRIALS, first_file
from tests.support.mqtt import free_port, is_listening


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


@pytest.mark.parametrize("options", [("--null", "off"), TRIALS])
def test_a_folder_with_the_same_settings_from_another_version_is_done_again(cli, bids, tmp_path, options):
    command = "batch", first_file(bids), *options, "--out", tmp_path, "--jobs", 1
    assert cli(*command).status == 0
    (tmp_path / first_file(bids).stem / "batch-stamp.txt").write_text("of a version with fewer settings")
    assert "done:" in cli(*command).out and "kept:" in cli(*command).out

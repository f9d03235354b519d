"""The compact run in `format-2` was stored by a release, and is never made again."""

import shutil
from pathlib import Path

import numpy as np

import syncscope


def test_a_compact_run_of_format_2_opens_whole_and_replays(cli, tmp_path):
    """A simulated live run of 24 channels, in which C3 leads C4 from 9 s on. Power was added at 30 s."""
    folder = shutil.copytree(Path(__file__).with_name("format-2"), tmp_path / "old")
    run = syncscope.load(folder)
    kept = run.kept("iplv", "alpha")
    assert (run.store, run.nodes[:2], len(list(run.frames()))) == ("compact", ["C3", "C4"], 62)
    assert kept.tolist() == [*range(3, 62, 4), 61] and run.kept("power", "alpha").tolist() == [61]
    assert np.flatnonzero(run.significant("iplv", "alpha")[:, 0, 1]).tolist() == kept[5:].tolist()
    assert run.markers[0].text == "go" and run.alarms("motor").round().tolist() == [18]
    assert [network.n_edges for network in run.networks("alpha")] == [0, 1, 2, 5, 5, 5, 7]
    (pair,) = run.network("alpha", 26).pairs
    assert pair.p < 0.05 and set(np.abs(pair.patterns).argmax(axis=1)) == {0, 1}
    assert cli("replay", folder, "--out", tmp_path / "new").status == 0
    again = syncscope.load(tmp_path / "new")
    np.testing.assert_allclose(again.values("iplv", "alpha", kept), run.values("iplv", "alpha", kept), atol=1e-3)
    np.testing.assert_allclose(again.feature("motor"), run.feature("motor"), atol=1e-3)

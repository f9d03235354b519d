"""Large loads of networks: tests that are spread over hops and threads, and what they keep in memory."""

import collections
import functools
import tracemalloc

import numpy as np
import pytest

import syncscope
from syncscope import InputError, Pipeline, Settings
from syncscope.core import limits
from syncscope.estimators.network import SlidingNetwork, network_bytes
from syncscope.pipeline import network_plan, networks
from tests.support.signals import SFREQ, assert_same_frames, coupled, names

WAVELETS = Settings(measures="iplv", morlet="9-40:12", hop=0.2, null="off", horizon=22)
WHOLE_BRAIN = Settings(measures="plv,iplv", morlet="3-120:38", null="off", horizon=60)
DATA = coupled(8, 27, 1.5)


@functools.cache
def unspread():
    return Pipeline(WAVELETS, SFREQ, names(8)).push(DATA)


@pytest.fixture
def as_if_large(monkeypatch):
    unspread()
    monkeypatch.setattr(network_plan, "_LAGS_A_HOP", 0)
    monkeypatch.setattr(networks, "LEAST_NODES_FOR_THREADS", 0)


def renewals(frames):
    """By band and block."""
    found = (network for frame in frames for band in frame.networks if (network := frame.network(band)))
    return {(network.band, network._find_pairs.block): network for network in found}


def most_in_a_hop(renewed):
    return max(collections.Counter(network.time for network in renewed.values()).values())


def test_spreading_changes_when_a_network_comes_and_nothing_else(as_if_large):
    plain, spread = renewals(unspread()), renewals(Pipeline(WAVELETS, SFREQ, names(8)).push(DATA))
    assert most_in_a_hop(plain) > 3 >= most_in_a_hop(spread)
    assert {key for key, network in plain.items() if network.time < 25.5} <= spread.keys() <= plain.keys()
    assert 0 < max(spread[key].time - plain[key].time for key in spread) < 1.5
    for key, network in spread.items():
        np.testing.assert_array_equal([network.edges, network.edge_p], [plain[key].edges, plain[key].edge_p])


def test_neither_threads_nor_chunks_change_spread_networks(as_if_large, monkeypatch):
    monkeypatch.setenv("SYNCSCOPE_THREADS", "1")
    alone = Pipeline(WAVELETS, SFREQ, names(8)).push(DATA)
    monkeypatch.setenv("SYNCSCOPE_THREADS", "3")
    pipeline, cuts = Pipeline(WAVELETS, SFREQ, names(8)), np.random.default_rng(0).integers(DATA.shape[1], size=200)
    assert_same_frames([frame for chunk in np.split(DATA, np.sort(cuts), 1) for frame in pipeline.push(chunk)], alone)
    assert len(renewals(alone)) > 36


def test_bands_that_all_come_due_at_the_end_of_a_wait_say_that_they_are_in_line(as_if_large):
    frames = Pipeline(WAVELETS.changed(skew="auto"), SFREQ, names(8)).push(coupled(8, 33, 1.5))
    counts = [sum(bool(frame.network(band)) for band in frame.networks) for frame in frames]
    first = np.flatnonzero(counts)[0]
    assert counts[first] <= 3 and 4 <= counts.index(12) - first < 7
    assert str(frames[first].networks["40Hz"]) == "other bands are being tested first"


def test_the_whole_brain_has_every_network_and_tests_a_few_a_hop_but_a_cap_never_waits():
    pipeline = Pipeline(WHOLE_BRAIN, 600, names(400))
    assert len(pipeline.layout.networks) == 38 and not pipeline.notices
    shares = pipeline._plan.network.shares_of_a_hop(400, 0.1)
    assert sum(shares.values()) == pytest.approx(15) and 0.5 < shares["120Hz"] == max(shares.values()) < 1
    assert pipeline._plan.network.memory(400, 400, 60) < 8e8
    assert sum(pipeline._plan.network.shares_of_a_hop(64, 0.1).values()) < 1


def test_wavelets_too_slow_for_the_default_horizon_are_named_and_the_rest_run():
    pipeline = Pipeline(WHOLE_BRAIN.changed(morlet="2-8:5"), 600, names(3))
    assert [item.band for item in pipeline.layout.networks] == ["4Hz", "5.657Hz", "8Hz"]
    assert "of 2Hz, 2.828Hz, which needs 85 s. Give --horizon 85" in pipeline.notices[0]


@pytest.mark.parametrize(
    ("n_nodes", "n_channels", "rate", "horizon"), [(150, 150, 16, 60), (60, 130, 100, 24), (130, 40, 30, 120)]
)
def test_the_size_guard_counts_what_is_held(n_nodes, n_channels, rate, horizon):
    random, held = np.random.default_rng(0), []
    signals, sensors = (random.standard_normal((2 * rate, 2, count), np.float32) for count in (n_nodes, n_channels))
    SlidingNetwork(n_nodes, rate, 5).push(signals, sensors)
    tracemalloc.start()
    try:
        network = SlidingNetwork(n_nodes, rate, 5, horizon)
        for _ in range(horizon // 2 + 2):
            network.add(signals, sensors)
            held.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    # Rows that are reserved take no memory until they are written, so the start of a run is left out.
    most = held[-1] if horizon > 30 else max(held)
    assert network_bytes(n_nodes, n_channels, rate, 5, horizon) * 1.05 > most
    assert network_bytes(n_nodes, n_channels, rate, 5, horizon) < 1.35 * most


def test_an_endless_horizon_states_its_growth_and_a_recording_too_long_for_memory_is_refused(monkeypatch):
    endless = Settings(measures="iplv", null="off", horizon="all", sfreq=SFREQ)
    assert "GB of memory an hour" in Pipeline(endless, SFREQ, names(256)).notices[0]
    assert not Pipeline(endless, SFREQ, names(8)).notices
    monkeypatch.setattr(limits, "MOST_BYTES", 2e6)
    with pytest.raises(InputError, match=r"networks of all 270 s(.|\n)*--duration"):
        syncscope.network(np.tile(DATA, 10), endless)
    assert syncscope.network(np.tile(DATA, 10), endless.changed(duration=25))["alpha"].n_edges

"""400 nodes and 38 wavelets, with every band's network tested once a block. Run it with nothing else running.

Name functions of this file, such as `kernels`, to run only those.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import multiprocessing
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import mne
import numpy as np
from common import megabytes, print_table
from scipy import signal
from speed import Shares, least_seconds, mixed_noise, write_atlas

import syncscope
from syncscope.estimators import sign_flips
from syncscope.estimators.blocks import cross_spectrum, measure_block
from syncscope.estimators.horizon import Horizon
from syncscope.estimators.network import SlidingNetwork
from syncscope.estimators.signed_sums import RunSums
from syncscope.pipeline.warm_up import warm_up
from syncscope.sources.cache import report_nothing

SFREQ, HOP, SECONDS = 600, 60, 100
WHOLE_BRAIN = {"measures": "plv,iplv", "morlet": "3-120:38", "null": "off", "horizon": 60}


def recording(n_channels, coupled):
    """Two coupled sources are a quarter of a cycle apart at every frequency, so every test takes all its draws."""
    data, random = np.empty((n_channels, SECONDS * SFREQ), np.float32), np.random.default_rng(1)
    data[:] = mixed_noise(n_channels, SECONDS, SFREQ)
    if coupled:
        source = 1e-5 * signal.hilbert(random.normal(size=data.shape[1]))
        data += np.float32(random.normal(size=(n_channels, 2))) @ np.float32([source.real, source.imag])
    return data


def run(projected, coupled, threads):
    """A hop is `Pipeline.push` of 0.1 s, and reading the matrices of each network that it renews."""
    os.environ["SYNCSCOPE_THREADS"] = str(threads)
    warnings.simplefilter("ignore")
    mne.set_log_level("error")
    with tempfile.TemporaryDirectory() as folder:
        names, options = [f"n{k}" for k in range(400)], {}
        if projected:
            cap = "fsaverage_1005" if "fsaverage_1005" in mne.channels.get_builtin_montages() else "standard_1005"
            names = mne.channels.make_standard_montage(cap).ch_names[:306]
            options = {"source": "eloreta", "atlas": write_atlas(Path(folder))}
        warm_up(settings := syncscope.Settings(**WHOLE_BRAIN, **options), report_nothing)
        pipeline = syncscope.Pipeline(settings, SFREQ, names)
    data, spans = recording(len(names), coupled), []
    for start in range(0, data.shape[1], HOP):
        chunk, started = data[:, start : start + HOP], time.perf_counter()
        (frame,) = pipeline.push(chunk)
        networks = [network for band in frame.networks if (network := frame.network(band))]
        _ = [(network.values, network.significant) for network in networks if network.time == frame.time]
        spans.append(time.perf_counter() - started)
    return (
        f"{0.1 / np.mean(spans[600:]):.1f}×",
        f"{megabytes():,.0f} MB",
        " / ".join(f"{1e3 * span:.0f}" for span in np.percentile(spans, [50, 99, 100])),
        len(networks),
        f"{np.mean([network.draws for network in networks]):.0f}",
    )


def in_own_process(*case):
    """So that its peak memory is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(run, *case).result()


def against_real_time(cases=((0, 0, 2), (0, 1, 1), (0, 1, 2), (1, 1, 1), (1, 1, 2))):
    inputs, kinds = ("400 channels", "306 channels → 400 parcels"), ("noise", "coupled")
    rows = [(inputs[case[0]], kinds[case[1]], case[2], *in_own_process(*case)) for case in cases]
    results = "faster than real time, with full horizons", "peak memory", "ms a hop: 50% / 99% / all"
    print_table(("input", "data", "threads", *results, "networks at the end", "mean draws"), rows)


def coupled_blocks(n_nodes, length, count):
    signals = np.random.default_rng(0).standard_normal((count, length, 2, n_nodes), np.float32)
    signals[:, :, 0, 1], signals[:, :, 1, 1] = signals[:, :, 1, 0], -signals[:, :, 0, 0]
    return signals


def kernels():
    """At 400 nodes, with 30 blocks of 120 samples, which is the mean over the wavelets."""
    shares, blocks, horizon = Shares(), coupled_blocks(400, 120, 30), Horizon(400, 30)
    for block in blocks:
        horizon.append(measure_block(block))
    n_edges, signs = horizon.lags.shape[1], sign_flips.draw_signs(np.random.default_rng(0), 199, 30) < 0
    sums = RunSums(horizon.lags, 0, lengths := np.ones(30, int))
    factors = 1 / np.sqrt(sums.squares)
    observed, tops = np.abs(sums.total * factors), sums.summarise(signs, factors)[0]

    shares.add("a block's lags, with taper and probes", lambda: measure_block(blocks[0]), flops=2 * 120 * 400**2)
    shares.add("the sums over the horizon", lambda: RunSums(horizon.lags, 0, lengths), moved=2 * horizon.lags.nbytes)
    shares.add(
        "199 draws, counted as the matrix product that they replace",
        lambda: sums.summarise(signs, factors),
        flops=2 * 199 * 30 * n_edges,
    )
    shares.add("the edges' p", lambda: sign_flips.sequential_p(observed, tops), moved=(4 + 8) * n_edges)
    shares.add("the correlation between blocks", horizon.run, flops=40 * 120 * 29 * 240)
    shares.add("a block's cross-spectrum, for pairs", lambda: cross_spectrum(blocks[0]), flops=6 * 120 * 400**2)
    shares.print()


def block_cost(n_nodes, horizon):
    """Of measuring and testing one more block of alpha, with all the draws."""
    network, blocks = SlidingNetwork(n_nodes, 28.0, 5.0, horizon), coupled_blocks(n_nodes, 56, horizon // 2 + 8)
    for block in blocks[8:]:
        network.add(block, block)
    more = iter(blocks)
    return least_seconds(lambda: network.push(block := next(more), block), 7)


def scaling():
    rows, base = [], block_cost(400, 60)
    for n_nodes, horizon in ((64, 60), (400, 60), (400, 600), (1264, 60)):
        seconds = base if (n_nodes, horizon) == (400, 60) else block_cost(n_nodes, horizon)
        rows.append(
            (n_nodes, f"{n_nodes * (n_nodes - 1) // 2:,}", horizon, f"{1e3 * seconds:.1f}", f"{seconds / base:.2g}")
        )
    print_table(("nodes", "edges", "horizon (s)", "ms a block", "against 400 nodes and 60 s"), rows)


if __name__ == "__main__":
    for part in (against_real_time, kernels, scaling):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()

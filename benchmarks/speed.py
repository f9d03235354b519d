"""The cost of a hop, beside other tools on the same window. Run it with nothing else running.

A hop is `Pipeline.push` of 0.1 s, plus reading every matrix. All of it runs on one core.
Name functions of this file, such as `direction`, to run only those.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["SYNCSCOPE_THREADS"] = "1"

import importlib.util
import multiprocessing
import sys
import tempfile
import time
import timeit
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import mne
import nibabel
import numpy as np
from common import IMAGES, median_seconds, megabytes, print_table
from scipy import signal

import syncscope
from syncscope.core.simd import aligned_zeros, multiply
from syncscope.estimators.phase import PhaseSums
from syncscope.estimators.sliding import SlidingWindow
from syncscope.preprocessing.linear import LinearMap
from syncscope.sources.atlas import desikan_labels
from syncscope.sources.cortex import template_surface, unit
from syncscope.thresholds.phase_surrogates import PhaseSurrogates
from syncscope.thresholds.pool import Pool

SFREQ, HOP = 500, 50
ALPHA, THETA, GAMMA = (8, 13), (4, 8), (30, 48)


def mixed_noise(n_channels, seconds, sfreq=SFREQ):
    """With a few strong common sources, as on a scalp: plv is then significant, which is the dearest case."""
    random, count = np.random.default_rng(0), int(seconds * sfreq)
    common = random.normal(size=(n_channels, 4)) @ random.standard_normal((4, count), np.float32)
    return 1e-5 * (random.standard_normal((n_channels, count), np.float32) + common)


def coupled_noise(seconds):
    """Lagged alpha with shared envelopes, and theta that modulates gamma, at strengths that differ by channel."""
    random, data = np.random.default_rng(1), mixed_noise(64, seconds) / 4
    alpha, theta, gamma = (analytic(random.normal(size=(64, data.shape[1])), band) for band in (ALPHA, THETA, GAMMA))
    weights = random.random((64, 1)) * np.exp(2j * np.pi * random.random((64, 1)))
    data += (
        6e-5 * (weights * alpha[0]).real
        + 3e-5 * alpha.real * np.abs(alpha[0]) / np.abs(alpha[0]).mean()
        + 6e-5 * (weights * theta[0]).real
    )
    return data + 3e-5 * gamma.real * (1 + np.abs(weights) * np.cos(np.angle(theta[0])))


def analytic(data, band):
    return signal.hilbert(signal.sosfiltfilt(signal.butter(4, band, "bandpass", fs=SFREQ, output="sos"), data))


def time_hops(data, sfreq=SFREQ, names=None, clock=time.perf_counter, **options):
    """Each hop's seconds, and the last frame."""
    settings = syncscope.Settings(**{"bands": "alpha", "null": "off", **options})
    pipeline, hop = syncscope.Pipeline(settings, sfreq, names or [f"n{k}" for k in range(len(data))]), round(sfreq / 10)
    spans = []
    for start in range(0, data.shape[1] - hop + 1, hop):
        chunk = data[:, start : start + hop].copy()
        started = clock()
        (frame,) = pipeline.push(chunk)
        for series in frame.layout.series:
            frame.values(*series.key)
        spans.append(clock() - started)
    return np.array(spans), frame


def steady(spans):
    """The mean of the second half, which includes the periodic refresh of the sums."""
    return float(np.mean(spans[len(spans) // 2 :]))


def against_peers():
    from mne_connectivity import envelope_correlation, spectral_connectivity_time
    from tensorpac.methods import modulation_index

    data, lower, rows = coupled_noise(90), np.tril_indices(64, -1), []
    referenced = data - data.mean(axis=0)

    def compare(work, measures, peer, theirs, target):
        spans, frame = time_hops(data, measures=measures)
        series = frame.layout.series[0]
        end = data.shape[1] - round(series.filter_delay * SFREQ)
        run = theirs(slice(end - round(series.window * SFREQ), end))
        seconds, ours = median_seconds(run, 7), frame.values(*series.key)
        agreement = np.corrcoef(ours[lower], run()[lower])[0, 1]
        assert agreement > 0.8, f"{peer} computed something else: r = {agreement:.2f}"
        rows.append(
            (
                work,
                f"{1e6 * steady(spans):.0f} µs",
                peer,
                f"{1e3 * seconds:.1f} ms",
                f"{seconds / steady(spans):,.0f}×",
                target,
                f"{agreement:.3f}",
            )
        )

    def by_mne_plv(window):
        options = {"method": "plv", "sfreq": SFREQ, "n_cycles": 5, "verbose": "error"}
        return lambda: spectral_connectivity_time(referenced[None, :, window], [10.5], **options).get_data("dense")[
            0, :, :, 0
        ]

    def by_scipy(window):
        sections = signal.butter(4, ALPHA, "bandpass", fs=SFREQ, output="sos")

        def run():
            z = signal.hilbert(signal.sosfiltfilt(sections, referenced[:, window])).astype(np.complex64)
            z /= np.abs(z)
            locking = z @ z.conj().T / z.shape[1]
            return np.abs(locking), np.abs(locking.imag)

        return lambda: run()[0]

    def by_envelopes(window):
        z = analytic(referenced, ALPHA)[None, :, window]
        return lambda: envelope_correlation(z, absolute=False).get_data("dense")[0, :, :, 0]

    def by_tensorpac(window):
        phases, amplitudes = (
            np.angle(analytic(referenced, THETA))[:, None, window],
            np.abs(analytic(referenced, GAMMA))[:, None, window],
        )
        return lambda: modulation_index(phases, amplitudes)[:, :, 0].T

    def by_mne_rt(window):
        from mne_rt.modalities import ModalityMixin

        peer, values = ModalityMixin(), by_mne_plv(window)()
        peer._sfreq = SFREQ
        arguments = referenced[:, window], lower, np.array([10.5]), 8, 13, "cwt_morlet", "plv", False, 5

        def run():
            assert abs(peer._sensor_connectivity(*arguments)[0] - values[lower].mean()) < 0.01
            return values

        return run

    compare("plv + iplv, 2 s", "plv,iplv", "mne-connectivity, plv alone", by_mne_plv, "2,000×")
    compare("plv + iplv, 2 s", "plv,iplv", "SciPy filter, Hilbert, BLAS", by_scipy, "25×")
    if importlib.util.find_spec("mne_rt"):
        compare("plv + iplv, 2 s", "plv,iplv", "mne-rt, plv alone", by_mne_rt, "")
    compare("aec_orth, 10 s", "aec_orth", "mne-connectivity, filtering not counted", by_envelopes, "300×")
    compare("mi, 10 s", "mi", "tensorpac, filtering not counted", by_tensorpac, "300×")
    print_table(("work", "syncscope", "peer", "its time", "ratio", "target", "r of the values"), rows)


def direction():
    """In processor time. The peer fits granger pair by pair, so it is timed on 32 pairs and scaled to all."""
    from mne_connectivity import phase_slope_index, spectral_connectivity_epochs

    random, data, lower, rows = np.random.default_rng(2), mixed_noise(64, 60) / 2, np.tril_indices(64, -1), []
    source = 4e-5 * analytic(random.normal(size=data.shape[1]), (5, 30)).real
    data += np.array([np.roll(source, delay) for delay in random.integers(0, 20, 64)])
    options = {"reference": "none", "skew": "off", "clock": time.thread_time}

    def in_segments(x, length):
        return np.lib.stride_tricks.sliding_window_view(x, length, axis=1)[:, :: length // 2].swapaxes(0, 1)

    def by_spectra(x, method):
        band = {"fmin": ALPHA[0], "fmax": ALPHA[1], "faverage": True}
        found = spectral_connectivity_epochs(in_segments(x, 250), method=method, sfreq=SFREQ, mode="fourier", **band)
        return found.get_data("dense")[:, :, 0][lower]

    def by_slope(x, _):
        found = phase_slope_index(in_segments(x, 400), sfreq=SFREQ, mode="fourier", fmin=7, fmax=14)
        return found.get_data("dense")[:, :, 0][lower]

    def by_models(x, _):
        first, second = (ends[::63, None] for ends in lower)
        ends = {"indices": (np.r_[first, second], np.r_[second, first]), "gc_n_lags": 10, "fmin": 0}
        epochs = in_segments(signal.resample_poly(x, 1, 7, axis=1), 72)
        both = spectral_connectivity_epochs(epochs, method=["gc", "gc_tr"], sfreq=SFREQ / 7, mode="fourier", **ends)
        inside = np.abs(np.array(both[0].freqs) - sum(ALPHA) / 2) <= (ALPHA[1] - ALPHA[0]) / 2
        return np.subtract(*np.split((both[0].get_data() - both[1].get_data())[:, inside].mean(axis=1), 2))

    for measure, peer, stride in (
        ("dpli", by_spectra, 1),
        ("ppc", by_spectra, 1),
        ("psi", by_slope, 1),
        ("granger", by_models, 63),
    ):
        spans, frame = time_hops(data, measures=measure, **options)
        series, seconds = frame.layout.series[0], []
        end = data.shape[1] - round(series.filter_delay * SFREQ)
        for _ in range(3):
            started = time.thread_time()
            theirs = peer(data[:, end - round(series.window * SFREQ) : end], measure)
            seconds.append(stride * (time.thread_time() - started))
        agreement = np.corrcoef(frame.values(*series.key)[lower][::stride], theirs)[0, 1]
        assert agreement > 0.5, f"mne-connectivity computed another {measure}: r = {agreement:.2f}"
        tested = time_hops(data, measures=measure, bands="theta,alpha,beta", null="shift", horizon="off", **options)[0]
        ours = f"{1e6 * steady(spans):.0f} µs", f"{1e3 * spans[-200:].max():.1f} ms", f"{0.1 / steady(tested):.1f}×"
        rows.append((f"{measure}, {series.window:.0f} s", *ours, f"{1e3 * min(seconds):,.0f} ms", f"{agreement:.3f}"))
    ours = "a hop", "the dearest hop", "three bands with thresholds, faster than real time"
    print_table(("64 channels", *ours, "mne-connectivity, a window", "r of the values"), rows)


def write_atlas(folder):
    """400 compact parcels of about equal size."""
    for side, name in enumerate(("lh", "rh")):
        sphere, cortex = unit(template_surface("sphere", side)[0]), desikan_labels(side) != "unknown"
        centres = [np.flatnonzero(cortex)[0]]
        while len(centres) < 200:
            centres.append(int(np.argmin(np.where(cortex[:2562], (sphere[:2562] @ sphere[centres].T).max(axis=1), 2))))
        labels = np.where(cortex, 1 + (sphere @ sphere[centres].T).argmax(axis=1), 0)
        colours = np.c_[1 + np.arange(201), np.zeros((201, 3), int)]
        nibabel.freesurfer.write_annot(
            folder / f"{name}.400.annot", labels, colours, ["unknown", *map(str, range(200))]
        )
    return folder / "lh.400.annot"


def whole_brain(case):
    cap = mne.channels.make_standard_montage(
        "fsaverage_1005" if "fsaverage_1005" in mne.channels.get_builtin_montages() else "standard_1005"
    ).ch_names
    with tempfile.TemporaryDirectory() as folder:
        parcels = {"source": "eloreta", "atlas": write_atlas(Path(folder))}
        if case == 0:
            spans, frame = time_hops(mixed_noise(306, 14, 600), 600, cap[:306], morlet="3-120:38", **parcels)
        elif case == 1:
            spans, frame = time_hops(mixed_noise(64, 120), bands="theta,alpha,beta", null="shift")
        else:
            spans, frame = time_hops(mixed_noise(64, 40), names=cap[:256:4], null="shift", **parcels)
    draws = max(frame.draws(*series.key) for series in frame.layout.series)
    return f"{0.1 / steady(spans):.1f}×", f"{megabytes():.0f} MB", len(frame.layout.nodes), draws


def against_real_time():
    cases = (
        ("306 channels at 600 Hz, 400 parcels, 38 wavelets, plv + iplv", "2×, 3 GB"),
        ("the defaults on 64 channels: three bands, thresholds and networks", "30×, 500 MB"),
        ("400 parcels, one band, plv + iplv, a verdict in every frame", "2×"),
    )
    rows = []
    for case, (work, target) in enumerate(cases):
        # A process each, so that its peak memory is its own.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            rows.append((work, *pool.submit(whole_brain, case).result(), target))
    print_table(("work", "faster than real time", "peak memory", "nodes", "draws", "target"), rows)


def scaling():
    from matplotlib.figure import Figure

    counts, windows, data = (16, 32, 64, 128, 256, 512), (1, 2, 5, 10, 20, 40), mixed_noise(64, 600)
    by_nodes = [1e6 * steady(time_hops(mixed_noise(count, 30), skew="off")[0]) for count in counts]
    by_window = [1e6 * steady(time_hops(data[:, : 120 * SFREQ], window=window)[0]) for window in windows]
    by_minute = 1e6 * np.median(time_hops(data)[0].reshape(10, -1), axis=1)
    figure = Figure(figsize=(10, 2.8), layout="constrained")
    plots = figure.subplots(1, 3)
    edges = np.array(counts) * (np.array(counts) - 1) / 2
    plots[0].loglog(edges, by_nodes, "o-", edges[2:], by_nodes[2] * edges[2:] / edges[2], ":")
    plots[0].legend(["measured", "in step with the edges"])
    plots[0].set(xlabel="edges", ylabel="µs a hop")
    plots[1].semilogx(windows, by_window, "o-")
    plots[1].set(xlabel="window (s)", ylim=(0, 2 * max(by_window)))
    plots[2].plot(range(1, 11), by_minute, "o-")
    plots[2].set(xlabel="minute of the run", ylim=(0, 2 * max(by_window)))
    figure.savefig(IMAGES / "scaling.png", dpi=90)
    print("µs a hop by nodes", counts, np.round(by_nodes), "by window", np.round(by_window), "\n")


def defaults_scaled():
    """The defaults, once their horizon is full. Over 128 nodes a surrogate serves twice as long."""
    rows = []
    for count, horizon, seconds in ((64, 60, 120), (64, 600, 660), (202, 60, 80)):
        options = {"bands": "theta,alpha,beta", "null": "shift", "horizon": horizon}
        hop = time_hops(mixed_noise(count, seconds), **options)[0][10 * horizon :].mean()
        rows.append((count, f"{count * (count - 1) // 2:,}", horizon, f"{1e3 * hop:.1f}", f"{0.1 / hop:.1f}×"))
    print_table(("channels", "edges", "horizon (s)", "ms a hop", "faster than real time"), rows)


def least_seconds(work, repeats):
    """Of processor time."""
    return min(timeit.repeat(work, timer=time.thread_time, number=1, repeat=repeats))


class Shares:
    """A table of kernels, each against what this machine's float32 BLAS or its memory can do on one core."""

    def __init__(self):
        square, large = np.ones((1500, 1500), np.float32), np.ones(50_000_000, np.float32)
        self._blas = 2 * 1500**3 / least_seconds(lambda: square @ square, 5)
        self._bandwidth = 2 * large.nbytes / least_seconds(lambda: np.negative(large, out=large), 5)
        self._rows = []

    def add(self, name, work, *, flops=0, moved=0):
        rate = (flops or moved) / (seconds := least_seconds(work, 51))
        share = f"{rate / 1e9:.0f} GFLOP/s, {rate / self._blas:.0%} of BLAS"
        if moved:
            share = f"{rate / 1e9:.0f} GB/s, {rate / self._bandwidth:.0%} of memory"
        self._rows.append((name, f"{1e3 * seconds:.2g}", share))

    def print(self):
        limits = f"of BLAS's {self._blas / 1e9:.0f} GFLOP/s or memory's {self._bandwidth / 1e9:.0f} GB/s"
        print_table(("kernel", "ms", limits), self._rows)


def share_of_the_machine():
    """Only useful operations count: none for padding, or for the part of a tile below the diagonal."""
    shares, random = Shares(), np.random.default_rng(0)
    for count in (64, 400):
        window, edges = SlidingWindow(PhaseSums(count), 143, 143), count * (count - 1) // 2
        window.advance([random.standard_normal((429, 2, count), np.float32)])
        surrogates, pool = PhaseSurrogates(window, ["plv", "iplv"], averaged=False), Pool(2, 40, 0, edges, 1)
        surrogates.count_only(np.ones(edges, bool))

        def draw(surrogates=surrogates, pool=pool):
            pool.forget()
            surrogates.renew(pool, np.arange(143, 183), 40)

        shares.add(f"40 surrogates in beta, in integers, {count} nodes", draw, flops=40 * 8 * 143 * edges)
        fill = partial(window.sums.fill, window.samples, window.samples)
        shares.add(f"a window's sums afresh, {count} nodes", fill, flops=8 * 143 * edges)
    recent, taps, out = aligned_zeros((900, 64)), np.ones((1, 2, 413), np.float32), np.empty((25, 2, 64), np.float32)
    shares.add("a band filter, 64 channels", lambda: multiply(taps, recent, 0, 18, out), flops=4 * 413 * 64 * 25)
    projection, sensors = LinearMap(np.ones((400, 306)), np.eye(306)), np.ones((5, 2, 306), np.float32)
    shares.add("a hop's projection, 306 to 400", lambda: projection.apply(sensors), flops=2 * sensors.size * 400)
    many, samples = [PhaseSums(400) for _ in range(38)], window.samples[:5]
    for sums in many:
        sums.fill(samples, samples)
    slide, read = (
        (lambda: [sums.slide(samples, samples) for sums in many]),
        (lambda: [sums.read("plv") for sums in many]),
    )
    shares.add("sliding 38 bands of 400 nodes by 5 samples", slide, flops=38 * 2 * 8 * 5 * edges)
    shares.add("reading their plv", read, moved=38 * 12 * edges)
    shares.print()


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    mne.set_log_level("error")
    for part in (against_peers, direction, against_real_time, scaling, defaults_scaled, share_of_the_machine):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()

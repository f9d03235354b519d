"""Where skew is found, how well, and what is left once it is taken out. Give the folder of the test recordings."""

import itertools
import sys
import time
from pathlib import Path

import mne
import numpy as np
from common import median_seconds, print_table

import syncscope
from syncscope.core.simd import BLOCK, padded
from syncscope.preprocessing.channels import select_channels
from syncscope.preprocessing.filters import BandFilter, FilterBank
from syncscope.preprocessing.skew import SkewSearch
from syncscope.replay.readers import open_recording
from syncscope.simulate.signals import band_noise, pink_noise

FOLDER = Path(sys.argv[1])
BETA = 13, 30


def recordings(name):
    """Without the flat samples at the end."""
    for path in sorted((FOLDER / name).glob("*.edf")):
        raw = mne.io.read_raw_edf(path, verbose="error")
        yield path.stem, raw.get_data()[:, : -2 * round(raw.info["sfreq"])], raw.ch_names


def search(data, sfreq, rows=None):
    found = SkewSearch(range(len(data)) if rows is None else rows, sfreq)
    found.push((data - data[:, :1]).T.astype(np.float32), np.ones(len(data), bool))
    found.finish()
    return found


def sampled_later(data, delays, sfreq):
    turns = np.outer(delays, np.fft.rfftfreq(data.shape[1], 1 / sfreq))
    return np.fft.irfft(np.fft.rfft(data) * np.exp(2j * np.pi * turns), data.shape[1])


def beta_network(data, delays):
    """The (channels, channels) significant edges by sign flips, over the first minute at 160 Hz, average reference."""
    item, size = BandFilter.aligned((BETA,), 160, 160)[0], 320
    bank = FilterBank((item,), len(data), size)
    bank.set_delays(delays)
    hops = np.split(
        np.ascontiguousarray(data.T[: min(31, data.shape[1] // size) * size], np.float32), range(size, 31 * size, size)
    )
    parts = np.array([bank.step(hop, np.zeros(len(data), int))[item] for hop in hops if len(hop)][1:], float)
    z = parts[:, :, 0] + 1j * parts[:, :, 1]
    z = (z - z.mean(axis=2, keepdims=True)) * np.sqrt(np.hanning(size))[:, None]
    z /= np.linalg.norm(z, axis=1, keepdims=True)
    upper = np.triu_indices(len(data), 1)
    lags = (z.transpose(0, 2, 1) @ z.conj()).imag[:, upper[0], upper[1]]
    lags /= np.linalg.norm(lags, axis=0)
    largest = np.abs(np.random.default_rng(0).choice([-1, 1], (999, len(lags))) @ lags).max(axis=1)
    edges = np.zeros((len(data), len(data)), bool)
    edges[upper] = np.abs(lags.sum(axis=0)) > np.quantile(largest, 0.95)
    return edges


def iplv_edges(data, names):
    """(windows, channels, channels) under the default shift null, in 2 s windows that do not overlap."""
    frames = syncscope.Pipeline(syncscope.Settings(measures="iplv", bands="beta", hop=2), 160, names).push(data)
    return np.array([frame.significant("iplv", "beta") for frame in frames if frame.draws("iplv", "beta")])


def eegmmidb():
    found, removed, windows = [], [], []
    for name, data, names in recordings("eegmmidb"):
        skew = search(data, 160).skew
        delays, rows = np.array(skew.delays), np.arange(64)
        later = [search(data[:, start:], 160).skew for start in range(1600, data.shape[1] - 4000, 1600)]
        slopes = np.median(np.diff(delays)), np.polyfit(rows, delays, 1)[0], np.polyfit(rows[:60], delays[:60], 1)[0]
        again = [1e6 * item.per_channel for item in later if item and item.pattern == "ramp"]
        found.append(
            (
                name,
                skew.phrase,
                *(f"{1e6 * slope:.0f}" for slope in slopes),
                f"{len(again)} of {len(later)}, {min(again):.0f}-{max(again):.0f}",
            )
        )
        windows.append([iplv_edges(item, names).any(axis=(1, 2)) for item in (data, sampled_later(data, -delays, 160))])
        # A quarter cycle between C3 and C4, as strong as their own beta, and sampled as they were.
        rhythm = band_noise(np.random.default_rng(0), BETA, 1, data.shape[1], 160)[0]
        pair, planted = [8, 12], data.copy()
        size = mne.filter.filter_data(data[pair], 160, *BETA, verbose="error").std()
        planted[pair] += size * sampled_later(np.array([rhythm.real, rhythm.imag]), delays[pair], 160)
        anew = np.array(search(planted, 160).skew.delays)
        kept = iplv_edges(sampled_later(planted, -anew, 160), names)[:, 8, 12].mean()
        left = beta_network(data, delays)
        removed.append(
            (
                name,
                *(f"{item.mean():.0%}" for item in windows[-1]),
                beta_network(data, 0 * delays).sum(),
                f"{left.sum()} ({left[:, 60:].sum()})",
                f"{kept:.0%}",
                "yes" if beta_network(planted, anew)[8, 12] else "no",
            )
        )
    print_table(("file", "found", "µs: median difference", "line", "line, first 60", "from later starts"), found)
    before, after = (np.concatenate(item) for item in zip(*windows, strict=True))
    removed.append((f"all {len(after)} windows", f"{before.mean():.1%}", f"{after.mean():.1%}", "", "", "", ""))
    print_table(
        (
            "file",
            "windows with an iplv beta edge",
            "after",
            "beta network edges",
            "after (at the last four channels)",
            "planted lag: windows",
            "in the network",
        ),
        removed,
    )


def rereferenced():
    references = {"none": [], "average": range(64), "Cz": [10], "Iz": [63], "T9 and T10": [42, 43]}
    whole, rows = [data for _, data, _ in recordings("eegmmidb")], []
    for label, channels in references.items():
        found = [search(data - data[list(channels)].sum(axis=0) / max(len(channels), 1), 160) for data in whole]
        trusted = sum(bool(item.skew and not item.doubt) for item in found)
        told = sum(bool(item.doubt or item.hidden) for item in found)
        rows.append((label, trusted, told, len(found) - trusted - told))
    print_table(("reference subtracted", "found, and taken for removable", "a caution stays", "missed"), rows)


def eegmat():
    whole = [data for _, data, _ in recordings("eegmat")]
    rows = []
    for label, count in (("19 channels", 19), ("with A2-A1", 20), ("with A2-A1 and ECG", 21), ("the first 8", 8)):
        first = [search(data[:count], 500).skew for data in whole]
        later = [
            search(data[:count, start:], 500).skew
            for data in whole
            for start in range(6000, data.shape[1] - 12000, 6000)
        ]
        rows.append((label, *(f"{sum(map(bool, item))} of {len(item)}" for item in (first, later))))
    print_table(("eegmat", "files with skew", "from later starts"), rows)

    order, rows = np.arange(19), []
    shapes = {
        "ramp": order / 18,
        "falling ramp": -order / 18,
        "ramp of 8, repeating": order % 8 / 7,
        "one step": 1.0 * (order >= 10),
        "steps every 8": order // 8 / 2,
        "unequal steps": np.array([0, 1, 0.4])[np.digitize(order, [5, 12])],
    }
    random = np.random.default_rng(0)
    # The files' rank is not full, which flatters the fit. Noise after the skew restores it.
    afterwards = {
        "ramp, then 1 µV of noise": lambda data: data + random.normal(0, 1e-6, data.shape),
        "ramp, then an average reference": lambda data: data - data.mean(axis=0),
    }
    for label, shape in (shapes | dict.fromkeys(afterwards, shapes["ramp"])).items():
        for span in (0.4, 0.5, 0.7, 1, 2, 6, 15) if label.endswith("ramp") else (0.5, 1, 2, 6):
            planted = (sampled_later(data[:19, :15000], 1e-3 * span * shape, 500) for data in whole)
            skews = [search(afterwards.get(label, np.asarray)(data), 500).skew for data in planted]
            errors = np.array([1e3 * np.array(skew.delays) - span * shape for skew in skews if skew]).reshape(-1, 19)
            worst, centred = (
                np.abs(item).max(axis=1) for item in (errors, errors - errors.mean(axis=1, keepdims=True))
            )
            rows.append(
                (
                    label,
                    span,
                    len(errors),
                    np.sum(worst <= 0.2),
                    *(f"{item.max(initial=0):.2f}" for item in (worst, centred)),
                )
            )
    print_table(
        ("planted", "ms over the cap", "found, of 20", "within 0.2 ms", "worst ms", "worst ms about the mean"), rows
    )


def other_recordings():
    rows = []
    patterns = (
        "xdf/*",
        "text/*",
        "invasive/*.vhdr",
        *(f"formats/*.{end}" for end in ("edf", "bdf", "fif", "vhdr", "raw")),
        "cases/*",
    )
    for path in (path for pattern in patterns for path in sorted(FOLDER.glob(pattern))):
        try:
            recording = open_recording(path)
            selection = select_channels(recording.header.channels, syncscope.Settings())
            data = np.concatenate([chunk.data for chunk in recording.chunks()], axis=1)
        except syncscope.InputError:
            rows.append((path.name, "", "does not open without options"))
            continue
        found = search(data[selection.picks] * selection.scales[:, None], recording.header.sfreq, selection.picks)
        rows.append((path.name, len(selection.picks), found.skew.phrase if found.skew else found.reason or "none"))
    print_table(("file", "channels", "skew"), rows)


def simulated_cap(random, count, sfreq, kind, band, strength):
    """Channels run front to back. The lagged activity is `strength` times the background's whole amplitude."""
    size = round(28 * sfreq)
    places = random.uniform(-1, 1, (count, 2))
    places = places[np.argsort(places[:, 0])]

    def fields(n_sources):
        return np.exp(-np.sum((places[:, None] - random.uniform(-1, 1, (n_sources, 2))) ** 2, axis=2) / 0.3)

    data = fields(100) @ pink_noise(random, 100, size, sfreq)
    data = data / data.std() + 0.1 * pink_noise(random, count, size, sfreq)
    rhythms = strength * band_noise(random, band, 3, size, sfreq)
    if kind == "wave":
        data += sampled_later(np.tile(rhythms[0].real, (count, 1)), places[:, 0] * random.uniform(-0.01, 0.01), sfreq)
    else:
        data += fields(3) @ rhythms.real + fields(3) @ sampled_later(
            rhythms.real, random.uniform(0.002, 0.02, 3), sfreq
        )
    return 1e-5 * data


def simulations():
    rows = []
    kinds = [
        ("wave", (8, 13)),
        ("wave", BETA),
        ("pairs", (8, 13)),
        ("pairs", BETA),
        ("pairs", (30, 45)),
        ("pairs", (4, 45)),
    ]
    for (kind, band), strength in itertools.product(kinds, (0.3, 1, 3)):
        row = [f"{kind}, {band[0]}-{band[1]} Hz", strength]
        for count, sfreq in ((19, 128), (64, 250)):
            random, ramp = np.random.default_rng(count + 1), np.linspace(0, 4e-3, count)
            caps = [simulated_cap(random, count, sfreq, kind, band, strength) for _ in range(20)]
            skews = [search(sampled_later(cap, ramp, sfreq), sfreq).skew for cap in caps[:10]]
            errors = [1e3 * np.abs(skew.delays - ramp).max() for skew in skews if skew]
            row += [
                sum(bool(search(cap, sfreq).skew) for cap in caps),
                f"{len(errors)}, to {max(errors, default=0):.2f} ms",
            ]
        rows.append(row)
    headings = (
        "19 channels, 128 Hz: false, of 20",
        "4 ms ramp found, of 10",
        "64 channels, 250 Hz: false",
        "ramp found",
    )
    print_table(("simulated", "strength", *headings), rows)


def cost():
    """In processor time, with hops of 20 ms."""
    rows = []
    for count, sfreq in ((19, 500), (64, 250), (64, 5000), (306, 1000)):
        random, hop, delays = np.random.default_rng(0), sfreq // 50, np.linspace(0, 4e-3, count)
        data = sampled_later(simulated_cap(random, count, sfreq, "pairs", (8, 13), 1), delays, sfreq)
        samples = np.pad(data.T, ((0, 0), (0, padded(count, BLOCK) - count))).astype(np.float32, order="C")
        found, valid, spans = SkewSearch(range(count), sfreq), np.ones(count, bool), []
        while not found.done:
            started = time.thread_time()
            found.push(samples[len(spans) * hop :][:hop], valid)
            spans.append(time.thread_time() - started)
        bank = FilterBank(BandFilter.aligned(((4, 8), (8, 13), BETA), sfreq, 16), count, 5 * hop)
        filtering = []
        for own in (0 * delays, delays):
            bank.set_delays(own)
            arguments = samples[: 5 * hop], np.zeros(count, int)
            filtering.append(median_seconds(lambda bank=bank, arguments=arguments: bank.step(*arguments), 100))
        rows.append(
            (
                count,
                sfreq,
                f"{len(spans) / 50:.1f}",
                f"{1e6 * np.median(spans):.0f}",
                f"{1e3 * max(spans):.0f}",
                f"{1e3 * sum(spans):.0f}",
                f"{1e3 * np.abs(found.skew.delays - delays).max():.2f}",
                *(f"{1e6 * item:.0f}" for item in filtering),
            )
        )
    print_table(
        (
            "channels",
            "Hz",
            "decided at, s",
            "median hop, µs",
            "longest, ms",
            "in all, ms",
            "error, ms",
            "filtering 0.1 s, µs",
            "with delays",
        ),
        rows,
    )


if __name__ == "__main__":
    for part in (eegmmidb, rereferenced, eegmat, other_recordings, simulations, cost):
        if part.__name__ in sys.argv[2:] or not sys.argv[2:]:
            part()

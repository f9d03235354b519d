"""The network's error rate, power and cost. Give the folder that holds eegmat and eegmmidb."""

import argparse
import zlib
from dataclasses import dataclass, replace
from functools import partial

import network_data as made
import numpy as np
from common import median_seconds, print_table

from syncscope.estimators.blocks import measure_block
from syncscope.estimators.network import NetworkVerdict, SlidingNetwork, least_horizon
from syncscope.settings.measures import HALF_HEIGHT
from syncscope.settings.parsing import NAMED_BANDS

ALPHA = 0.05
HORIZONS = (20, 30, 60)


@dataclass(frozen=True)
class Case:
    name: str
    band: tuple[float, float] = NAMED_BANDS["alpha"]
    wavelet: bool = False
    change: object = None
    """From analytic signals, the filtered null and a generator, to the signals that are tested."""

    @property
    def bandwidth(self):
        return self.band[1] - self.band[0]

    def filter(self, sfreq):
        return made.band_filter(self.band, sfreq, self.wavelet)


def wavelet(centre, cycles):
    band = centre * (1 - HALF_HEIGHT / cycles), centre * (1 + HALF_HEIGHT / cycles)
    return Case(f"wavelet, {centre} Hz, {cycles} cycles", band, wavelet=True)


def sharp(linewidth, shape):
    return Case(
        f"alpha, peak of {linewidth} Hz, {shape}", change=partial(made.add_rhythms, linewidth=linewidth, shape=shape)
    )


CLEAN_CASES = (*(Case(name, band) for name, band in NAMED_BANDS.items()), wavelet(4, 5), wavelet(10, 7))
NULL_CASES = (
    *CLEAN_CASES,
    *(replace(case, name=f"{case.name}, blinks", change=made.add_blinks) for case in CLEAN_CASES),
    *(replace(case, name=f"{case.name}, dropout", change=made.add_dropout) for case in CLEAN_CASES),
    sharp(0.5, "gaussian"),
    sharp(0.2, "wandering"),
    sharp(0.1, "lorentzian"),
)
PLANTED_CASES = tuple(
    Case(
        f"{name}, strength {strength}",
        change=partial(made.add_pair, linewidth=linewidth, shape=shape, strength=strength),
    )
    for name, linewidth, shape in (
        ("noise of 8-13 Hz", 5, "flat"),
        ("line of 1 Hz", 1, "lorentzian"),
        ("line of 0.15 Hz", 0.15, "wandering"),
    )
    for strength in (0.5, 4)
)


def outcomes(signals, rate, case, seed, times=HORIZONS):
    """The outcome after each time in seconds, over everything until then, or None if the band needs longer."""
    network = SlidingNetwork(signals.shape[2], rate, case.bandwidth, None, ALPHA, seed)
    start = 0
    for seconds in times:
        network.add(signals[start : (start := round(seconds * rate))])
        yield network.test() if seconds >= least_horizon(case.bandwidth) else None


def findings(outcome):
    """Whether there is a significant edge, a significant whole, and no verdict."""
    if isinstance(outcome, NetworkVerdict):
        return (outcome.p <= ALPHA).any(), outcome.p_global <= ALPHA, False
    return (np.nan,) * 3 if outcome is None else (False, False, True)


def cell(shares):
    edge, whole, withheld = 100 * shares
    return "" if np.isnan(edge) else f"{edge:.1f} / {whole:.1f}" + (f" ({withheld:.0f})" if withheld >= 0.5 else "")


def on_the_null(title, recordings, cases, looks):
    print(
        f"{title}, {looks} looks a cell: % with a significant edge / % with p_global <= {ALPHA} (% without a verdict)\n"
    )
    rows = []
    for case in cases:
        random, found = np.random.default_rng(zlib.crc32((title + case.name).encode())), []
        for number, recording in enumerate(recordings):
            null = made.FilteredNull(recording, case.filter(recording.sfreq))
            for look in range(number, looks, len(recordings)):
                signals = null.draw(random, max(HORIZONS))
                signals = case.change(signals, null, random) if case.change else signals
                found.append(
                    [findings(outcome) for outcome in outcomes(made.parts(signals), null.filter.rate, case, look)]
                )
        rows.append((case.name, *map(cell, np.mean(found, axis=0))))
    print_table(("case", *(f"{seconds} s" for seconds in HORIZONS)), rows)


def real_people(title, recordings):
    """The alpha network as a live run would have it, and its edges' leaders in the rest of the recording."""
    case, times = Case("alpha"), (21, 31, 64)
    rows, stretches, agree = [], [], np.zeros((len(times), 2), int)
    for recording in recordings:
        item = case.filter(recording.sfreq)
        # The last two seconds are padding.
        signals = made.analytic(recording.data[:, : -round(2 * recording.sfreq)], item)
        network, start, row = SlidingNetwork(signals.shape[2], item.rate, case.bandwidth), 0, [recording.name]
        for column, seconds in enumerate(times):
            network.add(signals[start : (start := round(seconds * item.rate))])
            if not isinstance(verdict := network.test(), NetworkVerdict):
                row.append("withheld")
                continue
            size, found = network.block_samples, verdict.p <= ALPHA
            later = np.mean(
                [measure_block(signals[at : at + size]).lags for at in range(start + size, len(signals) - size, size)],
                axis=0,
            )
            agree[column] += np.sum(verdict.values[found] * later[found] > 0), found.sum()
            row.append(f"{found.sum()} ({verdict.p_global:.3f})")
        rows.append(row)
        for start in range(item.settling, len(signals) - round(60 * item.rate), round(4 * item.rate)):
            stretches.append([findings(outcome) for outcome in outcomes(signals[start:], item.rate, case, start)])
    rows.append(("same leader later", *(f"{same} of {count}" for same, count in agree)))
    rows.append((f"{len(stretches)} overlapping stretches, as above", *map(cell, np.mean(stretches, axis=0))))
    print(f"{title}: significant alpha edges (p_global)\n")
    print_table(("person", *(f"at {seconds} s" for seconds in times)), rows)


def cost():
    random, rows = np.random.default_rng(0), []
    for name, n_nodes in (("alpha", 19), ("alpha", 64), ("beta", 64), ("alpha", 400)):
        case = replace(Case(name), band=NAMED_BANDS[name])
        item, data = case.filter(500), random.standard_normal((n_nodes, 32_000))
        # A coupled pair makes the test use all its draws.
        data[1] = np.roll(data[0], round(250 / sum(case.band)))
        signals = made.analytic(data, item)[item.settling :]
        network = SlidingNetwork(n_nodes, item.rate, case.bandwidth)
        network.add(signals, signals[:, :, :64])
        blocks = (signals[at : at + network.block_samples] for at in range(0, len(signals), network.block_samples))
        seconds = median_seconds(lambda: network.push(block := next(blocks), block[:, :, :64]), 25)  # noqa: B023
        rows.append((name, n_nodes, f"{1e3 * seconds:.2f}"))
    print_table(("band", "nodes", "ms a block, with 199 draws and the sensors' cross-spectrum"), rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data")
    parser.add_argument(
        "--looks", type=int, default=1000, help="for each error rate; a tenth as many for each planted pair"
    )
    parser.add_argument("--only", choices=("cost", "people", "planted", "eegmat", "eegmmidb"), help="print one part")
    options = parser.parse_args()
    people, runs = made.eegmat(options.data), made.eegmmidb(options.data)
    if options.only in (None, "cost"):
        cost()
    if options.only in (None, "people"):
        real_people("eegmat at rest, 19 scalp channels", people)
        real_people("eegmat at rest, with A2-A1", made.eegmat(options.data, ears=True))
    if options.only in (None, "planted"):
        on_the_null("A pair planted on eegmmidb's null", runs, PLANTED_CASES, options.looks // 10)
    for name, recordings in (("eegmat", people), ("eegmmidb", runs)):
        if options.only in (None, name):
            on_the_null(f"False networks on {name}'s null", recordings, NULL_CASES, options.looks)


if __name__ == "__main__":
    main()

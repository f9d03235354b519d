"""The mixing null at the sensors, beside the shift null. Give the data folder, and any of the parts' names."""

import copy
import functools
import sys
import time
from pathlib import Path

import numpy as np
from common import print_table
from scipy import signal

import syncscope
from syncscope.simulate.couplings import lagged, shared_envelope
from syncscope.sources.electrodes import electrode_positions
from syncscope.validation.backgrounds import Recorded, read_channels
from syncscope.validation.cap_windows import decomposed_caps, windows_with_an_edge
from syncscope.validation.caps import Cap
from syncscope.validation.experiments import Bench

DATA = Path(sys.argv[1])
REST = sorted(DATA.glob("eegmat/*_1.edf"))
MOVING = sorted(DATA.glob("eegmmidb/*.edf"))
LONG = [path for path in MOVING if path.stem[-3:] not in ("R01", "R02")]
BASE = syncscope.Settings(bands="theta,alpha,beta", horizon="off")
SCALP = BASE.changed(exclude=["A2-A1"])
PHASE, ENVELOPE = "plv,coh,iplv", "aec_orth"
NULLS = "shift", "mixing"


@functools.cache
def caps(n_channels):
    return decomposed_caps(*((SCALP, REST) if n_channels == 19 else (BASE, LONG)), 0)[0]


def dipole_fields(random, cap, count):
    """(channels, count), of random dipoles in the upper half of a head, with a mean square of 1."""
    electrodes = electrode_positions(cap.channels, None)
    centre = np.array([0, -0.015, 0.0])
    places = random.normal(size=(count, 3))
    places[:, 2] = np.abs(places[:, 2])
    places *= random.uniform(0.04, 0.07, (count, 1)) / np.linalg.norm(places, axis=1, keepdims=True)
    apart = electrodes[:, None] - centre - places
    fields = (apart * random.normal(size=places.shape)).sum(axis=2) / np.linalg.norm(apart, axis=2) ** 3
    fields -= fields.mean(axis=0)
    return fields / fields.std()


def through_a_head(n_channels):
    """No ICA makes this null: three real channels for each sensor, from other people or moments, are its sources."""
    sources = Recorded(REST, SCALP)
    cap = copy.copy(caps(n_channels)[0])
    cap.sfreq = sources.sfreq

    def draw(cap, random, seconds):
        count = 3 * len(cap.channels)
        own = np.nan_to_num(sources.draw(random, count, min(seconds, sources.longest(1))))
        return dipole_fields(random, cap, count) @ own / np.sqrt(count)

    return [cap], draw


def planted(coupling, strength, start=0):
    """Two dipoles in 9-12 Hz, each `strength` times as large over the cap as the null is in alpha."""

    def draw(cap, random, seconds):
        data = cap.draw(random, seconds)
        alpha = signal.sosfiltfilt(signal.butter(4, (8, 13), "bandpass", fs=cap.sfreq, output="sos"), data)
        fields, count = dipole_fields(random, cap, 2), data.shape[1]
        pair = coupling(random, ((9, 12),), np.ones(count), cap.sfreq) * (np.arange(count) >= start * cap.sfreq)
        return data + strength * (alpha - alpha.mean(axis=0)).std() * (fields / fields.std(axis=0)) @ pair

    return draw


def show(label, shares):
    """From each null's shares of windows, by series."""
    rows = [
        (label, measure, null, min(share.count for share in own), *(f"{share.value:.1%}" for share in own))
        for null, found in shares.items()
        for measure in dict.fromkeys(key[0] for key in found)
        for own in [[share for key, share in found.items() if key[0] == measure]]
    ]
    print_table(("data", "measure", "null", "windows", *dict.fromkeys(key[1] for key in shares["mixing"])), rows)


def on_caps(label, measures, own_caps, n_windows, draw=Cap.draw, nulls=NULLS, **options):
    settings = BASE.changed(measures=measures, **options)
    show(
        label,
        {null: windows_with_an_edge(settings.changed(null=null), own_caps, n_windows, draw=draw) for null in nulls},
    )


def eight():
    background = Recorded(MOVING, BASE)
    for measures in (PHASE, ENVELOPE):
        nulls = NULLS if measures == ENVELOPE else ["mixing"]
        benches = {null: Bench(BASE.changed(measures=measures, null=null), background, None) for null in nulls}
        found = {null: bench.false_positives(1000, mixed=True) for null, bench in benches.items()}
        show("8 mixed", {null: {item.key: own[item][0] for item in own} for null, own in found.items()})


def full_cap():
    for n_channels, n_phase, n_envelope in ((19, 600, 390), (64, 170, 100)):
        on_caps(f"full cap, {n_channels}", PHASE, caps(n_channels), n_phase, nulls=["mixing"])
        on_caps(f"full cap, {n_channels}", ENVELOPE, caps(n_channels), n_envelope)


def head():
    for n_channels, n_phase, n_envelope in ((19, 300, 200), (64, 150, 80)):
        own, draw = through_a_head(n_channels)
        on_caps(f"head, {n_channels}", PHASE, own, n_phase, draw, ["mixing"])
        on_caps(f"head, {n_channels}", ENVELOPE, own, n_envelope, draw)


def power():
    for strength in (0.5, 1):
        on_caps(f"lag, {strength}", PHASE, caps(19), 300, planted(lagged, strength), bands="alpha")
        on_caps(f"envelope, {strength}", ENVELOPE, caps(19), 130, planted(shared_envelope, strength), bands="alpha")


def surprises():
    """A lone source that starts after the calibration; and the shortest calibration."""
    for measures in (PHASE, ENVELOPE):
        late = planted(lambda *given: lagged(*given) * [[1], [0]], 2, start=31)
        on_caps("a new source", measures, caps(19), 260, late, ["mixing"], bands="alpha")
        on_caps("11 s of calibration", measures, caps(19), 260, nulls=["mixing"], bands="alpha", calibration=11)


def rest():
    """Up to two minutes of each person, as recorded."""
    recordings = {path.name: read_channels(path, SCALP) for path in REST}
    own = [Cap(name, *recording, 0) for name, recording in recordings.items()]

    def draw(cap, random, seconds):
        return recordings[cap.name][2][:, : round(min(seconds, 120) * cap.sfreq)]

    for measures, n_windows in ((PHASE, 300), (ENVELOPE, 80)):
        on_caps("eegmat at rest", measures, own, n_windows, draw, bands="alpha")


def cost():
    """Skew makes nearly every beta window of this recording significant, which takes the most draws."""
    sfreq, channels, data = read_channels(LONG[0], BASE)
    rows = []
    for measures in ("plv,iplv", ENVELOPE):
        for null in NULLS:
            pipeline, spans = syncscope.Pipeline(BASE.changed(measures=measures, null=null), sfreq, channels), []
            for hop in np.split(data[:, : round(70 * sfreq)], 700, axis=1):
                started = time.thread_time()
                pipeline.push(hop)
                spans.append(1e3 * (time.thread_time() - started))
            rows.append((measures, null, f"{np.mean(spans[450:]):.1f}", f"{max(spans[100:]):.0f}"))
    print_table(("64 channels, three bands", "null", "ms a hop", "the longest hop"), rows)


if __name__ == "__main__":
    for part in sys.argv[2:] or ("eight", "full_cap", "head", "power", "surprises", "rest", "cost"):
        globals()[part]()

"""Source space on simulated truth: where each method finds a lagged pair, and what the mixing null lets through.

The truth comes from concentric spheres and a displaced cap; the inverse, from the template's three layers.
"""

import functools

import mne
import numpy as np
from common import print_table

import syncscope
from syncscope.simulate.signals import band_noise, pink_noise, slow_noise
from syncscope.sources.atlas import load_atlas
from syncscope.sources.cortex import template_cortex
from syncscope.sources.electrodes import read_montage

SFREQ, ALPHA = 100.0, (8.0, 13.0)
METHODS = ("lcmv", "mne", "dspm", "sloreta", "eloreta", "loreta")
NAMES = list(read_montage("biosemi64"))
CORTEX = template_cortex()
ATLAS = load_atlas("desikan", CORTEX)


@functools.cache
def true_gain():
    """(64, sources) under an average reference, with each electrode moved by about 3 mm along each axis."""
    random, standard = np.random.default_rng(0), read_montage("standard_1005")
    places = {name: standard[name] + random.normal(0, 0.003, 3) for name in NAMES}
    info = mne.create_info(NAMES, SFREQ, "eeg")
    info.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
    centre = np.array([0, -0.018, 0.008])
    sphere = mne.make_sphere_model(centre, np.linalg.norm(CORTEX.positions - centre, axis=1).max() / 0.89)
    sources = mne.setup_volume_source_space(pos={"rr": CORTEX.positions, "nn": CORTEX.normals})
    gain = mne.make_forward_solution(info, None, sources, sphere)["sol"]["data"].reshape(64, -1, 3)
    gain = np.einsum("csk,sk->cs", gain, CORTEX.normals)
    return gain - gain.mean(axis=0)


def background(random, count, *, bursty=False):
    """300 independent dipoles with an alpha amplitude of 1 at the sensors, and sensor noise of a tenth of that."""
    sources = band_noise(random, ALPHA, 300, count, SFREQ).real
    if bursty:
        sources *= np.exp(0.7 * slow_noise(random, 0.3, 300, count, SFREQ))
    data = true_gain()[:, random.choice(len(CORTEX.positions), 300)] @ sources
    return data / data.std() + 0.3 * pink_noise(random, 64, count, SFREQ)


def lagged_pair(random, count):
    """Two patches of 1 cm radius in parcels over 6 cm apart, which together have an amplitude of 1 at the sensors."""
    while True:
        parcels = random.choice(68, 2, replace=False)
        if np.linalg.norm(np.subtract(*ATLAS.positions[parcels])) > 0.06:
            break
    rhythm, data = band_noise(random, ALPHA, 1, count, SFREQ)[0], 0
    for parcel, course in zip(parcels, (rhythm.real, rhythm.imag), strict=True):
        members = ATLAS.members[parcel]
        near = np.linalg.norm(CORTEX.positions[members] - CORTEX.positions[random.choice(members)], axis=1) < 0.01
        field = true_gain()[:, members[near]].sum(axis=1)
        data = data + np.outer(field / field.std(), course) / np.sqrt(2)
    return parcels, data


def run(data, **options):
    return syncscope.Pipeline(syncscope.Settings(bands="alpha", **options), SFREQ, NAMES).push(1e-5 * data)


def localisation(n_pairs=200):
    parcel_of = np.full(len(CORTEX.positions), 68)
    for parcel, members in enumerate(ATLAS.members):
        parcel_of[members] = parcel
    near = np.eye(69, dtype=bool)
    near[tuple(parcel_of[CORTEX.links].T)] = near[tuple(parcel_of[CORTEX.links].T[::-1])] = True
    random, count, hits = np.random.default_rng(3), int(32 * SFREQ), dict.fromkeys(METHODS, 0)
    for _ in range(n_pairs):
        (first, second), pair = lagged_pair(random, count)
        data = background(random, count) + pair
        for method in METHODS:
            values = run(data, source=method, measures="iplv", window=30, hop=1, null="off")[-1].values("iplv", "alpha")
            i, j = np.unravel_index(np.nanargmax(values), values.shape)
            hits[method] += bool((near[first, i] and near[second, j]) or (near[first, j] and near[second, i]))
    rows = [(method, f"{hits[method] / n_pairs:.0%}") for method in METHODS]
    print_table(("method", f"strongest iplv edge joins the true parcels or their neighbours ({n_pairs} pairs)"), rows)


def mixing(n_runs=5):
    rows, count = [], int(200 * SFREQ)
    for method in ("eloreta", "lcmv"):
        for label, bursty, coupled in (
            ("steady", False, False),
            ("bursty", True, False),
            ("steady, lagged pair", False, True),
        ):
            random, found = np.random.default_rng(2), {"shift": [], "mixing": []}
            for _ in range(n_runs):
                data = background(random, count, bursty=bursty) + (lagged_pair(random, count)[1] if coupled else 0)
                for null, outcomes in found.items():
                    frames = run(data, source=method, measures="plv", hop=2, null=null)
                    outcomes += [frame.density("plv", "alpha") > 0 for frame in frames if frame.draws("plv", "alpha")]
            rows.append((method, label, len(found["mixing"]), *(f"{np.mean(item):.1%}" for item in found.values())))
    print_table(("method", "sources", "windows", "plv edge under shift", "under mixing"), rows)


if __name__ == "__main__":
    mne.set_log_level("error")
    mixing()
    localisation()

"""A head for simulated truth. It is not the template that inverts it, or localisation would look better than it is."""

from collections.abc import Sequence

import mne
import numpy as np

from syncscope.core.labels import electrode_name
from syncscope.sources.atlas import Atlas
from syncscope.sources.cortex import template_cortex
from syncscope.sources.electrodes import read_montage

_CENTRE = np.array([0, -0.018, 0.008])
_BRAIN_SHARE = 0.89
"""The farthest source's distance from the centre over the scalp's radius: just inside the innermost sphere."""
_ELECTRODE_ERROR = 0.003
_PATCH_RADIUS = 0.01
_LEAST_DISTANCE = 0.06


def other_gain(ch_names: Sequence[str]) -> np.ndarray:
    """(channels, sources) for the template cortex's normal dipoles in concentric spheres, under an average reference.

    The channels have 10-05 names, and each electrode is moved by about 3 mm along each axis.
    """
    cortex, random = template_cortex(), np.random.default_rng(0)
    standard = {electrode_name(name): xyz for name, xyz in read_montage("standard_1005").items()}
    places = {name: standard[electrode_name(name)] + random.normal(0, _ELECTRODE_ERROR, 3) for name in ch_names}
    with mne.use_log_level("error"):
        info = mne.create_info(list(ch_names), 1.0, "eeg")
        info.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
        sphere = mne.make_sphere_model(_CENTRE, np.linalg.norm(cortex.positions - _CENTRE, axis=1).max() / _BRAIN_SHARE)
        sources = mne.setup_volume_source_space(pos={"rr": cortex.positions, "nn": cortex.normals})
        free = mne.make_forward_solution(info, None, sources, sphere)["sol"]["data"].reshape(len(ch_names), -1, 3)
    gain = np.einsum("csk,sk->cs", free, cortex.normals)
    return gain - gain.mean(axis=0)


def distant_parcels(random: np.random.Generator, atlas: Atlas) -> np.ndarray:
    """Two parcels whose centres are over 6 cm apart."""
    while True:
        parcels = random.choice(atlas.n_parcels, 2, replace=False)
        if np.linalg.norm(np.subtract(*atlas.positions[parcels])) > _LEAST_DISTANCE:
            return parcels


def patch_field(random: np.random.Generator, gain: np.ndarray, members: np.ndarray) -> np.ndarray:
    """(channels,) of unit size: the field of a parcel's sources within 1 cm of a random one of them."""
    positions = template_cortex().positions
    near = np.linalg.norm(positions[members] - positions[random.choice(members)], axis=1) < _PATCH_RADIUS
    field = gain[:, members[near]].sum(axis=1)
    return field / field.std()


def neighbouring_parcels(atlas: Atlas) -> np.ndarray:
    """(parcels, parcels): whether two parcels of the template cortex are the same or share a border."""
    cortex, count = template_cortex(), atlas.n_parcels
    parcel_of = np.full(len(cortex.positions), count)
    for parcel, members in enumerate(atlas.members[:count]):
        parcel_of[members] = parcel
    near = np.eye(count + 1, dtype=bool)
    near[tuple(parcel_of[cortex.links].T)] = True
    return (near | near.T)[:count, :count]

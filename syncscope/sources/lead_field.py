"""A head and an atlas, thinned to what the localisation of pairs needs."""

import math

import numpy as np
from scipy.spatial import KDTree

from syncscope.estimators.localisation import LeadField
from syncscope.sources.atlas import Atlas
from syncscope.sources.cortex import Cortex, unit
from syncscope.sources.head import Head

_SOURCES = 1200
"""About 1 cm apart, which is finer than a head model is right."""
_FOLD = 0.02
"""Metres over which normals are averaged. A template's single folds are not a person's."""


def make_lead_field(head: Head, atlas: Atlas, n_channels: int) -> LeadField:
    """The lead field for `n_channels` channels, which `head.picks` indexes. The head's reference does not matter."""
    members = atlas.members[: atlas.n_parcels]
    share, least = _SOURCES / sum(map(len, members)), math.ceil(_SOURCES / 2 / len(members))
    chosen = [own[_spread(head.cortex.positions[own], max(least, int(share * len(own))))] for own in members]
    sources = np.concatenate(chosen)
    gain, referenced = np.zeros((n_channels, len(sources), 3), np.float32), np.zeros(n_channels, bool)
    gain[head.picks], referenced[head.picks] = head.gain[:, sources], np.array(head.kinds) == "eeg"
    parcels = np.repeat(np.arange(len(chosen)), [len(own) for own in chosen])
    positions, outward = head.cortex.positions[sources].astype(np.float32), _outward(head.cortex, sources)
    return LeadField(gain, referenced, positions, outward, parcels, atlas.names[: atlas.n_parcels])


def _spread(positions: np.ndarray, count: int) -> list[int]:
    """The most central point, and then each time the one farthest from those before."""
    chosen = [int(np.linalg.norm(positions - positions.mean(axis=0), axis=1).argmin())]
    distances = np.full(len(positions), np.inf)
    while len(chosen) < min(count, len(positions)):
        distances = np.minimum(distances, np.linalg.norm(positions - positions[chosen[-1]], axis=1))
        chosen.append(int(distances.argmax()))
    return chosen


def _outward(cortex: Cortex, sources: np.ndarray) -> np.ndarray:
    # A fourth coordinate keeps the hemispheres apart, whose inner faces would cancel.
    places = np.c_[cortex.positions, cortex.hemisphere]
    around = KDTree(places).query_ball_point(places[sources], _FOLD)
    return unit(np.array([cortex.normals[near].sum(axis=0) for near in around])).astype(np.float32)

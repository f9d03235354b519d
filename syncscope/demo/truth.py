"""The head that the demo's brain lives in. It is not the template with which the monitor looks for the sources."""

from dataclasses import dataclass

import numpy as np

from syncscope.simulate.other_head import neighbouring_parcels, other_gain
from syncscope.sources.atlas import load_atlas
from syncscope.sources.cache import Arrays, Report, cached, report_nothing
from syncscope.sources.cortex import template_cortex
from syncscope.sources.electrodes import read_montage

MONTAGE = "biosemi64"
_PATCH_RADIUS = 0.015
"""A whole parcel in step has the field of a deep source, and is found on the medial wall."""


@dataclass(frozen=True)
class TrueHead:
    fields: dict[str, np.ndarray]
    """For each Desikan parcel, (channels,) of unit size: the field of a patch at its middle."""
    background: np.ndarray
    """(channels, channels): from independent noises to the joint field of all the cortex's sources."""
    near: dict[str, set[str]]
    """For each parcel, itself and those that share a border with it."""


def true_head(report: Report = report_nothing) -> TrueHead:
    arrays = cached("demo-head-2", lambda: _build(report))
    names = arrays["names"]
    return TrueHead(
        dict(zip(names.tolist(), arrays["fields"], strict=True)),
        arrays["background"],
        {name: set(names[row].tolist()) for name, row in zip(names.tolist(), arrays["near"], strict=True)},
    )


def _build(report: Report) -> Arrays:
    report("building the simulated head", 0.0)
    gain, atlas = other_gain(list(read_montage(MONTAGE))), load_atlas("desikan", template_cortex())
    fields = np.array([gain[:, _middle_patch(sources)].sum(axis=1) for sources in atlas.members])
    values, vectors = np.linalg.eigh(gain @ gain.T)
    return {
        "names": np.array(atlas.names),
        "fields": fields / fields.std(axis=1, keepdims=True),
        # The average reference leaves an eigenvalue of zero, which rounding can make negative.
        "background": vectors * np.sqrt(values.clip(0) / values.mean()),
        "near": neighbouring_parcels(atlas),
    }


def _middle_patch(sources: np.ndarray) -> np.ndarray:
    positions = template_cortex().positions[sources]
    middle = positions[np.linalg.norm(positions - positions.mean(axis=0), axis=1).argmin()]
    return sources[np.linalg.norm(positions - middle, axis=1) < _PATCH_RADIUS]

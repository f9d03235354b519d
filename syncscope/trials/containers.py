"""Results as mne-connectivity's containers."""

from typing import Any

import numpy as np
import xarray as xr

from syncscope.core.errors import InputError


def to_mne(result: xr.Dataset, measure: str, condition: str) -> Any:
    """One measure and condition as mne-connectivity's `SpectroTemporalConnectivity`."""
    values = (
        result[measure].sel(condition=condition).dropna("band", how="all").transpose("source", "target", "band", "time")
    )
    return mne_connectivity().SpectroTemporalConnectivity(
        values.values.reshape(-1, *values.shape[2:]).astype(np.float64),
        values["frequency"].values.tolist(),
        values["time"].values.tolist(),
        values.sizes["source"],
        names=values["source"].values.tolist(),
        method=measure,
        n_epochs_used=int(values["n_trials"]),
    )


def mne_connectivity() -> Any:
    try:
        import mne_connectivity
    except ImportError as error:
        raise InputError(
            "this export needs the mne-connectivity package.", "Run: pip install mne-connectivity"
        ) from error
    return mne_connectivity

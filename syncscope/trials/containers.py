"""Results as mne-connectivity's containers."""

from typing import Any

import numpy as np
import xarray as xr

from syncscope.core.errors import InputError


def to_mne(result: xr.Dataset, measure: str, condition: str) -> Any:
    """Convert one measure and condition to a container of mne-connectivity, which must be installed.

    Parameters
    ----------
    result : xarray.Dataset
        From `analyse` or `connectivity`.
    measure, condition : str
        Their names.

    Returns
    -------
    mne_connectivity.SpectroTemporalConnectivity
        All pairs of nodes, at each band's centre frequency and each time.

    Examples
    --------
    >>> from syncscope import trials
    >>> settings = syncscope.Settings(events="move,still", bands="alpha", channels="C3,Cz,C4", tmax=1, hop=0.25)
    >>> spectra = trials.decompose("trials_raw.fif", settings)
    >>> container = trials.to_mne(trials.connectivity(spectra), "plv", "move")
    >>> container.get_data("dense").shape, container.freqs  # nodes, nodes, bands, times
    ((3, 3, 1, 7), [10.5])
    """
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

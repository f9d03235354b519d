"""The complex coefficients of every trial, from which all across-trial results follow."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr

from syncscope.core.errors import InputError, suggest
from syncscope.core.measures import MEASURES
from syncscope.preprocessing.filters import BandFilter
from syncscope.trials.decomposition import Entry

RUN_COLUMN = "recording"
_MOST_BAD_TRIALS = 0.25
"""A node that is bad in a larger share of the trials is given up, rather than the trials."""


@dataclass(frozen=True)
class Spectra:
    """The complex coefficients of every trial, as `decompose` returns them.

    Steps that choose or change trials return a new one.

    Attributes
    ----------
    coefficients : mapping of BandFilter to ndarray of complex64, shape (n_trials, n_times, n_samples, n_nodes)
        In the nodes' unit, such as volts. The samples of one time are its tapers and the instants of ``span``.
    entries : sequence of Entry
        What each name on the ``band`` axis stands for.
    times : ndarray, shape (n_times,)
        Seconds from the event.
    conditions : tuple of str
        Their names.
    table : mapping of str to ndarray, shape (n_trials,)
        Each trial's ``condition``, its ``onset`` in seconds, and any columns of behaviour.
    nodes : xarray.Dataset
        Over ``source``: each node's name, position, neighbours and regions.
    mixing : mapping of BandFilter to ndarray, shape (n_nodes, n_parcels)
        In source space, each node's response to each true parcel.
    dropped : mapping of str to int
        How many trials were dropped, by reason.
    envelope : str
        What envelope correlations are of, in the measures and their tests alike.
    seeds : tuple of int
        If there are any, only the edges of these nodes have values.
    notices : tuple of str
        What the user should know about how the input and settings were understood.
    evoked_removed : bool
        Whether `remove_evoked` has been applied.
    """

    coefficients: Mapping[BandFilter, np.ndarray]
    entries: Sequence[Entry]
    times: np.ndarray
    conditions: tuple[str, ...]
    table: Mapping[str, np.ndarray]
    nodes: xr.Dataset
    mixing: Mapping[BandFilter, np.ndarray] = field(default_factory=dict)
    dropped: Mapping[str, int] = field(default_factory=dict)
    envelope: str = "amplitude"
    seeds: tuple[int, ...] = ()
    notices: tuple[str, ...] = ()
    evoked_removed: bool = False

    @property
    def runs(self) -> np.ndarray:
        """For each trial, which of the pooled recordings it is from, counted from 1."""
        return self.table.get(RUN_COLUMN, np.ones(len(self.table["condition"]), int))

    @property
    def names(self) -> list[str]:
        """The nodes' names."""
        return self.nodes["source"].values.tolist()

    def trials_of(self, condition: str) -> np.ndarray:
        """Find the trials of one condition.

        Parameters
        ----------
        condition : str
            Its name.

        Returns
        -------
        ndarray of int, shape (n_found,)
            Their indices.
        """
        check_named("condition", condition, self.conditions)
        return np.flatnonzero(self.table["condition"] == condition)

    def entries_of(self, measure: str) -> list[Entry]:
        """List the bands in which a measure can be computed, or raise `syncscope.InputError` if there is none.

        Parameters
        ----------
        measure : str
            Its name.

        Returns
        -------
        list of Entry
            In the order of the settings.
        """
        own = (entry for entry in self.entries if entry.setting == MEASURES[measure].bands)
        if not (entries := [entry for entry in own if entry.filters_of(measure)]):
            raise InputError(f"the trials were not decomposed for {measure}.", "Name it among the settings' measures.")
        return entries

    def entry(self, measure: str, band: str) -> Entry:
        """Find one band of a measure.

        Parameters
        ----------
        measure, band : str
            Their names.

        Returns
        -------
        Entry
            The band.
        """
        entries = {entry.name: entry for entry in self.entries_of(measure)}
        check_named("band", band, entries)
        return entries[band]

    def within(self, interval: tuple[float, float] | None) -> np.ndarray:
        """Find the times in a closed interval.

        Parameters
        ----------
        interval : (float, float) or None
            Seconds from the event. None is from the event on.

        Returns
        -------
        ndarray of int, shape (n_found,)
            Their indices in `times`.
        """
        return times_within(self.times, interval)

    def keeping(self, trials: np.ndarray, reason: str) -> "Spectra":
        """Keep only some trials.

        Parameters
        ----------
        trials : ndarray of int, shape (n_kept,)
            Their indices.
        reason : str
            Under which the others are counted in `dropped`.

        Returns
        -------
        Spectra
            A copy with those trials, in their first order.
        """
        trials = np.sort(trials)
        lost = Counter({reason: len(self.table["condition"]) - len(trials)})
        return replace(
            self,
            coefficients={item: values[trials] for item, values in self.coefficients.items()},
            table={name: column[trials] for name, column in self.table.items()},
            dropped=dict(Counter(self.dropped) + lost),
        )

    def without_faults(self) -> "Spectra":
        """Drop the trials in which a node is invalid. `decompose` has done so already.

        Returns
        -------
        Spectra
            A copy. A node that is invalid in over a quarter of the trials is NaN throughout, and costs none.
        """
        bad = np.zeros((len(self.table["condition"]), len(self.names)), bool)
        for values in self.coefficients.values():
            invalid = np.isnan(values).any(axis=2)
            # Times that no trial has, such as those too near the edge of an epoch, are no trial's fault.
            bad |= invalid[:, ~invalid.all(axis=(0, 2))].any(axis=1)
        usable = ~bad.all(axis=1)
        lost = bad[usable].mean(axis=0) > _MOST_BAD_TRIALS if usable.any() else np.zeros(bad.shape[1], bool)
        spectra = self.keeping(
            np.flatnonzero(usable & ~bad[:, ~lost].any(axis=1)), "a gap, an artifact or a bad channel"
        )
        for values in spectra.coefficients.values():
            values[..., lost] = np.nan
        return spectra

    def to_xarray(self, band: str, part: int = 0) -> xr.DataArray:
        """Give one band's coefficients with their labels.

        Parameters
        ----------
        band : str
            Its name.
        part : int, optional
            Which band of a cross-frequency entry, counted from 0.

        Returns
        -------
        xarray.DataArray of complex64
            Over ``trial, time, sample, source``.
        """
        entries = {entry.name: entry for entry in self.entries}
        check_named("band", band, entries)
        coords = trial_coords(self) | {"time": self.times, "source": self.names}
        return xr.DataArray(
            self.coefficients[entries[band].filters[part]], coords, ("trial", "time", "sample", "source")
        )


def trial_coords(spectra: Spectra) -> dict[str, Any]:
    return {name: ("trial", column) for name, column in spectra.table.items()}


def check_named(what: str, name: str, known: Collection[str]) -> None:
    if name not in known:
        raise InputError(f"there is no {what} called {name!r}.", suggest(name, known))


def times_within(times: np.ndarray, interval: tuple[float, float] | None) -> np.ndarray:
    """The indices of the times in a closed interval; without one, of those from the event on."""
    start, stop = interval or (min(0.0, times[-1]), times[-1])
    inside = np.flatnonzero((times >= start - 1e-6) & (times <= stop + 1e-6))
    if not len(inside):
        raise InputError(
            f"no time of the trials lies between {start:g} and {stop:g} s.",
            f"They run from {times[0]:g} to {times[-1]:g} s; change the interval, or --tmin and --tmax.",
        )
    return inside

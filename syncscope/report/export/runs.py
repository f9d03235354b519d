"""A run in other programs' formats."""

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from syncscope.core.edges import edge_ends
from syncscope.core.layout import Series
from syncscope.core.measures import MEASURES, chance_of
from syncscope.report.export.choice import Choice, NothingToExportError, measure_of, no_features
from syncscope.report.export.means import mean_over_edges
from syncscope.report.export.writing import edge_names, named, save_container, write_csv
from syncscope.storage.datasets import save_dataset
from syncscope.storage.run import READING_FIELDS, Run
from syncscope.trials.containers import mne_connectivity

_NETWORK = "network"
_FRAMES_A_READ = 50
_PAIR_HEADINGS = (
    "band", "time", "pair", "p", "coherence", "first_parcel", "second_parcel", "leader",
    "channel", "first_pattern", "second_pattern",
)  # fmt: skip


class RunExport:
    """One method a format. Each writes into the folder `out`, and gives the files."""

    def __init__(self, run: Run, choice: Choice) -> None:
        self._run, self._choice = run, choice
        layout = run.layout
        if "features" in choice.only and not layout.features:
            raise no_features()
        networks = [] if choice.means else [(_NETWORK, item.band) for item in layout.networks]
        keys = choice.among([series.key for series in layout.series] + networks)
        chosen = [series for series in layout.series if series.key in keys]
        self._series, self._averaged = chosen if choice.edges else [], chosen if choice.means else []
        self._networks = [band for name, band in keys if name == _NETWORK and choice.edges]
        self._features = [feature.name for feature in layout.features if choice.features]

    def csv(self, out: Path) -> Iterator[Path]:
        run, times = self._run, self._run.times.tolist()
        for series in self._series:
            headings: Sequence[str] = "time", "source", "target", "value", "p", "significant"
            yield write_csv(named(out, ".csv", *series.key), headings, _edge_rows(run, series))
        if self._choice.everything:
            markers = ((marker.time, marker.lsl_time, marker.text) for marker in run.markers)
            yield write_csv(out / "markers.csv", ("time", "lsl_time", "text"), markers)
        for band in self._networks:
            headings = "time", "source", "target", "value", "p", "significant", "p_global", "seconds"
            yield write_csv(named(out, ".csv", _NETWORK, band), headings, _network_rows(run, band))
        if self._networks:
            yield write_csv(out / "pairs.csv", _PAIR_HEADINGS, _pair_rows(run, self._networks))
        if self._features:
            readings = (
                (time, name, *(getattr(reading, part) for part in READING_FIELDS))
                for name in self._features
                for time, reading in zip(times, run.readings(name), strict=True)
            )
            yield write_csv(out / "features.csv", ("time", "feature", *READING_FIELDS), readings)
        if self._averaged:
            means = (
                (time, *series.key, mean, count)
                for series in self._averaged
                for time, mean, count in zip(times, *(part.tolist() for part in _means(run, series)), strict=True)
            )
            yield write_csv(out / "means.csv", ("time", "measure", "band", "value", "n_valid"), means)

    def netcdf(self, out: Path) -> Iterator[Path]:
        result = self._run.to_xarray(list(dict.fromkeys(series.measure for series in self._series)))
        if not self._choice.everything:
            result = self._thinned(result)
        save_dataset(result, out / "run.nc")
        yield out / "run.nc"

    def _thinned(self, whole: xr.Dataset) -> xr.Dataset:
        """A band that is chosen only for another measure is empty."""
        parts: dict[str, xr.DataArray] = {}
        measures = [series.measure for series in self._series]
        for name, variable in ((str(name), variable) for name, variable in whole.data_vars.items()):
            if "feature" in variable.dims:
                parts |= {name: variable} if self._features else {}
            elif "network_band" in variable.dims:
                parts |= {name: variable.sel(network_band=self._networks)} if self._networks else {}
            else:
                bands = [series.band for series in self._series if series.measure == measure_of(name, measures)]
                parts[name] = variable.sel({variable.dims[1]: bands})
        for measure in dict.fromkeys(series.measure for series in self._averaged):
            own = [series for series in self._averaged if series.measure == measure]
            axis = MEASURES[measure].bands.removesuffix("s") if measure in MEASURES else "band"
            coords = {"time": self._run.times, axis: [series.band for series in own]}
            means, counts = zip(*(_means(self._run, series) for series in own), strict=True)
            parts[f"{measure}_mean"] = xr.DataArray(np.transpose(means), coords, ("time", axis))
            parts[f"{measure}_n_valid"] = xr.DataArray(np.transpose(counts), coords, ("time", axis))
        markers = {name: whole[name] for name in ("marker_time", "marker_text")}
        aligned = xr.align(
            *parts.values(), join="outer", fill_value={name: False for name in parts if name.endswith("significant")}
        )
        return xr.Dataset(dict(zip(parts, aligned, strict=True)), markers, whole.attrs)

    def fif(self, out: Path) -> Iterator[Path]:
        """Each edge, mean or feature is a channel, and each frame a sample."""
        run = self._run
        self._refuse_named_networks()
        for series in self._series:
            names = edge_names(run.nodes, series.symmetry)
            yield self._save_raw(named(out, "_raw.fif", *series.key), names, run.edges(*series.key).T)
        if self._features:
            yield self._save_raw(
                out / "features_raw.fif", self._features, [run.feature(name) for name in self._features]
            )
        if self._averaged:
            names = [":".join(series.key) for series in self._averaged]
            yield self._save_raw(out / "means_raw.fif", names, [_means(run, series)[0] for series in self._averaged])

    def _save_raw(self, path: Path, names: list[str], values: Any) -> Path:
        import mne

        run = self._run
        raw = mne.io.RawArray(values, mne.create_info(names, 1 / run.layout.hop, "misc"), verbose="error")
        onsets = np.clip([marker.time - run.times[0] for marker in run.markers], 0, raw.times[-1])
        raw.set_annotations(mne.Annotations(onsets, 0, [marker.text for marker in run.markers]), verbose="error")
        raw.save(path, overwrite=True, verbose="error")
        return path

    def mne_connectivity(self, out: Path) -> Iterator[Path]:
        run = self._run
        self._refuse_named_networks()
        for series in self._series:
            if series.symmetry != "node":
                values = run.values(*series.key).reshape(len(run.times), -1).T.astype(float)
                container = mne_connectivity().TemporalConnectivity(
                    values, run.times, len(run.nodes), names=run.nodes, method=series.measure
                )
                yield save_container(container, named(out, "_conn.nc", *series.key))

    def _refuse_named_networks(self) -> None:
        if self._networks and self._choice.series:
            raise NothingToExportError("networks do not fit that format.", "Export them as csv or netcdf.")


def _means(run: Run, series: Series) -> tuple[np.ndarray, np.ndarray]:
    """For each frame, and how many edges went into it."""
    reads = (slice(start, start + _FRAMES_A_READ) for start in range(0, len(run.times), _FRAMES_A_READ))
    parts = [
        mean_over_edges(run.edges(*series.key, "values", frames), series.symmetry, chance_of(series.measure))
        for frames in reads
    ]
    return np.concatenate([means for means, _ in parts]), np.concatenate([counts for _, counts in parts])


def _edge_rows(run: Run, series: Series) -> Iterator[Sequence[Any]]:
    sources, targets = ([run.nodes[node] for node in ends] for ends in edge_ends(series.symmetry, len(run.nodes)))
    for start in range(0, len(run.times), _FRAMES_A_READ):
        frames = slice(start, start + _FRAMES_A_READ)
        parts = (run.edges(*series.key, part, frames) for part in ("values", "p", "significant"))
        for time, values, p, significant in zip(run.times[frames].tolist(), *parts, strict=True):
            yield from zip(itertools.repeat(time), sources, targets, values.tolist(), p.tolist(), significant.tolist())


def _network_rows(run: Run, band: str) -> Iterator[Sequence[Any]]:
    sources, targets = ([run.nodes[node] for node in ends] for ends in edge_ends("antisymmetric", len(run.nodes)))
    for network in run.networks(band):
        for source, target, value, p in zip(
            sources, targets, network.edges.tolist(), network.edge_p.tolist(), strict=True
        ):
            yield network.time, source, target, value, p, p <= network.alpha, network.p_global, network.seconds


def _pair_rows(run: Run, bands: Sequence[str]) -> Iterator[Sequence[Any]]:
    """Those of each band's last network, with a row for each channel of their patterns."""
    for network in filter(None, map(run.network, bands)):
        for number, pair in enumerate(network.pairs, 1):
            about = (
                network.band,
                network.time,
                number,
                pair.p,
                pair.coherence,
                *(pair.parcels or ("", "")),
                pair.leader or "",
            )
            for channel, weights in zip(run.layout.channels, pair.patterns.T.tolist(), strict=False):
                yield *about, channel, *weights

"""Results in other programs' formats."""

import csv
import itertools
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from syncscope.core.edges import edge_ends
from syncscope.core.errors import InputError
from syncscope.core.layout import Series
from syncscope.core.measures import MEASURES
from syncscope.core.skew import caution_among
from syncscope.report import stored_files
from syncscope.storage.datasets import load_dataset, notices_of, save_dataset
from syncscope.storage.folder import RESULTS_FILE
from syncscope.storage.run import READING_FIELDS, Run, load
from syncscope.trials.containers import mne_connectivity, to_mne

_FRAMES_A_READ = 50
_PAIR_HEADINGS = (
    "band", "time", "pair", "p", "coherence", "first_parcel", "second_parcel", "leader",
    "channel", "first_pattern", "second_pattern",
)  # fmt: skip


def export(path: Path, kind: str, out: Path) -> list[Path]:
    """Write into the folder `out`, and return the files."""
    written: list[Path] = []
    for file in stored_files(path):
        is_run = file.name == RESULTS_FILE
        stored = load(file) if is_run else load_dataset(file)
        if is_run and not len(stored.times):
            raise InputError(f"{path} holds no frames.", "Export a run that received data.")
        out.mkdir(parents=True, exist_ok=True)
        written += FORMATS[kind][0 if is_run else 1](stored, out)
        if caution := caution_among(stored.notices if isinstance(stored, Run) else notices_of(stored)):
            # Tables have no place for it, and it must not be lost with them.
            (note := out / "caution.txt").write_text(caution + "\n", encoding="utf-8")
            written += [note] * (note not in written)
    return written


def _run_csv(run: Run, out: Path) -> Iterator[Path]:
    for series in run.layout.series:
        yield _write_csv(
            _named(out, ".csv", *series.key),
            ("time", "source", "target", "value", "p", "significant"),
            _edge_rows(run, series),
        )
    yield _write_csv(
        out / "markers.csv", ("time", "lsl_time", "text"), ((m.time, m.lsl_time, m.text) for m in run.markers)
    )
    for band in (item.band for item in run.layout.networks):
        headings = "time", "source", "target", "value", "p", "significant", "p_global", "seconds"
        yield _write_csv(_named(out, ".csv", "network", band), headings, _network_rows(run, band))
    if run.layout.networks:
        yield _write_csv(out / "pairs.csv", _PAIR_HEADINGS, _pair_rows(run))
    if run.layout.features:
        rows = (
            (time, feature.name, *(getattr(reading, part) for part in READING_FIELDS))
            for feature in run.layout.features
            for time, reading in zip(run.times.tolist(), run.readings(feature.name), strict=True)
        )
        yield _write_csv(out / "features.csv", ("time", "feature", *READING_FIELDS), rows)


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


def _pair_rows(run: Run) -> Iterator[Sequence[Any]]:
    """Those of each band's last network, with a row for each channel of their patterns."""
    for network in filter(None, (run.network(item.band) for item in run.layout.networks)):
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


def _network_variables(run: Run) -> dict[str, xr.DataArray]:
    """Over the times at which any band was renewed; each band as it then stood."""
    bands = [item.band for item in run.layout.networks]
    times = sorted({network.time for band in bands for network in run.networks(band)})
    if not times:
        return {}
    networks, blank = (
        [[run.network(band, time) for band in bands] for time in times],
        np.full((len(run.nodes),) * 2, np.nan),
    )
    parts: dict[str, Any] = {
        "values": blank.astype(np.float32),
        "p": blank,
        "significant": blank > 0,
        "p_global": np.nan,
        "seconds": 0.0,
    }
    return {
        f"network_{part}": xr.DataArray(
            np.array([[getattr(network, part) if network else absent for network in row] for row in networks]),
            {"network_time": times, "network_band": bands},
            ("network_time", "network_band", "source", "target")[: 2 + np.ndim(absent)],
        )
        for part, absent in parts.items()
    }


def _run_netcdf(run: Run, out: Path) -> Iterator[Path]:
    variables = _network_variables(run)
    for measure in dict.fromkeys(series.measure for series in run.layout.series):
        own = [series for series in run.layout.series if series.measure == measure]
        axis = MEASURES[measure].bands.removesuffix("s") if measure in MEASURES else "band"
        dims = ("time", axis, "source", "target")[: 3 if own[0].symmetry == "node" else 4]
        for suffix, read in {
            "": run.values,
            **({"_p": run.p, "_significant": run.significant} if own[0].tested else {}),
        }.items():
            values = np.stack([read(*series.key) for series in own], axis=1)
            variables[measure + suffix] = xr.DataArray(values, {axis: [series.band for series in own]}, dims)
    if names := [feature.name for feature in run.layout.features]:
        for part in READING_FIELDS:
            variables[f"feature_{part}"] = xr.DataArray(
                [run.feature(name, part) for name in names], {"feature": names}, ("feature", "time")
            )
    coords: dict[str, Any] = {"time": run.times, "source": run.nodes, "target": run.nodes}
    coords |= {
        "marker_time": ("marker", [m.time for m in run.markers]),
        "marker_text": ("marker", np.array([m.text for m in run.markers], str)),
    }
    save_dataset(xr.Dataset(variables, coords, {"settings": run.settings.model_dump_json()}), out / "run.nc")
    yield out / "run.nc"


def _run_fif(run: Run, out: Path) -> Iterator[Path]:
    """Each edge or feature is a channel, and each frame a sample."""
    import mne

    tables = {
        _named(out, "_raw.fif", *series.key): (_edge_names(run.nodes, series.symmetry), run.edges(*series.key).T)
        for series in run.layout.series
    }
    if names := [feature.name for feature in run.layout.features]:
        tables[out / "features_raw.fif"] = names, np.array([run.feature(name) for name in names])
    markers = run.markers
    for path, (channels, values) in tables.items():
        raw = mne.io.RawArray(values, mne.create_info(channels, 1 / run.layout.hop, "misc"), verbose="error")
        onsets = np.clip([marker.time - run.times[0] for marker in markers], 0, raw.times[-1])
        raw.set_annotations(mne.Annotations(onsets, 0, [marker.text for marker in markers]), verbose="error")
        raw.save(path, overwrite=True, verbose="error")
        yield path


def _run_mne(run: Run, out: Path) -> Iterator[Path]:
    for series in run.layout.series:
        if series.symmetry != "node":
            values = run.values(*series.key).reshape(len(run.times), -1).T.astype(float)
            container = mne_connectivity().TemporalConnectivity(
                values, run.times, len(run.nodes), names=run.nodes, method=series.measure
            )
            yield _save_container(container, _named(out, "_conn.nc", *series.key))


def _study_csv(result: xr.Dataset, out: Path) -> Iterator[Path]:
    """One long table a variable, without the rows that have no value."""
    for name, variable in result.data_vars.items():
        labels = [variable[axis].values.tolist() for axis in variable.dims]
        cells = zip(itertools.product(*labels), variable.values.ravel().tolist(), strict=True)
        rows = ((*place, value) for place, value in cells if value == value)
        yield _write_csv(_named(out, ".csv", _kind(result), str(name)), (*map(str, variable.dims), "value"), rows)


def _study_netcdf(result: xr.Dataset, out: Path) -> Iterator[Path]:
    save_dataset(result, path := out / f"{_kind(result)}.nc")
    yield path


def _study_fif(result: xr.Dataset, out: Path) -> Iterator[Path]:
    """One evoked array a condition, with each edge as a channel."""
    import mne

    for measure in _trial_measures(result):
        times, nodes = result["time"].values, result["source"].values.tolist()
        rows, columns = edge_ends(MEASURES[measure].symmetry, len(nodes))
        rate = 1 / (times[1] - times[0]) if len(times) > 1 else 1.0
        info = mne.create_info(_edge_names(nodes, MEASURES[measure].symmetry), rate, "misc")
        for band in result[measure].dropna("band", how="all")["band"].values.tolist():
            evoked = []
            for condition, count, values in zip(
                result["condition"].values,
                result["n_trials"].values,
                result[measure].sel(band=band).values,
                strict=True,
            ):
                edges = values[:, rows, columns] if values.ndim == 3 else values
                evoked.append(
                    mne.EvokedArray(edges.T, info, 0, str(condition), int(count), verbose="error").shift_time(times[0])
                )
            mne.write_evokeds(path := _named(out, "_ave.fif", measure, band), evoked, overwrite=True, verbose="error")
            yield path


def _study_mne(result: xr.Dataset, out: Path) -> Iterator[Path]:
    for measure in _trial_measures(result):
        for condition in result["condition"].values.tolist() if "target" in result[measure].dims else ():
            yield _save_container(to_mne(result, measure, condition), _named(out, "_conn.nc", measure, condition))


FORMATS: dict[str, tuple[Callable[[Any, Path], Iterable[Path]], ...]] = {
    "csv": (_run_csv, _study_csv),
    "netcdf": (_run_netcdf, _study_netcdf),
    "fif": (_run_fif, _study_fif),
    "mne-connectivity": (_run_mne, _study_mne),
}


def _save_container(container: Any, path: Path) -> Path:
    with warnings.catch_warnings():
        # mne-connectivity chooses these features itself, and reads them back.
        warnings.filterwarnings("ignore", "You are writing invalid netcdf features")
        container.save(path)
    return path


def _trial_measures(result: xr.Dataset) -> list[str]:
    if _kind(result) == "group":
        raise InputError("a group's statistics do not fit that format.", "Export them as csv or netcdf.")
    return [name for name in MEASURES if name in result]


def _kind(result: xr.Dataset) -> str:
    return "group" if "people" in result.attrs else "trials"


def _edge_names(nodes: Sequence[str], symmetry: Any) -> list[str]:
    pairs = zip(*edge_ends(symmetry, len(nodes)), strict=True)
    return [
        nodes[i] if symmetry == "node" else f"{nodes[i]}{'>' if symmetry == 'directed' else '~'}{nodes[j]}"
        for i, j in pairs
    ]


def _named(out: Path, ending: str, *parts: str) -> Path:
    """A file name that any system accepts, and that no two names share."""
    safe = (
        re.sub(r"[^\w.+-]", lambda match: "".join(f"%{byte:02X}" for byte in match[0].encode(errors="replace")), part)
        for part in parts
    )
    return out / ("_".join(safe) + ending)


def _write_csv(path: Path, headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> Path:
    with path.open("w", newline="", encoding="utf-8-sig", errors="replace") as file:
        writer = csv.writer(file)
        writer.writerow(headings)
        writer.writerows([_cell(value) for value in row] for row in rows)
    return path


def _cell(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if isinstance(value, str):
        return f"'{value}" if value.lstrip()[:1] in ("=", "+", "-", "@") or value[:1] in ("\t", "\r") else value
    return (
        int(value)
        if isinstance(value, bool)
        else ""
        if value != value
        else f"{value:.9g}"
        if isinstance(value, float) and abs(value) < 100
        else value
    )

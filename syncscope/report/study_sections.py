"""The report's sections for the results of `trials` and `group`."""

import json

import numpy as np
import xarray as xr

from syncscope.core.layout import Layout
from syncscope.report import figures, methods
from syncscope.report.page import Page
from syncscope.settings import Settings
from syncscope.storage.datasets import notices_of, settings_of
from syncscope.trials.spectra import times_within

_MOST_CONDITIONS, _MOST_CLUSTERS, _MOST_ROWS = 3, 3, 12


def describe_trials(page: Page, result: xr.Dataset) -> None:
    settings, layout = settings_of(result), _layout(result)
    page.heading("Trials")
    page.paragraph(methods.of_trials(settings, result.attrs["version"]))
    _notices(page, result)
    page.table(("condition", "trials"), zip(result["condition"].values, result["n_trials"].values, strict=True))
    if dropped := json.loads(result.attrs["dropped"]):
        page.table(("dropped for", "trials"), dropped.items())
    first = result[settings.measures[0]]
    if (
        lost := first["source"]
        .values[first.isnull().all([axis for axis in first.dims if axis != "source"]).values]
        .tolist()
    ):
        page.paragraph(
            f"Without values, because they were bad in many trials or masked: {', '.join(lost)}.", caution=True
        )
    for measure in settings.measures:
        page.heading(measure, 3)
        _measure(page, result, measure, settings, layout)
    if "split_p" in result:
        page.heading("Optimal-phase split", 3)
        parts = (result[f"split_{part}"].values.tolist() for part in ("near", "far", "p"))
        page.table(
            ("feature", "correct near the optimal lag", "far from it", "p"),
            zip(result["feature"].values, *parts, strict=True),
        )


def _notices(page: Page, result: xr.Dataset) -> None:
    for notice in notices_of(result):
        page.paragraph(notice, caution=True)


def describe_group(page: Page, result: xr.Dataset) -> None:
    settings, people = settings_of(result), json.loads(result.attrs["people"])
    page.heading("Group")
    page.paragraph(methods.of_group(settings, result.attrs["version"], len(people)))
    _notices(page, result)
    page.paragraph(f"People: {', '.join(people)}.")
    for measure in settings.measures:
        for test, describe in (
            ("cluster", _clusters),
            ("wilcoxon", _densities),
            ("systems", _systems),
            ("homologous", _homologous),
            ("interactions", _interactions),
        ):
            prefix = f"{measure}_{test}_"
            if names := {
                str(name): str(name).removeprefix(prefix) for name in result.data_vars if str(name).startswith(prefix)
            }:
                page.heading(f"{measure}: {test}", 3)
                describe(page, result[list(names)].rename(names), result, settings.alpha)
    if "modes_weight" in result:
        page.heading("Amplitude against phase coupling", 3)
        for band in result["band"].values[:: -(-result.sizes["band"] // 4)]:
            figure, axes = figures.row_of_plots(2)
            for own, mode in zip(axes, result["mode"].values, strict=True):
                figures.show_network(
                    own,
                    _layout(result),
                    result["modes_weight"].sel(band=band, mode=mode).values.clip(0),
                    f"{band}: {mode}",
                )
            page.figure(figure, "The heaviest edges of each component")


def _layout(result: xr.Dataset) -> Layout:
    regions = {
        str(name): tuple(np.flatnonzero(row).tolist())
        for name, row in zip(result["region"].values, result["in_region"].values, strict=True)
    }
    nodes = tuple(result["source"].values.tolist())
    return Layout(
        nodes, (), 0, 0, (), space=result.attrs["space"], positions=result["position"].values, regions=regions
    )


def _over_edges(values: xr.DataArray) -> xr.DataArray:
    return values.mean([axis for axis in ("source", "target") if axis in values.dims])


def _measure(page: Page, result: xr.Dataset, measure: str, settings: Settings, layout: Layout) -> None:
    values = result[measure].dropna("band", how="all")
    if not values.size:
        page.paragraph("No valid values.", caution=True)
        return
    times, bands, inside = (
        values["time"].values,
        values["band"].values.tolist(),
        times_within(values["time"].values, settings.interval),
    )
    shown = result.get(f"{measure}_change", values).sel(band=bands)
    maps = {str(name): shown.sel(condition=name) for name in values["condition"].values[:_MOST_CONDITIONS]}
    if settings.contrast:
        maps = dict(list(maps.items())[:2]) | {
            " less ".join(settings.contrast): result[f"{measure}_contrast"].sel(band=bands)
        }
    figure, axes = figures.row_of_plots(len(maps), 2.9)
    for own, (name, item) in zip(axes, maps.items(), strict=True):
        figures.show_over_bands(own, times, bands, _over_edges(item).values, name)
    page.paragraph(f"The mean over edges{', less the baseline' if settings.baseline else ''}, by band and time.")
    page.figure(figure, f"{measure} by band and time")

    name, focus = list(maps.items())[-1]
    average = focus.isel(time=inside).mean("time")
    band = bands[int(np.argmax([np.fmax.reduce(np.abs(item), axis=None, initial=0) for item in average.values]))]
    figure, axes = figures.row_of_plots(3 if "target" in values.dims else 2)
    figures.show_matrix(axes[0], layout, average.sel(band=band).values, f"{name}, {band}")
    if "target" in values.dims:
        figures.show_network(axes[1], layout, average.sel(band=band).values, "largest edges, untested")
    courses = {
        str(item): _over_edges(values.sel(band=band, condition=item)).values for item in values["condition"].values
    }
    figures.show_courses(axes[-1], times, courses, f"mean over edges, {band}")
    page.figure(figure, f"Matrix, network and time course of {measure}")
    tests = [str(name) for name in result.data_vars if str(name).startswith(f"{measure}_p_")]
    if tests:
        page.table(
            ("test", f"cells with p ≤ {settings.alpha:g}", "smallest p", "where"),
            (_test_row(result[name], settings.alpha) for name in tests),
        )


def _test_row(p: xr.DataArray, alpha: float) -> tuple[str, int, float, str]:
    place = np.unravel_index(np.argmin(np.nan_to_num(p.values, nan=2)), p.shape)
    where = ", ".join(
        f"{p[axis].values[k]:.2f} s" if axis == "time" else str(p[axis].values[k])
        for axis, k in zip(p.dims, place, strict=True)
    )
    count = int((p <= alpha * (1 + 1e-6)).sum())
    return str(p.name).partition("_p_")[2].replace("_", "-"), count, float(p.values[place]), where if count else "–"


def _clusters(page: Page, own: xr.Dataset, result: xr.Dataset, alpha: float) -> None:
    rows = list(
        zip(range(1, _MOST_ROWS), *(own[part].values.tolist() for part in ("size", "mass", "mass_p")), strict=False)
    )
    if not rows:
        page.paragraph("No cluster formed.")
        return
    page.table(("cluster", "cells", "sum of t", "p"), rows)
    for number, _, mass, _ in [row for row in rows if row[3] <= alpha][:_MOST_CLUSTERS]:
        cells = own["number"] == number
        figure, axes = figures.row_of_plots(2)
        figures.show_over_bands(
            axes[0],
            own["time"].values,
            own["band"].values.tolist(),
            _over_edges(cells).values,
            f"cluster {number}: share of edges",
        )
        extent = np.sign(mass) * cells.sum(("band", "time")).values
        (figures.show_network if extent.ndim == 2 else figures.show_matrix)(
            axes[1], _layout(result), extent, "its most frequent members"
        )
        page.figure(figure, f"Cluster {number}")


def _densities(page: Page, own: xr.Dataset, result: xr.Dataset, alpha: float) -> None:
    figure, axes = figures.row_of_plots(3)
    for plot, (part, title) in zip(
        axes, (("k_plus", "K+, the share of edges that rise"), ("k_minus", "K−, that fall")), strict=False
    ):
        figures.show_over_bands(plot, own["time"].values, own["band"].values.tolist(), own[part].values, title)
    extent = own["sign"].sum(("band", "time")).values
    (figures.show_network if extent.ndim == 2 else figures.show_matrix)(
        axes[2], _layout(result), extent, "most often significant"
    )
    page.figure(figure, "Connection density by band and time")


def _systems(page: Page, own: xr.Dataset, result: xr.Dataset, alpha: float) -> None:
    cells = [cell for cell in np.argwhere(own["p"].values <= alpha) if cell[1] <= cell[2]]
    cells.sort(key=lambda cell: -own["density"].values[*cell])
    rows = [
        (
            *(own[axis].values[k] for axis, k in zip(own["p"].dims, cell, strict=True)),
            float(own["density"].values[*cell]),
            float(own["p"].values[*cell]),
        )
        for cell in cells[:_MOST_ROWS]
    ]
    page.table(("band", "system", "with", "density", "p, uncorrected"), rows) if rows else page.paragraph(
        "No pair of systems is denser than chance."
    )


def _homologous(page: Page, own: xr.Dataset, result: xr.Dataset, alpha: float) -> None:
    means = own["z"].mean(("person", "pair")).values.tolist()
    page.table(
        ("band", "mean z of homologous pairs", "p, uncorrected"),
        zip(own["band"].values, means, own["overall_p"].values.tolist(), strict=True),
    )


def _interactions(page: Page, own: xr.Dataset, result: xr.Dataset, alpha: float) -> None:
    parts = ("group", "people", "who", "frequencies", "from", "to", "p")
    page.table(parts, list(zip(*(own[part].values.tolist() for part in parts), strict=True))[: 4 * _MOST_ROWS])

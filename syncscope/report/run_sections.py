"""The report's sections for a run."""

from collections import Counter

import numpy as np
from matplotlib.colors import ListedColormap

from syncscope.core.edges import to_matrix
from syncscope.core.events import Marker, Quality
from syncscope.core.layout import Series
from syncscope.report import figures, methods
from syncscope.report.network_sections import describe_networks
from syncscope.report.page import Page
from syncscope.storage.run import Run

_MOST_SERIES, _MOST_CONDITIONS, _MOST_POINTS = 18, 3, 1500
_VALUES_A_READ = 4_000_000


def describe_run(page: Page, run: Run) -> None:
    layout, markers = run.layout, run.markers
    page.paragraph(
        f"{len(run.times) * layout.hop:.1f} s at {layout.sfreq:g} Hz; {len(layout.channels)} channels, "
        f"{len(layout.nodes)} nodes, {len(markers)} markers. Thresholds: {layout.family}."
    )
    describe_networks(page, run)
    if run.notices:
        page.heading("Notes")
    for notice in run.notices:
        page.paragraph(notice, caution=True)
    page.heading("Methods")
    page.paragraph(methods.of_run(run.settings, run.version, layout))
    if not len(run.times):
        return
    _quality(page, run)
    conditions = [text for text, _ in Counter(marker.text for marker in markers).most_common(_MOST_CONDITIONS)]
    shown = layout.series[:: -(-len(layout.series) // _MOST_SERIES)]
    page.heading("Single windows")
    if len(shown) < len(layout.series):
        page.paragraph(f"{len(shown)} of the {len(layout.series)} series are shown; `syncscope export` gives them all.")
    if len(conditions) > 1:
        page.paragraph(
            "A condition lasts from its marker to the next marker, and counts the windows that lie wholly within that. "
            "Differences between conditions are descriptions, not tests."
        )
    for series in shown:
        _series(page, run, series, markers, sorted(conditions))
    if layout.features:
        _features(page, run, markers)
    if markers:
        page.heading("Markers")
        page.table(("text", "count"), Counter(marker.text for marker in markers).most_common(30))


def _quality(page: Page, run: Run) -> None:
    page.heading("Signal quality")
    quality, channels = run.quality, run.layout.channels
    grades = np.where(quality & Quality.unusable(), 2, quality > 0)
    figure, (axes,) = figures.row_of_plots(1, min(4.5, 1.4 + 0.12 * len(channels)))
    worst = np.maximum.reduceat(grades, np.arange(0, len(grades), -(-len(grades) // _MOST_POINTS)))
    colours = ListedColormap(["#d9f0e1", "#f2b53c", "#cc2020"])
    axes.imshow(
        worst.T,
        colours,
        vmin=0,
        vmax=2,
        aspect="auto",
        interpolation="nearest",
        extent=(0, run.times[-1], len(channels) - 0.5, -0.5),
    )
    every = -(-len(channels) // 32)
    axes.set_yticks(range(len(channels))[::every], [name[:18] for name in channels[::every]], fontsize=7)
    axes.set(xlabel="s", title="green: good; amber: flagged but used; red: invalid")
    page.figure(figure, "Each channel's quality over time")
    shares = (grades > 0).mean(axis=0)
    rows = [
        (
            channels[k],
            f"{(grades[:, k] == 2).mean():.1%}",
            f"{(grades[:, k] == 1).mean():.1%}",
            Quality(int(np.bitwise_or.reduce(quality[:, k]))).words,
        )
        for k in np.argsort(-shares, kind="stable")[:6]
        if shares[k]
    ]
    if rows:
        page.table(("worst channels", "invalid", "flagged", "faults"), rows)


def _series(page: Page, run: Run, series: Series, markers: list[Marker], conditions: list[str]) -> None:
    groups = np.array(
        [np.ones(len(run.times), bool), *(_during(run, series, markers, text) for text in conditions)], np.float32
    )
    totals, counts, hits, course = 0.0, 0.0, 0, []
    step = max(1, _VALUES_A_READ // len(run.nodes) ** 2)
    for start in range(0, len(run.times), step):
        rows = slice(start, start + step)
        values = run.edges(*series.key, frames=rows)
        known = ~np.isnan(values)
        totals, counts = totals + groups[:, rows] @ np.nan_to_num(values), counts + groups[:, rows] @ known
        hits = hits + run.edges(*series.key, "significant", rows).sum(axis=0)
        course.append(np.nansum(values, axis=1) / np.where(known.any(axis=1), known.sum(axis=1), np.nan))
    means = to_matrix(
        np.asarray(totals / np.where(counts, counts, np.nan), np.float32), series.symmetry, len(run.nodes), signed=True
    )
    page.heading(f"{series.measure}/{series.band}", 3)
    if series.notice:
        page.paragraph(series.notice, caution=True)
    figure, axes = figures.row_of_plots(2 if series.symmetry == "node" else 3)
    figures.show_matrix(axes[0], run.layout, means[0], "mean over the run")
    if series.symmetry != "node":
        weights = (
            to_matrix(np.asarray(hits, np.float32), series.symmetry, len(run.nodes)) if series.tested else means[0]
        )
        figures.show_network(axes[1], run.layout, weights, "most often significant" if series.tested else "strongest")
    mean = np.concatenate(course)
    every = -(-len(run.times) // _MOST_POINTS)
    figures.show_courses(
        axes[-1],
        run.times[::every],
        {"nodes" if series.symmetry == "node" else "edges": mean[::every]},
        "the mean over time",
    )
    _mark(axes[-1], markers)
    page.figure(figure, f"Matrix, network and time course of {series.measure}/{series.band}")
    usable = [k for k in range(len(conditions)) if groups[k + 1].any()]
    if len(usable) > 1:
        pairs = [(later, earlier) for place, later in enumerate(usable) for earlier in usable[:place]]
        figure, axes = figures.row_of_plots(max(2, len(pairs)), 3.3)
        for own, (later, earlier) in zip(axes, pairs, strict=False):
            figures.show_matrix(
                own,
                run.layout,
                means[later + 1] - means[earlier + 1],
                f"{conditions[later][:18]} less {conditions[earlier][:18]}",
            )
        for unused in axes[len(pairs) :]:
            unused.set_axis_off()
        page.figure(figure, "Differences between marked conditions")


def _during(run: Run, series: Series, markers: list[Marker], text: str) -> np.ndarray:
    """The frames whose window lies wholly between a marker of this text and the next marker."""
    ordered = sorted(markers, key=lambda marker: marker.time)
    times, end = [marker.time for marker in ordered], run.times - series.filter_delay
    first, last = (np.searchsorted(times, edge, "right") for edge in (end - series.window, end))
    return (first == last) & np.array([False, *(marker.text == text for marker in ordered)])[last]


def _features(page: Page, run: Run, markers: list[Marker]) -> None:
    page.heading("Features")
    rows = []
    for feature in run.layout.features:
        values, alarms = run.feature(feature.name), run.alarms(feature.name)
        figure, (axes,) = figures.row_of_plots(1, 2.4)
        target = {"reward target": run.feature(feature.name, "target")} if feature.rule else {}
        figures.show_courses(axes, run.times, {"value": values, **target}, f"{feature.name} (red: alarm)")
        axes.fill_between(
            run.times,
            0,
            1,
            run.feature(feature.name, "evidence") >= 1,
            color="#cc2020",
            alpha=0.12,
            transform=axes.get_xaxis_transform(),
        )
        _mark(axes, markers)
        page.figure(figure, f"Time course of {feature.name}")
        if feature.notice:
            page.paragraph(feature.notice, caution=True)
        rewarded = f"{run.feature(feature.name, 'reward').mean():.0%}" if feature.rule else "–"
        rows.append((feature.name, feature.definition, f"{np.isfinite(values).mean():.0%}", len(alarms), rewarded))
    page.table(("feature", "definition", "valid", "alarms", "rewarded"), rows)


def _mark(axes: figures.Axes, markers: list[Marker]) -> None:
    for marker in markers if len(markers) <= 60 else ():
        axes.axvline(marker.time, color="#a9adb5", linewidth=0.5, zorder=0)

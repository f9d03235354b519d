"""The report of a run: the finding first, then what it rests on."""

from collections import Counter

import numpy as np

from syncscope.core.errors import InputError
from syncscope.core.phrases import counted
from syncscope.plots import new_figure
from syncscope.plots.means import layout_with_units, mean_power, power_bands
from syncscope.plots.power import POWER_MEANING, by_unit, draw_power
from syncscope.report.blink_section import describe_blinks
from syncscope.report.comparison_sections import describe_change
from syncscope.report.methods import listed
from syncscope.report.network_sections import describe_networks, state_network
from syncscope.report.page import PANEL, Page
from syncscope.report.quality_section import describe_quality
from syncscope.report.run_methods import of_run
from syncscope.report.window_sections import describe_features, describe_series
from syncscope.storage.run import Run

_MOST_POWER_BANDS, _MOST_STATED_FEATURES, _MOST_MARKERS = 6, 3, 30


def describe_run(page: Page, run: Run) -> None:
    layout, markers = run.layout, run.markers
    if len(run.times):
        if layout.gives_change:
            describe_change(page, run)
        _findings(page, run)
    else:
        page.finding("The run ended before its first frame.")
    page.paragraph(
        f"{len(run.times) * layout.hop:.1f} s at {layout.sfreq:g} Hz; {layout.summary}; "
        f"{counted(len(markers), 'marker')}."
    )
    if len(run.times):
        describe_quality(page, run)
        describe_blinks(page, layout)
        describe_networks(page, run)
        if layout.features:
            describe_features(page, run)
        _power(page, run)
    page.heading("Methods")
    page.paragraph(of_run(run))
    if run.notices:
        page.heading("Notes")
    for notice in run.notices:
        page.paragraph(notice, caution=True)
    if len(run.times):
        describe_series(page, run)
    if markers:
        page.heading("Markers")
        page.table(("text", "count"), Counter(marker.text for marker in markers).most_common(_MOST_MARKERS))


def _findings(page: Page, run: Run) -> None:
    has_verdict = state_network(page, run)
    for feature in run.layout.features[:_MOST_STATED_FEATURES]:
        page.finding(_of_feature(run, feature.name, rewarded=bool(feature.rule)))
    if not (has_verdict or run.layout.gives_change):
        _state_windows(page, run)


def _of_feature(run: Run, name: str, *, rewarded: bool) -> str:
    values = run.feature(name)
    if np.isnan(values).all():
        return f"The feature {name} had no valid value."
    facts = [f"The feature {name} had a mean of {np.nanmean(values):.3g}"]
    if np.isfinite(run.feature(name, "p")).any():
        facts.append(f"raised {counted(len(run.alarms(name)), 'alarm')}")
    if rewarded:
        facts.append(f"earned a reward in {run.feature(name, 'reward').mean():.0%} of the frames")
    return listed(facts) + "."


def _state_windows(page: Page, run: Run) -> None:
    layout = run.layout
    tested = {series: run.density(*series.key) for series in layout.series}
    shares = {series: (own > 0).sum() / known for series, own in tested.items() if (known := np.isfinite(own).sum())}
    if not shares:
        page.finding("No edge was tested in single windows, so their values are descriptions only.")
        return
    # A measure that mixing fools would nearly always come first.
    series = max(shares, key=lambda item: (not item.notice, shares[item]))
    chance = "" if layout.correction == "none" else f", where chance allows {100 * layout.alpha:g}% on average"
    page.finding(
        f"In single windows, {series.measure} in {series.band} had a significant edge {shares[series]:.0%} of the "
        f"time{chance}. That describes the run, and is no test of it as a whole."
    )
    if series.notice:
        page.paragraph(series.notice, caution=True)


def _power(page: Page, run: Run) -> None:
    bands = power_bands(run)
    if not (bands := bands[:: max(1, -(-len(bands) // _MOST_POWER_BANDS))]):
        return
    try:
        powers = mean_power(run, bands)
    except InputError as error:
        page.paragraph(f"There is no map of power: {error.cause}")
        return
    if np.isnan(powers).all():
        return
    page.heading("Power")
    maps = [(*kind, *own) for kind in by_unit(layout_with_units(run)) for own in zip(bands, powers, strict=True)]
    most, size = (2, (5.4, 3.6)) if run.layout.space == "source" else (3, PANEL)
    figure, axes = new_figure(min(len(maps), most), -(-len(maps) // most), size=size)
    for own, (nodes, layout, band, power) in zip(axes, maps, strict=False):
        draw_power(own, layout, power[nodes], title=band)
    for unused in axes[len(maps) :]:
        unused.set_axis_off()
    caption = f"The mean over the run's valid data, with a scale for each map. {POWER_MEANING}"
    caption += " A beamformer's unit gain favours deep parcels." * (run.settings.source == "lcmv")
    page.figure(figure, "Maps of each band's power", name="power", caption=caption)

"""Runs that could give no results, refused before they start."""

import math
from pathlib import Path

from syncscope.core.errors import InputError
from syncscope.core.layout import Layout
from syncscope.pipeline import Pipeline
from syncscope.pipeline.feature_definitions import Combination, parse_features
from syncscope.pipeline.inhibits import watched_features
from syncscope.pipeline.sham import Sham
from syncscope.preprocessing.skew_check import SEARCH_SECONDS
from syncscope.settings import Settings
from syncscope.stream.input import Input


def check_files(settings: Settings) -> None:
    """Refuse now what would otherwise fail only once the stream is there, with the person waiting."""
    for name in ("calibration", "ica", "forward", "subject", "skew"):
        if (
            isinstance(path := getattr(settings, name), str | Path)
            and path not in ("auto", "off")
            and not Path(path).exists()
        ):
            raise InputError(f"{path} does not exist.", f"Check the path that is given as --{name}.")
    if settings.horizon == "all":
        raise InputError("--horizon all is for recordings, and a stream has no end.", "Give the horizon in seconds.")
    if settings.sham:
        Sham(settings)


def check_length(source: Input, layout: Layout, settings: Settings) -> None:
    assert source.header
    if not source.live:
        _refuse_short(source.header.name, "recording", source.n_samples / layout.sfreq, layout, settings)
        _refuse_short("--duration", "--duration", settings.duration or math.inf, layout, settings)
    if settings.blocks:
        _refuse_short("the protocol", "--block", sum(block.seconds for block in settings.blocks), layout, settings)


def check_levels(present: Pipeline, wanted: Pipeline) -> None:
    """A fixed level of power would be always or never passed in another unit."""
    settings = wanted.settings
    if (present.layout.units[:1], present.settings.source) == (wanted.layout.units[:1], settings.source):
        return
    powers: list[str] = []
    for name, item in parse_features(settings, wanted.layout.sfreq, "the run").items():
        if isinstance(item, Combination):
            count = (item.first in powers) + (item.second in powers)
            # The ratio of two powers has no unit.
            powers += [name] if count and (count, item.operator) != (2, "/") else []
        elif item.plan.measure.name == "power":
            powers.append(name)
    levelled = watched_features(settings.inhibits, list(settings.features))
    levelled |= {name for name, rule in settings.rewards.items() if "threshold" in rule.lower()}
    if unfit := [name for name in powers if name in levelled]:
        raise InputError(
            f"feature {unfit[0]} would get another unit, and its fixed level would no longer fit.",
            "Start a new run with a level in that unit, or use a z, percentile or staircase rule.",
        )


def _refuse_short(what: str, kind: str, seconds: float, layout: Layout, settings: Settings) -> None:
    """Every measure must get a value, in one band at least."""
    ordered = sorted(layout.series, key=lambda series: -series.window - series.filter_length)
    quickest = {series.measure: series for series in ordered}
    slowest = max(quickest.values(), key=lambda series: series.window + series.filter_length)
    if seconds < max(slowest.window + slowest.filter_length, layout.hop):
        room = math.floor(10 * (seconds - slowest.filter_length - layout.hop)) / 10
        raise InputError(
            f"{what} is {seconds:.3g} s long, shorter than one window of {slowest.measure} "
            f"({slowest.window:.3g} s, after {slowest.filter_length:.2g} s for the filter to settle).",
            f"Use a longer {kind}{f', or --window {room:g}' if room >= 0.3 else ''}.",
        )
    if (
        isinstance(settings.calibration, float)
        and seconds + layout.hop / 2 < settings.calibration
        and (settings.source or settings.rewards or settings.needs_calibration)
    ):
        raise InputError(
            f"{what} is {seconds:.3g} s long, and would end during the calibration of {settings.calibration:g} s.",
            "Give a shorter --calibration, or another recording to calibrate on.",
        )
    if settings.skew == "auto" and seconds < SEARCH_SECONDS and not isinstance(settings.calibration, Path):
        raise InputError(
            f"{what} is {seconds:.3g} s long, and --skew auto takes {SEARCH_SECONDS:g} s to estimate the delays.",
            "Save the output of `syncscope info --json` for a recording from this amplifier, and give that as --skew.",
        )

"""The report's section on a run's features: each one's course, and its blocks."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from syncscope.core.phrases import counted
from syncscope.core.protocol import PAUSE_MARKER
from syncscope.plots import draw_course, new_figure
from syncscope.plots.figure import ABSENT, FAINT, INK
from syncscope.plots.names import short
from syncscope.plots.results import caution_of
from syncscope.report.feature_record import FeatureRecord, Tally
from syncscope.report.meanings import differences
from syncscope.report.methods import listed
from syncscope.report.page import WIDTH, Page

_FEEDBACK_SHADE, _REST_SHADE = "#dff2e6", "#eef0f3"
_LETTERS_ACROSS = 170


def number(value: float) -> str:
    return "–" if math.isnan(value) else f"{value:#.3g}"


def z_score(value: float) -> str:
    return "–" if math.isnan(value) else f"{round(value, 2) + 0.0:.2f}"


def share(value: float) -> str:
    return "–" if math.isnan(value) else f"{value:.0%}"


def feature_finding(record: FeatureRecord) -> str:
    fed, rest = record.in_feedback(), record.without_feedback()
    means = [(fed.mean, " during feedback" * record.has_blocks), (rest.mean, " in the blocks without feedback")]
    if not (known := [f"{mean:.3g}{where}" for mean, where in means if not math.isnan(mean)]):
        return f"The feature {record.name} had no valid value."
    facts = [f"{'The true' if record.sham else 'The'} feature {record.name} had a mean of {known[0]}"]
    facts[0] += f" (against {known[1]})" if len(known) > 1 else ""
    if np.isfinite(record.read("p")).any():
        facts.append(f"raised {counted(_alarms(record), 'alarm')}")
    frames = "the frames with feedback" if not record.fed_back.all() else "the frames"
    if not math.isnan(fed.rewarded):
        facts.append(f"{'would have earned' if record.sham else 'earned'} a reward in {fed.rewarded:.0%} of {frames}")
    text = listed(facts) + "."
    if record.sham:
        rewards = "" if math.isnan(fed.sent_rewarded) else f", with a reward in {fed.sent_rewarded:.0%} of them"
        text += f" What was sent was sham{rewards}."
    if len(record.meanings) > 1:
        text += f" The means and shares are only of the frames with {_kind(record, record.main)}."
    return text


def describe_features(page: Page, records: Sequence[FeatureRecord]) -> None:
    page.heading("Features")
    sham = records[0].sham
    rows = []
    for record in records:
        fed, valid = record.in_feedback(), float(np.isfinite(record.read("value")).mean())
        rewarded = (share(fed.rewarded), share(fed.sent_rewarded))[: 1 + sham]
        rows.append((record.name, record.feature.definition, share(valid), _alarms(record), *rewarded))
    page.table(("feature", "definition", "valid", "alarms", *_reward_headings(sham)), rows)
    page.paragraph(_about_the_numbers(records))
    for record in records:
        page.heading(record.name, 3)
        _draw(page, record)
        if record.feature.notice:
            page.paragraph(record.feature.notice, caution=True)
        if record.has_blocks or len(record.meanings) > 1:
            _list_blocks(page, record)


def tally_headings(*, sham: bool) -> tuple[str, ...]:
    means = ("true mean", "true z") if sham else ("mean", "z")
    return ("seconds", "valid", "inhibited", *means, *_reward_headings(sham))


def tally_cells(tally: Tally, *, sham: bool) -> tuple[str, ...]:
    frames = f"{tally.seconds:.0f}", share(tally.valid), share(tally.inhibited)
    cells = *frames, number(tally.mean), z_score(tally.z), share(tally.rewarded)
    return (*cells, share(tally.sent_rewarded)) if sham else cells


def _reward_headings(sham: bool) -> tuple[str, ...]:
    return ("would have been rewarded", "rewarded as sent") if sham else ("rewarded",)


def _about_the_numbers(records: Sequence[FeatureRecord]) -> str:
    first = records[0]
    actions = {control.action for part in first.run.parts for control in part.controls}
    delay = max(record.feature.delay for record in records)
    sentences = (
        ("A rewarded share is of the frames in which feedback was given, so it never counts rest or a pause.", True),
        ("Inhibited frames count as unrewarded, so more of them lower the share.", first.run.settings.inhibits),
        (
            "A reward lasts one frame and is followed by a refractory time, which keeps the share small.",
            first.run.settings.refractory,
        ),
        (f"A block's first values still reach into the block before, as they lag by {delay:.1f} s.", first.has_blocks),
        (
            "z is in standard deviations of the calibration, and is given where most frames came after it.",
            first.has_blocks,
        ),
        ("The calibration was started afresh, so z has another scale after that.", "recalibrate" in actions),
        ("Under sham, the true values are this person's, and what was sent came from an earlier run.", first.sham),
    )
    return " ".join(text for text, wanted in sentences if wanted)


def _alarms(record: FeatureRecord) -> int:
    return sum(len(part.alarms(record.name)) for part in record.run.parts)


def _kind(record: FeatureRecord, kind: int) -> str:
    return listed([f"{name} {record.meanings[kind].get(name, 'off')}" for name in differences(record.meanings)])


def _list_blocks(page: Page, record: FeatureRecord) -> None:
    sham, changed = record.sham, len(record.meanings) > 1
    headings = "", "block", "feedback", "from (s)", "to (s)", *tally_headings(sham=sham)
    rows = [
        (
            item.number,
            item.block.name or "–",
            "yes" if item.block.feedback else "no",
            f"{item.start:.1f}",
            f"{item.end:.1f}",
            *tally_cells(item.tally, sham=sham),
            *([number(item.tally.sent_mean)] if sham else []),
            *([_kind(record, item.kind)] if changed else []),
        )
        for item in record.by_block()
    ]
    page.table((*headings, *["mean as sent"] * sham, *["settings"] * changed), rows)


def _draw(page: Page, record: FeatureRecord) -> None:
    figure, (axes,) = new_figure(size=(WIDTH, 2.7))
    feature, alarm = record.feature, record.read("evidence") >= 1
    courses = {f"{record.name}, true" if record.sham else record.name: record.read("value")}
    if feature.rule:
        courses[f"target of {record.name}"] = np.where(record.fed_back, record.read("target"), np.nan)
    if record.sham:
        courses["sent (sham)"] = np.where(record.fed_back, record.read("value", sham=True), np.nan)
    told = {PAUSE_MARKER, *(block.name for block in record.blocks)} if record.has_blocks else set()
    skewed = record.run.parts[-1].layout.features[record.run.layout.feature_index(record.name)].notice
    draw_course(
        axes,
        record.times,
        courses if len(courses) > 1 else courses[record.name],
        label=feature.definition,
        significant=alarm,
        title=record.name + " (bar: alarm)" * bool(alarm.any()) + caution_of(skewed, marked=bool(alarm.any())),
        markers=[marker for part in record.run.parts for marker in part.markers if marker.text not in told],
    )
    captions = _shade(axes, record)
    for row in np.flatnonzero(np.diff(record.kinds)):
        axes.axvline(record.times[row], color=INK, linewidth=1, linestyle="--")
    captions += ["Across a dashed line, the settings differ."] * (len(record.meanings) > 1)
    page.figure(figure, f"Time course of {record.name}", name=f"feature {record.name}", caption=" ".join(captions))


def _shade(axes: Axes, record: FeatureRecord) -> list[str]:
    """Returns the sentences that explain it."""
    pauses = [pause for block in record.blocks for pause in block.pauses]
    for pause in pauses:
        axes.axvspan(*pause, facecolor="white", edgecolor=ABSENT, hatch="///", linewidth=0, zorder=-1)
    for block in record.blocks if record.has_blocks else ():
        shade = _FEEDBACK_SHADE if block.feedback else _REST_SHADE
        axes.axvspan(block.start, block.end, facecolor=shade, edgecolor="white", zorder=-2)
        if (room := int(_LETTERS_ACROSS * (block.end - block.start) / record.blocks[-1].end)) >= len(block.name[:8]):
            place, along = (block.start + block.end) / 2, axes.get_xaxis_transform()
            axes.text(place, 1, short(block.name, room), transform=along, ha="center", va="bottom", size=8, color=FAINT)
    if record.has_blocks:
        axes.set_title(axes.get_title(), pad=16)
    keys = {"Green blocks have feedback, and grey ones have none.": record.has_blocks, "Pauses are hatched.": pauses}
    return [text for text, drawn in keys.items() if drawn]

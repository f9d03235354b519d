"""The summary that is printed when a run ends."""

import numpy as np
from rich.console import Console
from rich.text import Text

from syncscope.core.events import Quality
from syncscope.display import phrases
from syncscope.display.terminal import add_row, new_table
from syncscope.outputs.summary import Summary


def print_summary(summary: Summary, seconds_taken: float | None) -> None:
    layout = summary.layout
    if layout is None:
        return
    console, length = Console(highlight=False), summary.n_frames * layout.hop
    console.width = console.width if console.is_terminal else 160

    def say(line: str) -> None:
        console.print(Text(phrases.printable(line)), soft_wrap=True)

    pace = f" in {seconds_taken:.1f} s" if seconds_taken else ""
    counts = f"{summary.n_frames} frames, {len(layout.nodes)} nodes, {summary.markers.total()} markers"
    say(f"Analysed {length:.1f} s{pace}: {counts}.")
    table = new_table("series", "mean", "valid", "judged", "with an edge", "most often significant")
    for totals in summary.totals:
        series, top = totals.series, ""
        if totals.with_edges:
            edge = int(totals.hits.argmax())
            top = f"{phrases.edge_name(layout, series, edge)} ({totals.hits[edge] / totals.judged:.0%})"
        elif not totals.valid or (series.tested and not totals.judged):
            top = f"no {'verdict' if totals.valid else 'value'}: {totals.pending or 'no valid data'}"
        add_row(
            table,
            f"{series.measure}/{series.band}",
            phrases.number(totals.total / totals.valid) if totals.valid else "–",
            *(f"{count / max(summary.n_frames, 1):.0%}" for count in (totals.valid, totals.judged)),
            f"{totals.with_edges / totals.judged:.0%}" if totals.judged else "–",
            top,
        )
    console.print(table)
    say(f"Thresholds: {layout.family}.")
    for feature in layout.features:
        rewarded = f", {summary.rewards[feature.name]} rewarded frames" if feature.rule else ""
        rewarded += (
            f" (the sham sent {summary.sent_rewards[feature.name]})" if rewarded and summary.settings.sham else ""
        )
        alarms = f"{summary.alarms[feature.name]} alarms" if feature.name in summary.judged else "never tested"
        say(f"Feature {feature.name}: {alarms}{rewarded}.")
    if (starts := summary.settings.block_start) and not any(summary.markers[text] for text in starts):
        seen = ", ".join(text for text, _ in summary.markers.most_common(8)) or "none"
        say(f"No block began, because no marker was {' or '.join(starts)}. The markers were: {seen}.")
    shared = int(summary.bad_frames.min())
    if shared:
        faults = Quality(int(np.bitwise_and.reduce(summary.faults) or np.bitwise_or.reduce(summary.faults))).words
        say(f"Every channel was invalid for {shared * layout.hop:.1f} s ({faults}).")
    worst = [k for k in np.argsort(-summary.bad_frames, kind="stable") if summary.bad_frames[k] > shared]
    if worst:
        listed = (
            f"{layout.channels[k]} {summary.bad_frames[k] * layout.hop:.1f} s ({Quality(int(summary.faults[k])).words})"
            for k in worst[:8]
        )
        say(f"Bad channels: {', '.join(listed)}{f' and {len(worst) - 8} more' if len(worst) > 8 else ''}.")

"""A validation's results, as tables and as a picture."""

from pathlib import Path
from typing import Any

from rich.console import Console

from syncscope.display.terminal import add_row, new_table


def print_validation(results: dict[str, Any]) -> None:
    console = Console(highlight=False, markup=False, width=120)
    alpha, rows = results["alpha"], results["series"]
    console.print(f"False-positive rate: windows with any false edge, at alpha = {alpha:g} (95% confidence interval)")
    table = new_table("series", "data", "windows", "independent channels", "mixed at zero lag", "mean draws")
    for row in rows:
        shares = (
            _text(row[kind]) + " !" * (row[kind]["low"] > alpha and results["correction"] != "none")
            for kind in ("independent", "mixed")
        )
        add_row(table, _name(row), row["data"], str(row["independent"]["windows"]), *shares, f"{row['mean_draws']:.0f}")
    console.print(table)
    console.print(
        "! marks a rate that is surely above alpha. Under mixing, that is expected of plv, coh, aec and mutinfo.\n"
    )
    console.print("Power and alarm delay, by the coupling's amplitude as a multiple of the background's in its band")
    table = new_table("series", "strength", "windows found", "", "median alarm delay")
    planted = [row for row in rows if "planted" in row]
    for row in planted:
        for item in row["planted"]:
            delay = "no alarm" if item["alarm_delay"] is None else f"{item['alarm_delay']:.1f} s"
            add_row(
                table,
                _name(row),
                f"{item['strength']:g}",
                _text(item["power"]),
                "█" * round(20 * item["power"]["share"]),
                delay,
            )
    console.print(table)
    for row in (row for row in planted if row["false_alarms"]["hours"]):
        alarms = row["false_alarms"]
        console.print(
            f"False alarms of {_name(row)}: {alarms['count']} in {alarms['hours']:.1f} hours, "
            f"with {results['alarm_rate']:g} an hour allowed."
        )


def plot_validation(results: dict[str, Any], path: Path) -> None:
    from matplotlib.figure import Figure

    rows = results["series"]
    figure = Figure(figsize=(13, max(3.8, 0.25 * len(rows) + 1.5)), layout="constrained")
    rates, power, delays = figure.subplots(1, 3)
    shares, lows, highs = ([100 * row["independent"][part] for row in rows] for part in ("share", "low", "high"))
    rates.hlines(range(len(rows)), lows, highs)
    rates.plot(shares, range(len(rows)), "o")
    rates.axvline(100 * results["alpha"], color="grey", linestyle="--")
    rates.set_yticks(range(len(rows)), [_name(row) for row in rows], parse_math=False)
    rates.set(
        title="False positives, with 95% intervals", xlabel="% of windows", xlim=(0, None), ylim=(len(rows) - 0.5, -0.5)
    )
    for row in (row for row in rows if "planted" in row):
        strengths = [item["strength"] for item in row["planted"]]
        power.plot(
            strengths,
            [100 * item["power"]["share"] for item in row["planted"]],
            "o-",
            label=_name(row).replace("$", r"\$"),
        )
        delays.plot(strengths, [item["alarm_delay"] or float("nan") for item in row["planted"]], "o-")
    power.set(title="Power", xlabel="coupling / background amplitude", ylabel="% of windows", ylim=(0, 102))
    delays.set(
        title="Median alarm delay",
        xlabel="coupling / background amplitude",
        ylabel="s",
        xlim=power.get_xlim(),
        ylim=(0, None),
    )
    if power.lines:
        power.legend(fontsize="small")
    figure.savefig(path, dpi=110)


def _name(row: dict[str, Any]) -> str:
    return f"{row['measure']}/{row['band']}"


def _text(share: dict[str, float]) -> str:
    return f"{share['share']:.1%} ({share['low']:.1%} to {share['high']:.1%})"

"""A validation's results, as tables and as a picture."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich.console import Console

from syncscope.display.phrases import printable
from syncscope.display.terminal import add_row, new_table

if TYPE_CHECKING:
    from matplotlib.figure import SubFigure

_FALSE = {"false_network": "false network", "false_global": "p_global ≤ alpha", "false_pair": "false pair"}
_BACKGROUNDS = {"independent": "independent channels", "mixed": "mixed at zero lag", "full_cap": "the whole cap"}


def print_validation(results: dict[str, Any]) -> None:
    console = Console(highlight=False, markup=False, width=120)
    alpha, rows = results["alpha"], results["series"]
    if results["network"]:
        _print_network(console, results["network"], alpha)
    console.print(f"False-positive rate: windows with any false edge, at alpha = {alpha:g} (95% confidence interval)")
    kinds = {kind: title for kind, title in _BACKGROUNDS.items() if kind in rows[0]}
    table = new_table("series", "data", "windows", *kinds.values(), "mean draws")
    for row in rows:
        shares = (
            _text(row[kind]) + " !" * (row[kind]["low"] > alpha and results["correction"] != "none")
            if row[kind]
            else "too short"
            for kind in kinds
        )
        add_row(table, _name(row), row["data"], str(row["independent"]["windows"]), *shares, f"{row['mean_draws']:.0f}")
    console.print(table)
    expected = " Under mixing, that is expected of plv, coh, aec and mutinfo." * (results["null"] == "shift")
    console.print(f"! marks a rate that is surely above alpha.{expected}\n")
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


def _print_network(console: Console, network: dict[str, Any], alpha: float) -> None:
    console.print(f"The network on {_caps(network)}, with volume conduction kept and all coupling removed")
    console.print(f"Looks with a false finding, at alpha = {alpha:g} (95% confidence interval)")
    table = new_table("band", "looks", "each of", *_FALSE.values())
    for row in network["bands"]:
        shares = (_text(row[kind]) + " !" * (row[kind]["low"] > alpha) for kind in _FALSE)
        add_row(table, row["band"], str(row["false_network"]["looks"]), f"{row['seconds']:.0f} s", *shares)
    console.print(table)
    console.print("A false network has any significant edge. ! marks a rate that is surely above alpha.\n")
    console.print("A planted lagged pair, by each source's amplitude as a multiple of the background's in its band")
    table = new_table("band", "strength", "looks", "a network is found", "that pair is found", "")
    for row in network["bands"]:
        for item in row["planted"]:
            shares = (_text(item[kind]) for kind in ("network", "pair"))
            bar = "█" * round(20 * item["pair"]["share"])
            add_row(table, row["band"], f"{item['strength']:g}", str(item["pair"]["looks"]), *shares, bar)
    console.print(table)
    console.print()


def plot_validation(results: dict[str, Any], path: Path) -> None:
    from matplotlib.figure import Figure

    network = results["network"]
    heights = [max(3.8, 0.45 * len(network["bands"]) + 1.5)] if network else []
    heights.append(max(3.8, 0.25 * len(results["series"]) + 1.5))
    figure = Figure(figsize=(13, sum(heights)), layout="constrained")
    parts = figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    if network:
        _plot_network(parts[0], network, results["alpha"])
    _plot_windows(parts[-1], results)
    figure.savefig(path, dpi=110)


def _plot_network(figure: "SubFigure", network: dict[str, Any], alpha: float) -> None:
    rows = network["bands"]
    figure.suptitle(f"The network, on the full-cap null of {_caps(network)}", weight="bold", parse_math=False)
    rates, *powers = figure.subplots(1, 3)
    for shift, marker, (kind, label) in zip((-0.2, 0, 0.2), "osD", _FALSE.items(), strict=True):
        shares, lows, highs = ([100 * row[kind][part] for row in rows] for part in ("share", "low", "high"))
        places = [place + shift for place in range(len(rows))]
        rates.hlines(places, lows, highs, color="dimgrey")
        rates.plot(shares, places, marker, color="black", markerfacecolor="white" if shift else "black", label=label)
    rates.axvline(100 * alpha, color="grey", linestyle="--")
    rates.set_yticks(range(len(rows)), [row["band"] for row in rows], parse_math=False)
    rates.set(title="False findings, with 95% intervals", xlabel="% of looks", ylim=(len(rows) - 0.5, -0.5))
    # Room for the legend.
    rates.set_xlim(0, 1.6 * rates.get_xlim()[1])
    rates.legend(fontsize="small", loc="upper right")
    for axes, kind, title in zip(
        powers, ("network", "pair"), ("a network is found", "that pair is found"), strict=True
    ):
        for row in rows:
            strengths = [item["strength"] for item in row["planted"]]
            found = [100 * item[kind]["share"] for item in row["planted"]]
            axes.plot(strengths, found, "o-", label=row["band"].replace("$", r"\$"))
        axes.set(title=f"A planted pair: {title}", xlabel="source / background amplitude", ylabel="% of looks")
        axes.set(xlim=(0, None), ylim=(0, 102))
    powers[0].legend(handles=powers[0].lines, fontsize="small", loc="lower right", ncols=1 + len(rows) // 12)


def _plot_windows(figure: "SubFigure", results: dict[str, Any]) -> None:
    rows = results["series"]
    figure.suptitle("Single windows, on independent channels", weight="bold")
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


def _caps(network: dict[str, Any]) -> str:
    counts = sorted({cap["channels"] for cap in network["caps"]})
    channels = f"{counts[0]} to {counts[-1]}" if counts[1:] else counts[0]
    which = f"{len(network['caps'])} recordings" if network["caps"][1:] else printable(network["caps"][0]["name"])
    return f"{which} ({channels} channels)"


def _name(row: dict[str, Any]) -> str:
    return f"{row['measure']}/{row['band']}"


def _text(share: dict[str, float]) -> str:
    return f"{share['share']:.1%} ({share['low']:.1%} to {share['high']:.1%})"

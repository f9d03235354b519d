"""The demo's score, as the tables that are printed when it ends."""

from syncscope.core.measures import MEASURES
from syncscope.demo.pair_score import LAGGED
from syncscope.demo.planted import PLANTED
from syncscope.demo.scoreboard import Scoreboard

Table = tuple[str, tuple[str, ...], list[tuple[str, ...]], str]
"""Its title, headings, rows and footnote."""


def score_tables(board: Scoreboard) -> list[Table]:
    """Those that have rows."""
    return [table for table in (_networks(board), _couplings(board), _quiet(board)) if table[2]]


def _networks(board: Scoreboard) -> Table:
    rows: list[tuple[str, ...]] = [
        (
            band,
            "one pair" if score.planted else "nothing",
            *map(str, (score.looks, score.with_edges, score.true_pairs, score.false_pairs)),
        )
        for band, score in board.pairs.bands.items()
    ]
    return (
        "The network, at each renewal",
        ("band", "planted", "looks", "with a network", "with the true pair", "false pairs"),
        rows,
        f"The true pair joins {LAGGED.source} and {LAGGED.target}, or their neighbours.\n"
        "Looks share most of their data, so a false finding tends to stay for several.",
    )


def _couplings(board: Scoreboard) -> Table:
    rows: list[tuple[str, ...]] = [
        (
            item.name,
            f"{item.measure}/{item.band}",
            f"{item.source}, {item.target}",
            str(score.on),
            str(score.off),
            *(
                f"{count / score.on.judged:.0f}" if score.on.judged else "-"
                for count in (score.beside, score.elsewhere)
            ),
        )
        for item in PLANTED
        if (score := board.couplings.get(item))
    ]
    return (
        "Single windows: the planted edges, and the stray edges that come with them",
        ("planted", "series", "between", "found while on", "while off", "beside it", "elsewhere"),
        rows,
        "The last two count stray edges in an average window while it is on: significant, but not planted.\n"
        "Those beside it join the same or neighbouring parcels, and are leakage.",
    )


def _quiet(board: Scoreboard) -> Table:
    rows: list[tuple[str, ...]] = [
        (
            f"{measure}/{band}",
            str(windows.judged),
            str(windows),
            "leakage passes this measure; not in the score" if MEASURES[measure].fooled_by_mixing else "",
        )
        for (measure, band), windows in board.quiet.items()
    ]
    return (
        "Single windows while nothing is on",
        ("series", "windows", "false windows", ""),
        rows,
        "A false window has any significant edge. Windows overlap, so a short run's share is rough.",
    )

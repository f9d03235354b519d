"""`report`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from syncscope.cli.options import Debug
from syncscope.cli.studies import Force, Stored
from syncscope.core.errors import InputError
from syncscope.core.phrases import counted

Figures = Annotated[
    Literal["svg", "pdf"] | None,
    typer.Option(
        "--figures",
        case_sensitive=False,
        help="Also save each figure, in a folder beside the page.",
        rich_help_panel="Outputs",
    ),
]


def report(
    results: Stored,
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="FILE.html", help="Default: report.html in DIR.", rich_help_panel="Outputs"),
    ] = None,
    figures: Figures = None,
    force: Force = False,
    debug: Debug = False,
) -> None:
    """Make one self-contained HTML page of a result.

    Example: syncscope report runs/today --figures svg
    """
    from syncscope.report.html import write_report

    page = out or (results if results.is_dir() else results.parent) / "report.html"
    page = page / "report.html" if page.is_dir() else page
    if out and page.exists() and not force:
        raise InputError(f"{page} exists.", "Give another --out, or --force to replace it.")
    files = write_report(results, page, figures)
    print(f"Saved {page}" + (f", and {counted(len(files), 'figure')} in {files[0].parent}." if files else "."))

"""`report`."""

from pathlib import Path
from typing import Annotated

import typer

from syncscope.cli.options import Debug
from syncscope.cli.studies import Force, Stored
from syncscope.core.errors import InputError, RunError


def report(
    results: Stored,
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="FILE.html", help="Default: report.html in DIR.", rich_help_panel="Outputs"),
    ] = None,
    force: Force = False,
    debug: Debug = False,
) -> None:
    """Make one self-contained HTML page of a result.

    Example: syncscope report runs/today
    """
    from syncscope.report.html import make_report

    page = out or (results if results.is_dir() else results.parent) / "report.html"
    page = page / "report.html" if page.is_dir() else page
    if out and page.exists() and not force:
        raise InputError(f"{page} exists.", "Give another --out, or --force to replace it.")
    text = make_report(results)
    try:
        page.parent.mkdir(parents=True, exist_ok=True)
        page.write_text(text, encoding="utf-8", errors="replace")
    except OSError as error:
        raise RunError(f"{page} cannot be written: {error.strerror}.", "Give another --out.") from error
    print(f"Saved {page}.")

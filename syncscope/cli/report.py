"""`report`."""

from pathlib import Path
from typing import Annotated, Literal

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
    figures: Annotated[
        Literal["svg", "pdf"] | None,
        typer.Option(
            "--figures",
            case_sensitive=False,
            help="Also save each figure, in a folder beside the page.",
            rich_help_panel="Outputs",
        ),
    ] = None,
    force: Force = False,
    debug: Debug = False,
) -> None:
    """Make one self-contained HTML page of a result.

    Example: syncscope report runs/today --figures svg
    """
    from syncscope.report.html import make_page

    page = out or (results if results.is_dir() else results.parent) / "report.html"
    page = page / "report.html" if page.is_dir() else page
    if out and page.exists() and not force:
        raise InputError(f"{page} exists.", "Give another --out, or --force to replace it.")
    made, folder = make_page(results, figures), page.with_name(f"{page.stem}-figures")
    try:
        page.parent.mkdir(parents=True, exist_ok=True)
        page.write_text(made.html(), encoding="utf-8", errors="replace")
        for name, content in made.figures.items():
            folder.mkdir(exist_ok=True)
            (folder / name).write_bytes(content)
    except OSError as error:
        raise RunError(
            f"{error.filename or page} cannot be written: {error.strerror}.", "Give another --out."
        ) from error
    count = len(made.figures)
    print(f"Saved {page}" + (f", and {count} figure{'s' * (count > 1)} in {folder}." if count else "."))

"""`export`."""

from typing import Annotated

import typer

from syncscope.cli.options import Debug
from syncscope.cli.studies import Force, Out, Stored
from syncscope.core.errors import InputError, RunError


def export(
    results: Stored,
    out: Out,
    kind: Annotated[
        str,
        typer.Option(
            "--format", metavar="KIND", help="csv, netcdf, fif or mne-connectivity.", rich_help_panel="Outputs"
        ),
    ] = "csv",
    force: Force = False,
    debug: Debug = False,
) -> None:
    """Write a result as CSV, netCDF, FIF, or mne-connectivity's containers.

    Example: syncscope export runs/today --format netcdf --out tables
    """
    from syncscope.core.errors import suggest
    from syncscope.report import export as exporting
    from syncscope.storage.folder import claim_folder

    name = kind.lower()
    if name not in exporting.FORMATS:
        raise InputError(f"there is no format called {kind!r}.", suggest(kind, exporting.FORMATS))
    claim_folder(out, force=force, inputs=(results,))
    try:
        written = exporting.export(results, name, out)
    except OSError as error:
        raise RunError(
            f"{out} cannot be written: {error.strerror or error}.", "Free some space, or give another --out."
        ) from error
    print(f"Saved {len(written)} files in {out}.")

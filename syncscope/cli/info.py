"""`streams`, `info`, `settings` and `doctor`: commands that only look."""

import json
import textwrap
from pathlib import Path
from typing import Annotated, Any

import typer

from syncscope.cli.monitor import Markers, Recording, Streams, settings_for
from syncscope.cli.options import OPTIONS, Choices, Debug, with_options
from syncscope.core.errors import InputError, RunError

AsJson = Annotated[bool, typer.Option("--json", metavar="", help="Print JSON.", rich_help_panel="Outputs")]


def streams(
    wait: Annotated[float, typer.Option(metavar="S", help="How long to listen.", rich_help_panel="Input")] = 1.5,
    as_json: AsJson = False,
    debug: Debug = False,
) -> None:
    """List the LSL streams that can be reached.

    Example: syncscope streams
    """
    from rich.console import Console

    from syncscope.display.terminal import add_row, new_table
    from syncscope.stream.lsl import list_streams

    keys = ("name", "kind", "n_channels", "sfreq", "sample_format", "host", "source_id", "uid")
    rows = [{key: getattr(found, key) for key in keys} for found in list_streams(min(wait, 60.0))]
    if as_json:
        print(json.dumps(rows))
    elif not rows:
        print("No LSL stream was found. Start the amplifier's LSL program, or try `syncscope demo`.")
    else:
        table, console = (
            new_table("name", "type", "channels", "Hz", "format", "host", "id", "uid"),
            Console(highlight=False),
        )
        for row in rows:
            add_row(table, *(f"{cell:g}" if isinstance(cell, float) else str(cell) for cell in row.values()))
        console.width = console.width if console.is_terminal else 400
        console.print(table)


@with_options("Channels and cleaning")
def info(
    file: Recording, *, choices: Choices, stream: Streams = None, markers: Markers = None, as_json: AsJson = False
) -> None:
    """Say what would be analysed in a recording, and what would be left out.

    Example: syncscope info rest.edf --json
    """
    from syncscope.display.phrases import printable
    from syncscope.preprocessing.survey import survey
    from syncscope.replay.pacing import open_replay

    settings = settings_for(file, choices)
    found = survey(open_replay(file, stream or (), markers, settings.sfreq), settings)
    if as_json:
        print(json.dumps(found))
        return

    def listing(items: dict[str, Any]) -> str:
        return ", ".join(f"{name} ({what})" for name, what in items.items())

    n_samples, sfreq = found["n_samples"], found["sfreq"]
    lines = [
        f"{file.name}: {n_samples} samples at {sfreq:g} Hz ({n_samples / sfreq:.1f} s)",
        f"{len(found['channels'])} channels: {', '.join(found['channels'])}",
        *([f"left out: {listing(found['left_out'])}"] if found["left_out"] else []),
        *([f"faults: {listing(found['faults'])}"] if found["faults"] else []),
        f"{found['n_markers']} markers: {listing(dict(list(found['markers'].items())[:20]))}".rstrip(": "),
        f"{found['n_gaps']} gaps; {found['n_positions']} channels with a known position",
        *(f"note: {notice}" for notice in found["notices"]),
    ]
    print("\n".join(map(printable, lines)))


def settings(
    file: Annotated[Path | None, typer.Argument(metavar="FILE", help="Where to write it. Default: print it.")] = None,
    debug: Debug = False,
) -> None:
    """Write a commented settings file to start from, for --config.

    Example: syncscope settings protocol.toml
    """
    lines = ["# Settings for syncscope --config. Each line is an example: remove its # to use it."]
    for panel, options in OPTIONS.items():
        lines += ["", f"## {panel}"]
        for option in options:
            lines += ["", *textwrap.wrap(option.help, 100, initial_indent="## ", subsequent_indent="## ")]
            lines.append(f"# {option.name} = {option.example}")
    if file is None:
        print("\n".join(lines))
        return
    try:
        with file.open("x", encoding="utf-8") as handle:
            handle.write("\n".join(lines) + "\n")
    except OSError as error:
        raise InputError(f"{file} cannot be created: {error.strerror}.", "Give a new file's name.") from error
    print(f"Wrote {file}. Use it with --config {file}.")


def doctor(
    mqtt: Annotated[
        str | None, typer.Option(metavar="URL", help="A broker to try as well.", rich_help_panel="Outputs")
    ] = None,
    mqtt_password_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Its password.", rich_help_panel="Outputs")
    ] = None,
    mqtt_ca: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Its certificate's signer.", rich_help_panel="Outputs")
    ] = None,
    debug: Debug = False,
) -> None:
    """Check liblsl, Qt, the caches and a broker, and give the remedy for what fails.

    Example: syncscope doctor --mqtt mqtt://127.0.0.1:1883
    """
    from syncscope.cli.doctor import run_checks
    from syncscope.outputs.address import parse_address

    checks = run_checks(parse_address(mqtt, mqtt_password_file, mqtt_ca) if mqtt else None)
    for check in checks:
        print(f"{check.verdict:8}{check.name}: {check.finding}")
    if failed := [check.name for check in checks if check.verdict == "FAILED"]:
        raise RunError(f"not working: {', '.join(failed)}.", "The remedies are above.")

"""`demo`, `monitor` and `replay`."""

import contextlib
import math
import threading
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from syncscope.cli.destinations import with_destinations
from syncscope.cli.options import Choices, with_options
from syncscope.cli.starting import starting
from syncscope.core.errors import InputError
from syncscope.settings import Settings
from syncscope.settings.destinations import Destinations
from syncscope.settings.options import RUNS

Streams = Annotated[
    list[str] | None,
    typer.Option(
        "--stream",
        metavar="NAME",
        help="The stream's name, id or uid, or an array's name in a file; twice for two people.",
        rich_help_panel="Input",
    ),
]
Markers = Annotated[
    str | None,
    typer.Option(
        "--markers",
        metavar="NAME",
        help="The marker stream's name, or a file's trigger channel.",
        rich_help_panel="Input",
    ),
]
Device = Annotated[
    str | None,
    typer.Option(
        "--device",
        metavar="BOARD",
        help="A BrainFlow board instead of a stream, such as synthetic or cyton:/dev/ttyUSB0.",
        rich_help_panel="Input",
    ),
]
Headless = Annotated[
    bool,
    typer.Option("--headless", metavar="", help="A terminal view instead of the window.", rich_help_panel="Outputs"),
]
Wait = Annotated[
    bool,
    typer.Option("--wait", metavar="", help="Hold the first block until Begin is pressed.", rich_help_panel="Run"),
]
Speed = Annotated[
    float | None, typer.Option(metavar="X", help="Times real time.", rich_help_panel="Input", show_default=False)
]
Recording = Annotated[Path, typer.Argument(metavar="FILE", help="A recording, or a run folder.", show_default=False)]
DEMO_SETTINGS = {
    "measures": "iplv,plv,bplv,aec_orth,mi",
    "bands": "alpha,beta",
    "window": "aec_orth=4,mi=4",
    "source": "eloreta",
}


def checked_speed(speed: float | None, default: float) -> float:
    if speed is not None and not speed > 0:
        raise InputError(f"a speed of {speed:g} cannot work.", "Give a positive one, such as --speed 2.")
    return speed or default


@with_options(RUNS)
@with_destinations
def monitor(
    *,
    choices: Choices,
    where: Destinations,
    stream: Streams = None,
    device: Device = None,
    markers: Markers = None,
    headless: Headless = False,
    wait: Wait = False,
) -> None:
    """Watch a live LSL stream, or a headset through BrainFlow.

    Example: syncscope monitor --measure iplv --band alpha --out runs/today
    """
    settings = choices.settings()
    with starting(settings, live=True), contextlib.ExitStack() as stack:
        from syncscope.api import make_session
        from syncscope.cli import runner
        from syncscope.stream.inlet import open_live

        source = open_live(stream or (), markers, device)
        outputs = runner.open_outputs(stack, where, choices, settings)
        window = runner.choose_window(not headless, where.screenshot)
        source.may_ask = runner.may_ask(window, where, settings)
        runner.run(
            lambda views: make_session(source, settings, [*outputs, *views]),
            where,
            window=window,
            wait=wait,
        )


@with_options(RUNS)
@with_destinations
def demo(*, choices: Choices, where: Destinations, headless: Headless = False, wait: Wait = False) -> None:
    """Watch a simulated brain with four planted couplings, over LSL on this machine.

    Example: syncscope demo --duration 60
    """
    from syncscope.demo.planted import planted_features

    settings = choices.settings(DEMO_SETTINGS)
    if "features" not in choices.given() and (features := planted_features(settings)):
        settings = settings.changed(features=features)
    with starting(settings, live=True):
        _run_demo(settings, choices, replace(where, mqtt=where.mqtt or "embedded"), headless, wait)


def _run_demo(settings: Settings, choices: Choices, where: Destinations, headless: bool, wait: bool) -> None:
    from syncscope.stream.lsl import confine_to_this_machine

    confine_to_this_machine()
    from rich.console import Console

    from syncscope.api import make_session
    from syncscope.cli import runner
    from syncscope.demo.amplifier import DemoInput
    from syncscope.demo.score_tables import score_tables
    from syncscope.demo.scoreboard import Scoreboard
    from syncscope.display.terminal import add_row, new_table

    scoreboard = Scoreboard()
    with contextlib.ExitStack() as stack:
        outputs = [*runner.open_outputs(stack, where, choices, settings), scoreboard]
        window = runner.choose_window(not headless, where.screenshot)
        runner.run(
            lambda views: make_session(DemoInput(settings.seed), settings, [*outputs, *views]),
            where,
            window=window,
            wait=wait,
            demo=True,
        )
    console = Console(width=140, highlight=False, markup=False)
    for title, headings, rows, footnote in score_tables(scoreboard):
        table = new_table(*headings)
        for row in rows:
            add_row(table, *row)
        console.print(f"\n{title}", style="bold")
        console.print(table)
        console.print(footnote, style="dim")
    if score := scoreboard.describe():
        console.print(f"\nScore: {score}.")


@with_options(RUNS)
@with_destinations
def replay(
    file: Recording,
    *,
    choices: Choices,
    where: Destinations,
    stream: Streams = None,
    markers: Markers = None,
    speed: Speed = None,
    display: Annotated[
        bool, typer.Option("--display", metavar="", help="Open the window.", rich_help_panel="Outputs")
    ] = False,
    headless: Annotated[bool, typer.Option("--headless", hidden=True)] = False,
) -> None:
    """Send a recording or a run folder through the same path as live data, as fast as it can.

    Example: syncscope replay rest.edf --source lcmv --out runs/rest
    """
    settings = settings_for(file, choices)
    with starting(settings, live=False):
        _replay(file, settings, choices, where, stream, markers, speed, display=display, headless=headless)


def _replay(
    file: Path,
    settings: Settings,
    choices: Choices,
    where: Destinations,
    stream: list[str] | None,
    markers: str | None,
    speed: float | None,
    *,
    display: bool,
    headless: bool,
) -> None:
    from syncscope.api import make_session
    from syncscope.cli import runner
    from syncscope.replay.inputs import open_input
    from syncscope.replay.pacing import Transport
    from syncscope.storage.folder import RESULTS_FILE
    from syncscope.storage.run import load

    window = runner.choose_window((display or where.participant or where.sound) and not headless, where.screenshot)
    watched = runner.someone_is_watching(window, where)
    transport = Transport(checked_speed(speed, 1.0 if watched else math.inf))
    if window and (file / RESULTS_FILE).is_file() and not (choices.changes_anything or where.any_output):
        from syncscope.display.stored_player import StoredPlayer

        run = load(file)
        runner.run(
            lambda views: StoredPlayer(run, views, transport, stay=watched),
            where,
            window=True,
            transport=transport,
            stored=file,
        )
        return
    source = open_input(file, settings, stream or (), markers, transport)
    # A link keeps its own name, since its sidecars lie beside that.
    place = file.parent.resolve() / file.name if file.is_file() else file.resolve()
    origin: dict[str, Any] = {"file": str(place), "streams": stream or []} | ({"markers": markers} if markers else {})

    def length() -> float:
        seconds = source.n_samples / (settings.sfreq or source.header.sfreq) if source.header else math.inf
        return min(seconds, settings.duration or math.inf, sum(block.seconds for block in settings.blocks) or math.inf)

    with contextlib.ExitStack() as stack:
        outputs = runner.open_outputs(stack, where, choices, settings, origin)
        runner.run(
            lambda views: make_session(source, settings, [*outputs, *views]),
            where,
            window=window,
            length=length,
            transport=transport,
        )


def settings_for(file: Path, choices: Choices) -> Settings:
    """What the user chose, over what a run folder brings with it."""
    from syncscope.storage.folder import stored_options

    return choices.settings(stored_options(file))


@with_options(also=("sfreq", "encoding"))
def play(
    file: Recording,
    *,
    choices: Choices,
    name: Annotated[
        str | None,
        typer.Option("--name", metavar="NAME", help="Of the stream. Default: the file's.", rich_help_panel="Input"),
    ] = None,
    stream: Annotated[
        str | None, typer.Option(metavar="NAME", help="Which of an XDF file's streams.", rich_help_panel="Input")
    ] = None,
    markers: Markers = None,
    speed: Speed = None,
    loop: Annotated[
        bool, typer.Option("--loop", metavar="", help="Start again at the end.", rich_help_panel="Input")
    ] = False,
    wait: Annotated[
        float, typer.Option(metavar="S", help="How long to wait for a receiver first.", rich_help_panel="Input")
    ] = 5.0,
) -> None:
    """Send a recording and its markers out as the LSL streams NAME and NAME-markers.

    Example: syncscope play rest.edf --name amp
    """
    from rich.console import Console
    from rich.progress import Progress

    from syncscope.cli.signals import stopping_on_signals
    from syncscope.replay.play import as_stream
    from syncscope.replay.readers import open_recording
    from syncscope.stream.outlet import StreamSender

    pace, stop = checked_speed(speed, 1.0), threading.Event()
    settings = settings_for(file, choices)
    recording = open_recording(file, stream, markers, sfreq=settings.sfreq, encoding=settings.encoding)
    header, chunks = as_stream(recording, loop=loop)
    name = name or file.resolve().stem
    with stopping_on_signals(stop.set), contextlib.closing(StreamSender(header, name)) as sender:
        print(
            f"Playing {len(header.channels)} channels at {header.sfreq:g} Hz as {name}, with {name}-markers.",
            flush=True,
        )
        if len(sources := getattr(recording, "marker_streams", ())) > 1:
            print(f"That holds the markers of {', '.join(sources)} together. --markers chooses one.", flush=True)
        sender.wait_for_receiver(wait, stop)
        with Progress(transient=True, disable=not Console().is_terminal) as progress:
            task = progress.add_task("playing", total=None if loop else recording.n_samples)
            sender.send(chunks, stop, pace, lambda sent: progress.update(task, completed=sent))

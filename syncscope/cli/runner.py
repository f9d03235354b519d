"""What `demo`, `monitor` and `replay` share: outputs, views, signals and a clean close."""

import contextlib
import math
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol

from syncscope.cli.options import Choices
from syncscope.core.errors import InputError
from syncscope.display.probe import window_obstacle
from syncscope.display.summary import print_summary
from syncscope.display.terminal import TerminalView
from syncscope.outputs.base import Output
from syncscope.outputs.board import Board
from syncscope.outputs.summary import Summary
from syncscope.replay.pacing import Transport
from syncscope.session.session import Session
from syncscope.settings import Settings
from syncscope.settings.destinations import Destinations


class Player(Protocol):
    def run(self) -> None: ...

    def stop(self) -> None: ...


def open_outputs(
    stack: contextlib.ExitStack,
    where: Destinations,
    choices: Choices,
    settings: Settings,
    origin: Mapping[str, Any] | None = None,
) -> list[Output]:
    """`origin` says which file a replay reads. Everything is checked before anything is started."""
    from syncscope.outputs.address import parse_address
    from syncscope.outputs.folder import RunFolder
    from syncscope.storage.folder import claim_folder

    for flag, wanted in (("--lsl-out", where.lsl_out), ("--osc", where.osc), ("--participant", where.participant)):
        if wanted and not settings.features:
            raise InputError(
                f"{flag} sends features, and there are none.", "Add one, such as --feature motor=iplv:alpha:C3/C4."
            )
    if where.screenshot and (
        where.screenshot.is_dir() or not (where.screenshot.parent.is_dir() or where.screenshot.parent == where.out)
    ):
        raise InputError(
            f"the picture cannot be saved as {where.screenshot}.", "Give a .png file in a folder that exists."
        )
    access = where.mqtt_password_file, where.mqtt_ca, where.mqtt_client_id, where.mqtt_allow_origin
    address = parse_address(where.mqtt or "", *access) if where.mqtt or where.mqtt_allow_origin else None
    outputs: list[Output] = []
    if where.out:
        read = (origin and origin["file"], settings.sham, settings.calibration)
        claim_folder(
            where.out, force=where.force, inputs=tuple(Path(item) for item in read if isinstance(item, str | Path))
        )
        outputs.append(RunFolder(where.out, origin))
    if where.osc:
        from syncscope.outputs.osc import OscOutput

        outputs.insert(0, OscOutput(where.osc))
    if where.lsl_out:
        from syncscope.outputs.lsl import LslOutput

        outputs.insert(0, LslOutput(where.lsl_out))
    if address:
        from syncscope.outputs.mqtt import MqttOutput

        if address.embedded:
            from syncscope.outputs.broker import EmbeddedBroker

            broker = EmbeddedBroker(address.port, address.origins)
            stack.callback(broker.close)
            publisher = MqttOutput(replace(address, port=broker.port), broker.warnings)
        else:
            publisher = MqttOutput(address)
        outputs.insert(0, publisher)
        stack.callback(publisher.close)
        if origin:
            publisher.wait_until_tried()
    return [*outputs, *(output for plugin in choices.plugins for output in plugin.get("OUTPUTS", ()))]


def choose_window(wanted: bool, screenshot: Path | None) -> bool:
    """Whether a window will be on a screen. For a screenshot alone, Qt is set to draw without one."""
    obstacle = window_obstacle() if wanted else ""
    if obstacle:
        print(f"note: no window can be opened: {obstacle}. The terminal view is used instead.", file=sys.stderr)
    visible = wanted and not obstacle
    if screenshot and not visible:
        if obstacle := window_obstacle("offscreen"):
            raise InputError(f"--screenshot needs Qt: {obstacle}.", "Install those libraries, or leave it out.")
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
    return visible


def someone_is_watching(window: bool, where: Destinations) -> bool:
    """Whether a person is there to answer a question or close the window."""
    return window and not where.screenshot and sys.stdin.isatty() and os.environ.get("QT_QPA_PLATFORM") != "offscreen"


@contextlib.contextmanager
def stopping_on_signals(stop: Callable[[], object]) -> Iterator[None]:
    """Ctrl-C and SIGTERM ask for a clean close."""
    before = {number: signal.signal(number, lambda *_: stop()) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def run(
    make_player: Callable[[Sequence[Output]], Player],
    where: Destinations,
    *,
    window: bool,
    length: Callable[[], float] = lambda: math.inf,
    transport: Transport | None = None,
    auto: bool = False,
) -> None:
    """Analyse in a thread, and show it from this one. `make_player` gets the views' own outputs."""
    board, summary = Board(), Summary()
    player = make_player([board, summary])
    failures: list[BaseException] = []
    interrupted, started = threading.Event(), time.monotonic()

    def work() -> None:
        try:
            player.run()
        except BaseException as error:
            failures.append(error)

    def interrupt() -> None:
        interrupted.set()
        player.stop()

    worker = threading.Thread(target=work, name="analysis", daemon=True)
    terminal = TerminalView(board, length, live=transport is None or math.isfinite(transport.speed))
    stay = transport is not None and someone_is_watching(window, where)
    updates = iter(range(sys.maxsize))

    def done() -> bool:
        if next(updates) % (5 if window else 2) == 0:
            terminal.update()
        return interrupted.is_set() or bool(failures) or not (worker.is_alive() or stay)

    with stopping_on_signals(interrupt), contextlib.ExitStack() as stack:
        view = None
        if window or where.screenshot:
            from syncscope.display.application import WindowView

            session = player if isinstance(player, Session) else None
            view = WindowView(board, session, transport, auto=auto, participant=where.participant)
        stack.callback(terminal.close)
        worker.start()
        try:
            if view and window:
                view.run_until(done)
            while not window and not done():
                worker.join(0.1)
        finally:
            player.stop()
            worker.join()
        if view:
            view.close(where.screenshot if board.frame or not failures else None)
    print_summary(summary, time.monotonic() - started if transport else None)
    if failures:
        raise failures[0]
    if where.out and summary.layout:
        print(f"Saved in {where.out}.")

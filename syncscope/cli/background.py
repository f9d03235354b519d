"""A command on a thread of its own, so that the start window goes on answering while it starts and ends."""

import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, NamedTuple, TypeVar

Result = TypeVar("Result")


class Call(NamedTuple):
    """What a command needs the main thread for, because Qt belongs to that."""

    action: Callable[[], Any]
    opens_window: bool
    outcome: Future

    def make(self) -> None:
        try:
            self.outcome.set_result(self.action())
        except BaseException as error:
            self.outcome.set_exception(error)


class Background(threading.Thread):
    def __init__(self, command: Callable[[], None]) -> None:
        super().__init__(name="command", daemon=True)
        self._command = command
        self.calls: queue.SimpleQueue[Call] = queue.SimpleQueue()
        self.interrupted = threading.Event()
        self.failure: Exception | None = None

    def run(self) -> None:
        try:
            self._command()
        except Exception as error:
            self.failure = error


def in_background() -> Background | None:
    """The command that this thread runs for the start window, if it does."""
    return thread if isinstance(thread := threading.current_thread(), Background) else None


def on_main_thread(action: Callable[[], Result], *, opens_window: bool = False) -> Result:
    if (background := in_background()) is None:
        return action()
    background.calls.put(call := Call(action, opens_window, Future()))
    return call.outcome.result()

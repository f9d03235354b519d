"""An event loop in a thread of its own."""

import asyncio
import contextlib
import threading
from collections.abc import Callable, Coroutine
from typing import Any


class LoopThread:
    """Runs one coroutine. The loop is a selector loop everywhere: Windows' default lacks what paho needs."""

    def __init__(self, name: str, main: Callable[[], Coroutine[Any, Any, None]]) -> None:
        self.loop = asyncio.SelectorEventLoop()
        self._task = self.loop.create_task(main())
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)
        self._thread.start()

    def call(self, function: Callable[[], object]) -> None:
        """Have the loop call it soon, if it still runs."""
        with contextlib.suppress(RuntimeError):
            self.loop.call_soon_threadsafe(function)

    def finish(self, seconds: float) -> None:
        """Wait for the coroutine to end, and cancel it if it takes longer."""
        self._thread.join(seconds)
        self.call(self._task.cancel)
        self._thread.join(0.5)

    def _run(self) -> None:
        try:
            with contextlib.suppress(asyncio.CancelledError):
                self.loop.run_until_complete(self._task)
            if rest := asyncio.all_tasks(self.loop):
                for task in rest:
                    task.cancel()
                self.loop.run_until_complete(asyncio.wait(rest, timeout=0.3))
        finally:
            self.loop.close()

"""The demo's input: a simulated brain sent over LSL, and received like any amplifier."""

import contextlib
import os
import threading
from collections.abc import Callable
from dataclasses import replace

from syncscope.demo.brain import Brain
from syncscope.settings import Settings
from syncscope.sources.heads import load_head
from syncscope.stream.inlet import LiveInput
from syncscope.stream.outlet import StreamSender


class DemoInput(LiveInput):
    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._stop = threading.Event()
        self._sender: threading.Thread | None = None
        # Its own name, so that two demos on one machine do not hear each other.
        self._stream_name = f"syncscope-demo-{os.getpid()}"
        super().__init__(self._stream_name, f"{self._stream_name}-markers")

    def prepare(self, report: Callable[[str, float], None]) -> None:
        brain = Brain(self._seed, report)
        # A first start builds the monitor's own head now, so that no samples pile up meanwhile.
        load_head(Settings(source="mne"), brain.header.channels, report)
        sender = StreamSender(replace(brain.header, name=self._stream_name), self._stream_name)

        def send() -> None:
            with contextlib.closing(sender):
                sender.wait_for_receiver(600, self._stop)
                sender.send(brain.chunks(), self._stop)

        self._sender = threading.Thread(target=send, name="simulated amplifier", daemon=True)
        self._sender.start()

    def close(self) -> None:
        super().close()
        self._stop.set()
        if self._sender:
            self._sender.join(2)

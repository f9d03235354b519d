"""The demo's input: a simulated brain sent over LSL, and received like any amplifier."""

import itertools
import os
import threading
from collections.abc import Callable

from syncscope.demo.brain import Brain, cap_header
from syncscope.stream.inlet import LiveInput
from syncscope.stream.outlet import StreamSender


class DemoInput(LiveInput):
    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._stop = threading.Event()
        self._sending: threading.Thread | None = None
        # Its own name, so that two demos on one machine do not hear each other.
        name = f"syncscope-demo-{os.getpid()}"
        # Opened now, so that LSL has found it by the time that all else is ready.
        self._sender: StreamSender | None = StreamSender(cap_header(name), name)
        super().__init__(name, f"{name}-markers")

    def prepare(self, report: Callable[[str, float], None]) -> None:
        brain, sender = Brain(self._seed, report), self._sender
        assert sender

        def send() -> None:
            # The first chunk is slow to make, and is made while the monitor connects.
            first = next(chunks := brain.chunks())
            sender.wait_for_receiver(600, self._stop)
            sender.send(itertools.chain([first], chunks), self._stop)

        self._sending = threading.Thread(target=send, name="simulated amplifier", daemon=True)
        self._sending.start()

    def close(self) -> None:
        super().close()
        self._stop.set()
        if self._sending:
            self._sending.join()
        if sender := self._sender:
            self._sender = None
            sender.close()

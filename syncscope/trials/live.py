"""The across-trial estimate, built up while a run goes on."""

import queue
import threading
from collections.abc import Sequence

from syncscope.core.errors import InputError
from syncscope.core.events import Marker
from syncscope.core.layout import Layout
from syncscope.outputs.base import Output
from syncscope.settings.model import Settings
from syncscope.stream.chunks import Chunk, Header
from syncscope.trials.analysis import estimate, prepared
from syncscope.trials.epoching import Cutter


class LiveTrials(Output):
    """Works in a thread of its own, and gives the `listeners` a new estimate whenever there are new trials."""

    def __init__(self, listeners: Sequence[Output]) -> None:
        self._listeners = listeners
        self._queue: queue.Queue[Chunk | Marker | None] = queue.Queue()
        self._thread: threading.Thread | None = None
        self._state = ""

    def on_start(self, header: Header, settings: Settings, layout: Layout) -> None:
        if settings.table or settings.pooled:
            raise InputError("--table and --pooled need the whole recording.", "Use them with `syncscope trials`.")
        self.close()
        self._state = f"trials: waiting for {', '.join(settings.events)}"
        self._thread = threading.Thread(target=self._work, args=(Cutter(settings, header),), name="trials", daemon=True)
        self._thread.start()

    def on_chunk(self, chunk: Chunk) -> None:
        self._queue.put(chunk)

    def on_marker(self, marker: Marker) -> None:
        self._queue.put(marker)

    def describe(self) -> str:
        return self._state

    def close(self) -> None:
        if self._thread:
            self._queue.put(None)
            self._thread.join()
            self._thread = None

    def _work(self, cutter: Cutter) -> None:
        told = (0, 0)
        while True:
            item = self._queue.get()
            try:
                if isinstance(item, Chunk):
                    cutter.push(item)
                elif isinstance(item, Marker):
                    cutter.mark(item)
                else:
                    cutter.finish()
                now = len(cutter.assembly.rows), cutter.assembly.dropped.total()
                if now != told and now[0] and cutter.assembly.nodes.ready and (item is None or self._queue.empty()):
                    told = now
                    self._tell(cutter)
            except InputError as error:
                self._state = f"trials FAILED: {error.cause}"
            if item is None:
                return

    def _tell(self, cutter: Cutter) -> None:
        settings = cutter.settings
        result = estimate(prepared(cutter.assembly.spectra(settings.events), settings), settings)
        counts = zip(settings.events, result["n_trials"].values, strict=True)
        self._state = "trials: " + ", ".join(f"{event} {count}" for event, count in counts)
        for listener in self._listeners:
            listener.on_trials(result)

"""The across-trial estimate, built up while a run goes on."""

import queue
import threading
from collections.abc import Sequence

from syncscope.core.errors import InputError
from syncscope.core.events import Marker
from syncscope.core.layout import Layout
from syncscope.outputs.base import Output
from syncscope.settings import Settings
from syncscope.sources.cache import report_nothing
from syncscope.stream.chunks import Chunk, Header
from syncscope.trials.analysis import estimate, prepared
from syncscope.trials.collection import TrialCollection
from syncscope.trials.epoching import Epocher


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
        epocher = Epocher(TrialCollection(settings, header, report_nothing))
        self._thread = threading.Thread(target=self._work, args=(epocher,), name="trials", daemon=True)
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

    def _work(self, epocher: Epocher) -> None:
        told = (0, 0)
        while True:
            item = self._queue.get()
            try:
                if isinstance(item, Chunk):
                    epocher.push(item)
                elif isinstance(item, Marker):
                    epocher.mark(item)
                else:
                    epocher.finish()
                now = len(epocher.trials.rows), epocher.trials.dropped.total()
                if now != told and epocher.trials.is_ready and (item is None or self._queue.empty()):
                    told = now
                    self._tell(epocher)
            except InputError as error:
                self._state = f"trials FAILED: {error.cause}"
            if item is None:
                return

    def _tell(self, epocher: Epocher) -> None:
        settings = epocher.settings
        result = estimate(prepared(epocher.trials.spectra(settings.events), settings), settings)
        counts = zip(settings.events, result["n_trials"].values, strict=True)
        self._state = "trials: " + ", ".join(f"{event} {count}" for event, count in counts)
        for listener in self._listeners:
            listener.on_trials(result)

"""Changes of settings during a run: those that are asked for, and those that a stored run had."""

import math
import sys
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field, replace

from syncscope.core.errors import InputError, SyncscopeError
from syncscope.core.setting_change import SettingChange
from syncscope.pipeline.joining import JoiningPipeline
from syncscope.pipeline.warm_up import warm_up
from syncscope.session.history import History, Stretch
from syncscope.session.successor import Successor
from syncscope.settings import Settings
from syncscope.settings.live import applied, change_between, check_changeable
from syncscope.stream.chunks import Header

_CLOSE_ENOUGH_HOPS = 3
"""What is left for the analysis thread to catch up on."""
_ENDED = "the run ended before the change could be made.", "Replay the run with those settings."


@dataclass
class Request:
    settings: Settings
    outcome: Future[None] = field(default_factory=Future)


@dataclass(frozen=True)
class Handover:
    pipeline: JoiningPipeline
    change: SettingChange
    stamp: float
    """Of the change's position, on the sender's clock."""
    request: Request | None


class Changes:
    """Belongs to the analysis thread. A request is prepared in another, so that the frames go on meanwhile."""

    def __init__(
        self,
        build: Callable[[Settings, Header], JoiningPipeline],
        header: Header,
        pipeline: JoiningPipeline,
        stored: Sequence[SettingChange],
    ) -> None:
        self._build, self._header, self._pipeline = build, header, pipeline
        self.history = History(pipeline)
        self.notices: list[str] = []
        self._stored = deque(map(self._on_hops, stored))
        self._pending: tuple[Request, SettingChange, Future[Successor]] | None = None
        self._ended = threading.Event()
        self._hold()

    @property
    def samples_to_next(self) -> int | None:
        """Until a stored change is due."""
        return self._stored[0].position - self.history.end if self._stored else None

    def ask(self, request: Request, present: Settings, check: Callable[[JoiningPipeline], None]) -> None:
        """`present` are the settings as the user gave them. `check` may refuse the new pipeline."""
        try:
            if self._pending:
                raise InputError("the last change is still being made.", "Try again in a moment.")
            if self._stored:
                raise InputError(
                    f"this replay repeats the run's own changes, up to {self._stored[-1].time:.0f} s.",
                    "Try again after that.",
                )
            check_changeable(present, request.settings)
            wanted = request.settings.resolved(self._pipeline.layout.sfreq)
        except InputError as error:
            request.outcome.set_exception(error)
            return
        if (change := change_between(self._pipeline.settings, wanted)) is None:
            request.outcome.set_result(None)
            return
        change = replace(change, stretches=self.history.stretches())
        self._pending = request, change, Future()
        self._hold()
        arguments = applied(change, self._pipeline.settings), change.stretches, check, self._pending[2]
        threading.Thread(target=self._prepare, args=arguments, name="change", daemon=True).start()

    def handover(self) -> Handover | None:
        """The next pipeline, if its time has come. It has then had every sample that the present one had."""
        if self._pending and self._pending[2].done():
            (request, change, prepared), self._pending = self._pending, None
            try:
                return self._hand_over(prepared.result(), change, request)
            except SyncscopeError as error:
                request.outcome.set_exception(error)
            except Exception as error:
                # Whatever is wrong with the new analysis, the person in the chair keeps the old one.
                failure = InputError(f"the new analysis failed: {error!r}.", "Choose other settings.")
                request.outcome.set_exception(failure)
            finally:
                self._hold()
        elif self.samples_to_next == 0:
            try:
                return self._repeat(self._stored[0])
            finally:
                self._stored.popleft()
                self._hold()
        return None

    def close(self) -> None:
        self._ended.set()
        if self._pending:
            self._pending[0].outcome.set_exception(InputError(*_ENDED))
            self._pending = None

    def _prepare(
        self,
        settings: Settings,
        stretches: Sequence[Stretch],
        check: Callable[[JoiningPipeline], None],
        prepared: Future[Successor],
    ) -> None:
        try:
            warm_up(settings, lambda *_: self._go_on())
            successor = self._successor(settings, stretches)
            check(successor.pipeline)
            while self.history.last_hop - successor.position > _CLOSE_ENOUGH_HOPS * self.history.hop:
                successor.catch_up(self.history.last_hop)
            self._check_features(successor.pipeline)
            prepared.set_result(successor)
        except Exception as error:
            prepared.set_exception(error)

    def _successor(self, settings: Settings, stretches: Sequence[Stretch]) -> Successor:
        def build(settings: Settings, header: Header) -> JoiningPipeline:
            pipeline = self._build(settings, header)
            # From the run's first sample it finds the same band by itself, whenever it is built.
            if stretches[0][0] > 0:
                pipeline.keep_band(self._pipeline)
            return pipeline

        return Successor(build, settings, self._header, self.history, stretches, self._go_on)

    def _check_features(self, wanted: JoiningPipeline) -> None:
        frame = self.history.frame
        if name := next((name for name in wanted.dead_features if frame and frame.features[name].valid), None):
            raise InputError(
                f"feature {name} would have no value, as when one of its channels is the reference.",
                "Choose other settings.",
            )

    def _go_on(self) -> None:
        if self._ended.is_set():
            raise InputError(*_ENDED)

    def _repeat(self, stored: SettingChange) -> Handover | None:
        present = self._pipeline.settings
        try:
            wanted = applied(stored, present).resolved(self._pipeline.layout.sfreq)
            if (change := change_between(present, wanted)) is None:
                raise InputError("this replay has its own value for that.", "")
            successor = self._successor(wanted, stored.stretches)
        except InputError as error:
            self.notices.append(f"The stored change at {stored.time:.1f} s ({stored.text}) is left out: {error.cause}")
            return None
        return self._hand_over(successor, replace(change, stretches=stored.stretches), None)

    def _hand_over(self, successor: Successor, change: SettingChange, request: Request | None) -> Handover:
        history, position = self.history, self.history.last_hop
        successor.catch_up(position)
        successor.pipeline.take_over(self._pipeline)
        if position < history.end:
            successor.pipeline.push(*history.read(position, history.end))
        self._pipeline = successor.pipeline
        change = replace(change, position=position, time=position / self._pipeline.layout.sfreq)
        self.notices.append(f"Settings changed at {change.time:.1f} s: {change.text}.")
        stamp = float(history.read(position - 1, position)[1][0]) if position else math.nan
        return Handover(self._pipeline, change, stamp + 1 / self._pipeline.layout.sfreq, request)

    def _hold(self) -> None:
        coming = [(change, change.position) for change in self._stored]
        coming += [(self._pending[1], sys.maxsize)] if self._pending else []
        self.history.held = [
            stretch for change, end in coming for stretch in (*change.stretches, (change.stretches[-1][0], end))
        ]

    def _on_hops(self, change: SettingChange) -> SettingChange:
        """A replay may have another hop than the run had."""
        hop = self.history.hop
        stretches = tuple((start // hop * hop, stop // hop * hop) for start, stop in change.stretches)
        return replace(change, position=change.position // hop * hop, stretches=stretches)

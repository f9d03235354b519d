"""The live marker streams that belong to an amplifier: which they are, and what they send."""

import socket
import time
from collections import Counter
from dataclasses import dataclass
from xml.etree.ElementTree import ParseError

from syncscope.stream.chunks import StampedText
from syncscope.stream.connection import Connection
from syncscope.stream.description import parse_xml
from syncscope.stream.lsl import Found
from syncscope.stream.marker_streams import MarkerDecoder

_RETRY_SECONDS = 1.0
_RETRY_FACTOR = 10
"""A failed attempt holds up the analysis, so the next waits this many times as long as it took."""
_SUFFIX = "-markers"


def passed_over(name: str) -> str:
    """How the notice about a stream that is not followed begins."""
    return f"The marker stream {name} is not recorded"


@dataclass
class _Inlet:
    connection: Connection
    decoder: MarkerDecoder
    replaced: bool = False
    """Whether a newer sender of its name has sent a marker."""


class MarkerInlets:
    """Follows the stream that answers to `wanted`; without it, `<amplifier>-markers` or else all on its computer.

    A sender that is started anew is followed beside the old one, which may be frozen and never say so.
    """

    def __init__(self, wanted: str | None) -> None:
        self.received: dict[str, Counter[str]] = {}
        """How often each stream has sent each text."""
        self._wanted = wanted
        self._inlets: dict[str, _Inlet] = {}
        self._answering: set[str] = set()
        self._retry_at: dict[str, float] = {}
        self._hosts: set[str] = set()
        self._amplifiers: set[str] = set()
        self._notices: dict[str, None] = {}

    @property
    def notices(self) -> tuple[str, ...]:
        return tuple(self._notices)

    @property
    def note(self) -> str:
        """Where markers come from just now."""
        alive = {inlet.connection.found.name for uid, inlet in self._inlets.items() if uid in self._answering}
        phrases = [f"markers from {', '.join(sorted(alive))}"] if alive else []
        if lost := sorted(self.received.keys() - alive):
            phrases.append(f"lost the marker stream {', '.join(lost)}; waiting for it to come back")
        elif self._wanted and not alive:
            phrases.append(f"waiting for the marker stream {self._wanted}")
        return "; ".join(phrases)

    def search(self, streams: list[Found], amplifier: Found | None) -> None:
        """Connect to those of `streams` that belong to the amplifier, which is on this computer if it is None."""
        self._answering = {found.uid for found in streams}
        self._amplifiers.update(found.name.casefold() for found in streams if found.is_signal)
        others = [found for found in streams if amplifier is None or found.uid != amplifier.uid]
        host = amplifier.host if amplifier else socket.gethostname()
        if self._wanted is not None:
            chosen = self._named(others, self._wanted, host)
        else:
            chosen = self._belonging(others, amplifier.name if amplifier else "", host)
        for found in chosen:
            if found.uid not in self._inlets and time.monotonic() >= self._retry_at.get(found.uid, 0.0):
                self._connect(found)

    def pull(self) -> tuple[StampedText, ...]:
        markers: list[StampedText] = []
        for uid, inlet in list(self._inlets.items()):
            name, started = inlet.connection.found.name, time.monotonic()
            try:
                samples, stamps = inlet.connection.pull(0.0)
            except RuntimeError:
                del self._inlets[uid]
                self._put_off(uid, started)
                continue
            new = [
                StampedText(float(stamps[row]), inlet.decoder.text(samples[row]), inlet.connection.offset, name)
                for row in inlet.decoder.events(samples, stamps)
            ]
            if new:
                self.received[name].update(marker.text for marker in new)
                self._look_for_twins(inlet)
                markers += new
        return tuple(markers)

    def close(self) -> None:
        self._inlets.clear()

    def _named(self, streams: list[Found], wanted: str, host: str) -> list[Found]:
        named = [found for found in streams if found.answers_to(wanted)]
        named = [found for found in named if found.is_markers] or named
        if len(named) > 1:
            named = [found for found in named if not found.is_signal]
        # Once followed, only that computer: another's stream of this name could be another experiment's.
        hosts = {found.host for found in named}
        allowed = self._hosts or ({host} if host in hosts else hosts)
        if len(allowed) > 1:
            self._tell(f"Several computers have a stream {wanted}, so none is followed. Give its uid with --markers.")
            return []
        return [found for found in named if found.host in allowed]

    def _belonging(self, streams: list[Found], amplifier: str, host: str) -> list[Found]:
        own = f"{amplifier}{_SUFFIX}"
        has_own = own in self.received or any((found.name, found.host) == (own, host) for found in streams)
        chosen = []
        for found in streams:
            # `--lsl-out` sends on the markers that a run takes, which would then go round for ever.
            if not found.is_markers or (found.source_id.startswith("syncscope-out-") and found.name != own):
                continue
            if found.host != host:
                why = f"it is on another computer, {found.host}"
            elif found.name == own or found.name in self.received:
                why = ""
            elif self._is_anothers(found, amplifier):
                why = "it is named after another stream"
            else:
                why = f"{own} is there" if has_own else ""
            if why:
                self._tell(f"{passed_over(found.name)}, as {why}. --markers chooses it.")
            else:
                chosen.append(found)
        return chosen

    def _is_anothers(self, found: Found, amplifier: str) -> bool:
        """Whether it is named after another amplifier. `play` sends such pairs, and its markers can be found first."""
        owner = found.name.casefold().removesuffix(_SUFFIX)
        if owner in (found.name.casefold(), amplifier.casefold()):
            return False
        return owner in self._amplifiers or found.source_id == f"syncscope-{found.name}"

    def _connect(self, found: Found) -> None:
        started = time.monotonic()
        try:
            connection = Connection(found)
            decoder = MarkerDecoder(parse_xml(connection.xml), found.sfreq)
        except (RuntimeError, ParseError, UnicodeDecodeError):
            self._put_off(found.uid, started)
            if found.name not in self.received:
                self._tell(f"The marker stream {found.name} was found, but did not connect. It is tried again.")
            return
        self._inlets[found.uid] = _Inlet(connection, decoder)
        self._hosts = {found.host}
        self.received.setdefault(found.name, Counter())

    def _put_off(self, uid: str, started: float) -> None:
        now = time.monotonic()
        self._retry_at[uid] = now + max(_RETRY_SECONDS, _RETRY_FACTOR * (now - started))

    def _look_for_twins(self, sender: _Inlet) -> None:
        name = sender.connection.found.name
        if sender.replaced:
            self._tell(f"Two senders are called {name}, and both send markers. Give one's uid with --markers.")
        for inlet in self._inlets.values():
            if inlet is sender:
                break
            inlet.replaced |= inlet.connection.found.name == name

    def _tell(self, notice: str) -> None:
        self._notices[notice] = None

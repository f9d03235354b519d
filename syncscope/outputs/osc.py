"""Features as OSC messages over UDP."""

import math
import re
import socket
from typing import Any

from pythonosc.osc_message_builder import OscMessageBuilder

from syncscope.core.errors import InputError
from syncscope.core.escaping import escaped_for_osc
from syncscope.core.frame import Feedback
from syncscope.core.layout import Layout
from syncscope.outputs.base import Output
from syncscope.settings import Settings
from syncscope.stream.chunks import Header

_LARGEST = 3e38
"""OSC's floats have 32 bits."""


class OscOutput(Output):
    """`/syncscope/feature/NAME` with value, p, z, reward, valid and seq; `/syncscope/alarm/NAME` with 1 or 0.

    A run with blocks also sends `/syncscope/block` with the name, feedback and paused, and one with inhibits
    `/syncscope/inhibit/NAME` with 1 or 0. Both go ahead of every frame, because UDP may lose any one.
    """

    live = True

    def __init__(self, target: str) -> None:
        match = re.fullmatch(r"\[?(.+?)\]?:(\d{1,5})", target.strip())
        if not match or not 0 < int(match[2]) < 65536:
            raise InputError(f"{target!r} is not a place to send OSC to.", "Write HOST:PORT, such as 127.0.0.1:9000.")
        try:
            # IPv4 first: most OSC programs listen on nothing else.
            found = min(socket.getaddrinfo(match[1], int(match[2]), type=socket.SOCK_DGRAM))
        except (OSError, UnicodeError) as error:
            raise InputError(
                f"the OSC host {match[1]} is not known.", "Check its name, or give its address."
            ) from error
        self._target = target
        self._socket = socket.socket(found[0], socket.SOCK_DGRAM)
        self._address = found[4]
        self._socket.setblocking(False)
        self._drops = 0
        self._has_blocks = self._has_inhibits = False

    @property
    def drops(self) -> int:
        return self._drops

    def on_start(self, header: Header, settings: Settings, layout: Layout) -> None:
        self._has_inhibits = bool(settings.inhibits)

    def on_feedback(self, feedback: Feedback) -> None:
        block = feedback.block
        self._has_blocks = self._has_blocks or bool(block.name) or not block.feedback
        if self._has_blocks and feedback.features:
            self._send("block", "", "sii", block.name.replace("\0", " "), block.feedback, block.paused)
        for name, item in feedback.features.items():
            if self._has_inhibits:
                self._send("inhibit", name, "i", name in feedback.inhibits)
            self._send("feature", name, "fffiii", item.value, item.p, item.z, item.reward, item.valid, feedback.seq)
        for alarm in feedback.alarms:
            self._send("alarm", alarm.feature, "i", alarm.event == "onset")

    def describe(self) -> str:
        return f"OSC to {self._target}"

    def close(self) -> None:
        self._socket.close()

    def _send(self, kind: str, name: str, types: str, *values: Any) -> None:
        message = OscMessageBuilder(f"/syncscope/{kind}/{escaped_for_osc(name)}" if name else f"/syncscope/{kind}")
        for tag, value in zip(types, values, strict=True):
            if tag == "f" and abs(value) > _LARGEST:
                value = math.copysign(_LARGEST, value)
            message.add_arg(int(value) if tag == "i" else value, tag)
        try:
            self._socket.sendto(message.build().dgram, self._address)
        except OSError:
            self._drops += 1

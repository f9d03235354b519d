"""Features as OSC messages over UDP."""

import re
import socket

from pythonosc.osc_message_builder import OscMessageBuilder

from syncscope.core.errors import InputError
from syncscope.core.escaping import escaped_for_osc
from syncscope.core.frame import Feedback
from syncscope.outputs.base import Output


class OscOutput(Output):
    """`/syncscope/feature/NAME` with value, p, z, reward, valid and seq; `/syncscope/alarm/NAME` with 1 or 0."""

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

    @property
    def drops(self) -> int:
        return self._drops

    def on_feedback(self, feedback: Feedback) -> None:
        for name, item in feedback.features.items():
            self._send("feature", name, "fffiii", item.value, item.p, item.z, item.reward, item.valid, feedback.seq)
        for alarm in feedback.alarms:
            self._send("alarm", alarm.feature, "i", alarm.event == "onset")

    def describe(self) -> str:
        return f"OSC to {self._target}"

    def close(self) -> None:
        self._socket.close()

    def _send(self, kind: str, name: str, types: str, *values: float) -> None:
        message = OscMessageBuilder(f"/syncscope/{kind}/{escaped_for_osc(name)}")
        for tag, value in zip(types, values, strict=True):
            message.add_arg(
                int(value) if tag == "i" else 3e38 if value > 3e38 else -3e38 if value < -3e38 else value, tag
            )
        try:
            self._socket.sendto(message.build().dgram, self._address)
        except OSError:
            self._drops += 1

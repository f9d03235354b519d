"""What a participant receives of one feature, read from real MQTT, LSL and OSC clients and from the view's pixels."""

import json
import queue
import socket

import pylsl
from pythonosc.osc_message import OscMessage

import syncscope
from syncscope.display.participant import ParticipantView
from syncscope.display.theme import DARK
from syncscope.outputs.address import parse_address
from syncscope.outputs.board import Board
from syncscope.outputs.folder import RunFolder
from syncscope.outputs.lsl import LslOutput
from syncscope.outputs.mqtt import MqttOutput
from syncscope.outputs.osc import OscOutput
from tests.support import wait_for
from tests.support.lsl import unique
from tests.support.mqtt import Subscriber

_PATIENCE = 60


class Receivers(syncscope.Output):
    """Holds the analysis up until each frame has arrived everywhere, so that none is dropped."""

    def __init__(self, name, feature, port):
        self._name, self._feature, self._heard = name, feature, queue.Queue()
        self._subscriber = Subscriber(port, f"{name}/feature/{feature}", on_message=self._heard.put)
        self.udp = socket.socket(type=socket.SOCK_DGRAM)
        self.udp.bind(("127.0.0.1", 0))
        self.udp.settimeout(_PATIENCE)
        self.board = Board()
        self._view = ParticipantView(self.board)
        self._view.resize(160, 120)
        self.mqtt, self.osc, self.lsl_values, self.lsl_markers, self.screen = [], [], [], [], []

    def on_start(self, header, settings, layout):
        self._names = [feature.name for feature in layout.features]
        self._values, self._markers = (
            pylsl.StreamInlet(pylsl.resolve_byprop("name", self._name + end, timeout=_PATIENCE)[0], recover=False)
            for end in ("", "-markers")
        )
        self._values.open_stream(_PATIENCE), self._markers.open_stream(_PATIENCE)

    def on_feedback(self, feedback):
        self.mqtt.append(json.loads(self._heard.get(timeout=_PATIENCE).payload))
        packets = {}
        while f"/syncscope/feature/{self._names[-1]}" not in packets:
            message = OscMessage(self.udp.recv(999))
            packets[message.address] = message.params
        self.osc.append({address.split("/")[2]: own for address, own in packets.items() if self._is_own(address)})
        sample, stamp = self._values.pull_sample(_PATIENCE)
        self.lsl_values.append((stamp, sample[self._names.index(self._feature)]))
        self._view.refresh()
        image = self._view.grab().toImage()
        colours = {DARK.good: "rewarded", DARK.curves[0]: "bar", DARK.panel: "empty"}
        state = colours.get(image.pixelColor(80, 107).name(), "none")
        self.screen.append("inhibited" if image.pixelColor(62, 107).name() == DARK.warning else state)

    def finish(self):
        """Every marker, with the frame that it came in. The last block must end the feedback."""
        frames = {stamp: seq for seq, (stamp, _) in enumerate(self.lsl_values)}
        last = max(seq for seq, item in enumerate(self.mqtt) if item["feedback"]) + 1

        def has_all():
            texts, stamps = self._markers.pull_chunk()
            self.lsl_markers += [(frames[stamp], text) for (text,), stamp in zip(texts, stamps, strict=True)]
            return (last, "feedback off") in self.lsl_markers

        wait_for(has_all)

    def close(self):
        try:
            self.finish()
        finally:
            self._values = self._markers = None
            self._subscriber.close()
            self.udp.close()

    def _is_own(self, address):
        return address == "/syncscope/block" or address.endswith(f"/{self._feature}")


def receive(recording, settings, feature, port, folder):
    """Run a recording through every output, with the broker on that port, and store it."""
    receivers = Receivers(name := unique("feedback"), feature, port)
    publisher = MqttOutput(parse_address(f"mqtt://127.0.0.1:{port}/{name}"))
    publisher.wait_until_tried()
    osc = OscOutput(f"127.0.0.1:{receivers.udp.getsockname()[1]}")
    lsl = _KeptOpen(name)
    try:
        outputs = [publisher, osc, lsl, receivers.board, receivers, RunFolder(folder)]
        for _ in syncscope.analyse(recording, settings, outputs=outputs):
            pass
    finally:
        LslOutput.close(lsl)
    return receivers


class _KeptOpen(LslOutput):
    def close(self):
        """Not before its last markers have been read."""


def delivered(receivers):
    """For each route, each frame's (feedback, valid, inhibited, rewarded). LSL marks only the onset of a reward."""
    state, lsl, texts = {"feedback": False, "inhibit": False}, [], {}
    feature = receivers._feature
    for seq, text in receivers.lsl_markers:
        texts.setdefault(seq, []).append(text)
    for seq, (_, value) in enumerate(receivers.lsl_values):
        own = texts.get(seq, [])
        for key, on, off in (
            ("feedback", "feedback on", "feedback off"),
            ("inhibit", f"inhibit onset {feature}", f"inhibit end {feature}"),
        ):
            state[key] = on in own or (state[key] and off not in own)
        lsl.append((state["feedback"], value == value, state["inhibit"], f"reward {feature}" in own))
    return {
        "MQTT": [(m["feedback"], m["valid"], m["inhibit"] is not None, m["reward"]) for m in receivers.mqtt],
        "OSC": [(o["block"][1], o["feature"][4], o["inhibit"][0], o["feature"][3]) for o in receivers.osc],
        "LSL": lsl,
        "view": [(s != "none", s != "empty", s == "inhibited", s == "rewarded") for s in receivers.screen],
    }

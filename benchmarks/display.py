"""Redraws a second, and a window that is blocked for 5 s. With a folder as argument: pictures of every state.

The picture in docs/display.md is `demo.png` of those.
"""

import json
import os
import sys
import tempfile
import threading
import time
from pathlib import Path

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ["SYNCSCOPE_WINDOW_FILE"] = os.devnull

import numpy as np
import paho.mqtt.client as mqtt
import pylsl
from common import Broker, print_table
from PySide6.QtWidgets import QApplication
from speed import write_atlas

import syncscope
from syncscope.core.status import Status
from syncscope.demo.amplifier import DemoInput
from syncscope.demo.brain import PLANTED, Brain
from syncscope.display.window import Window
from syncscope.outputs.address import parse_address
from syncscope.outputs.board import Board
from syncscope.outputs.mqtt import MqttOutput
from syncscope.replay.pacing import ReplayInput
from syncscope.session.session import Session

APPLICATION = QApplication([])
QApplication.setStyle("Fusion")


def filled(seconds, **options):
    """A board after some seconds of the demo's brain."""
    brain, board = Brain(0, lambda step, share: None), Board()
    brain.n_samples = 10**9
    settings = syncscope.Settings(**{"measures": "iplv", "bands": "alpha,beta", "duration": seconds, **options})
    session = Session(ReplayInput(brain), settings, [board])
    for _ in session.frames():
        status = board.status
    board.status = Status(status.state, "", status.input_name, seconds, status.calibration, notices=status.notices)
    return board


def opened(board, size=(1280, 720)):
    window = Window(board)
    window.resize(*size)
    window.show()
    APPLICATION.processEvents()
    return window


def boards():
    with tempfile.TemporaryDirectory() as folder:
        atlas = write_atlas(Path(folder))
        return {
            "4": filled(25, channels="P3,F4,O1,Cz"),
            "64": filled(30),
            "400": filled(30, source="eloreta", atlas=atlas, bands="alpha"),
        }


def redraws():
    rows = []
    for nodes, board in list(boards().items())[1:]:
        for shown in ("network", "iplv"):
            rates = []
            for size in ((1280, 720), (1920, 1080)):
                window, frames = opened(board, size), list(board.frames)[-30:]
                window.refresh()
                window.chooser.choose(shown, "alpha")
                window.refresh(force=True, wait=True)
                started = time.perf_counter()
                for frame in frames * 2:
                    board.frames.append(frame)
                    window.refresh()
                    APPLICATION.processEvents()
                rates.append(f"{60 / (time.perf_counter() - started):.0f}")
                window.close()
            rows.append((nodes, shown, *rates, {"64": 30, "400": 10}[nodes]))
    print_table(("nodes", "showing", "redraws a second at 1280 × 720", "at 1920 × 1080", "target"), rows)


def blocked():
    """A thread that is busy in Python is worse than a blocked one: it competes for the interpreter."""
    sys.setswitchinterval(0.0005)
    with Broker() as broker:
        arrivals, board = [], Board()
        client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
        client.on_message = lambda _, __, message: arrivals.append((pylsl.local_clock(), json.loads(message.payload)))
        client.connect("127.0.0.1", broker.port)
        client.subscribe("syncscope/matrix/iplv/alpha")
        client.loop_start()
        session = Session(
            DemoInput(0),
            syncscope.Settings(measures="iplv", bands="alpha"),
            [board, MqttOutput(parse_address(broker.url))],
        )
        window, thread = opened(board), threading.Thread(target=session.run)
        thread.start()
        rows = []
        while board.status.time < 14:
            APPLICATION.processEvents()
            time.sleep(0.005)
        for state, step in (
            ("drawing", lambda: (APPLICATION.processEvents(), time.sleep(0.005))),
            ("blocked", lambda: time.sleep(5)),
            ("busy", lambda: None),
        ):
            first, end = len(arrivals), time.monotonic() + 5
            while time.monotonic() < end:
                step()
            delays = [1e3 * (now - message["lsl_time"]) for now, message in arrivals[first:]]
            rows.append((state, len(delays), f"{np.median(delays):.0f} ms", f"{max(delays):.0f} ms"))
        session.stop()
        thread.join()
        window.close()
    assert np.all(np.diff([message["seq"] for _, message in arrivals]) == 1), "a frame was lost"
    assert not any((frame.quality & syncscope.Quality.GAP).any() for frame in board.frames), "samples were lost"
    print_table(("window, for 5 s", "matrix messages", "median delay", "longest"), rows)


def pictures(folder):
    folder.mkdir(parents=True, exist_ok=True)
    states = boards()
    states["waiting"] = Board()
    states["waiting"].status = Status("waiting", "waiting for an EEG stream on LSL")
    states["calibrating"] = filled(35, source="lcmv", calibration=34.9)
    for _ in range(100):
        states["calibrating"].frames.pop()
    states["calibrating"].status = Status("calibrating", "", "syncscope-demo", 25, 0.71)
    states["filling"] = filled(12)
    states["stale"] = filled(25)
    states["stale"].on_status(Status("stale", "lost syncscope-demo; waiting for it to come back", "syncscope-demo", 25))
    states["all-nan"] = filled(25, measures="ciplv", channels="Cz,Pz", reference="average")
    features = {item.name: item.feature for item in PLANTED}
    states["demo"] = filled(
        60, source="eloreta", measures="iplv,bplv,aec_orth,mi", window="aec_orth=4,mi=4", features=features
    )
    for name, board in states.items():
        for size in ((1280, 720), (1920, 1080)):
            window = opened(board, size)
            window.save_picture(folder / (f"{name}.png" if size[0] == 1280 else f"{name}-large.png"))
            window.close()


if __name__ == "__main__":
    if sys.argv[1:]:
        pictures(Path(sys.argv[1]))
    else:
        redraws()
        blocked()

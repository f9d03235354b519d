import threading
import uuid

import numpy as np
import pylsl

from syncscope import Output
from tests.support.signals import SFREQ, noise


def unique(name="amp"):
    return f"{name}-{uuid.uuid4().hex[:6]}"


class Amplifier:
    """Sends `data` (volts; endless noise if None) as microvolts, once someone listens, `speed` times too fast."""

    def __init__(
        self, name, data=None, labels=("C3", "C4"), sfreq=SFREQ, kind="EEG", source_id="id", speed=4.0, silent=False
    ):
        self._data = 1e6 * (noise(len(labels), 600, sfreq=sfreq) if data is None else data)
        info = pylsl.StreamInfo(name, kind, len(self._data), sfreq, "float32", source_id)
        if labels:
            info.set_channel_labels(list(labels))
            info.set_channel_units("microvolts")
        self.outlet, self.sent, self.first_stamp = pylsl.StreamOutlet(info), 0, None
        self.silent, self._stop = silent, threading.Event()
        self._thread = threading.Thread(target=self._send, args=(sfreq, speed), daemon=True)
        self._thread.start()

    def stop(self):
        self._stop.set()
        self._thread.join()
        self.outlet = None

    def _send(self, sfreq, speed):
        step = round(sfreq / 10)
        while not self._stop.wait(0.1 / speed):
            if self.outlet.have_consumers() and not self.silent and self.sent < self._data.shape[1]:
                self.first_stamp = self.first_stamp or pylsl.local_clock()
                samples = np.ascontiguousarray(self._data[:, self.sent : self.sent + step].T, np.float32)
                self.outlet.push_chunk(samples, list(self.first_stamp + (self.sent + np.arange(len(samples))) / sfreq))
                self.sent += len(samples)


def marker_outlet(name, sfreq=0, sample_format="string"):
    return pylsl.StreamOutlet(pylsl.StreamInfo(name, "Markers", 1, sfreq, sample_format, name))


class Collector(Output):
    def __init__(self, live=False):
        self.live = live
        self.frames, self.markers, self.statuses, self.layouts = [], [], [], []

    def on_start(self, header, settings, layout):
        self.layouts.append(layout)

    def on_frame(self, frame):
        self.frames.append(frame)

    def on_marker(self, marker):
        self.markers.append(marker)

    def on_status(self, status):
        self.statuses.append(status)

    def says(self, state, words=""):
        return bool(self.statuses) and self.statuses[-1].state == state and words in self.statuses[-1].detail

    def noted(self, words):
        return bool(self.statuses) and any(words in notice for notice in self.statuses[-1].notices)

    def shows(self, words):
        return bool(self.statuses) and any(words in phrase for phrase in self.statuses[-1].outputs)

"""How long a change of settings takes in a run at real time, and how long it holds a feature up."""

import math
import sys
import time

import mne
import numpy as np
from common import print_table

from syncscope import Output, Settings
from syncscope.replay.inputs import open_input
from syncscope.replay.pacing import Transport
from syncscope.session.session import Session

SFREQ, START = 500.0, 110
CAP = mne.channels.make_standard_montage("biosemi64").ch_names
CHANGES = {
    "none": {},
    "a band is added": {"bands": "theta,alpha,beta,gamma"},
    "the reference": {"reference": "laplacian"},
    "to sources, by eLORETA": {"source": "eloreta"},
}


class Arrivals(Output):
    def __init__(self):
        self.times = []

    def on_feedback(self, feedback):
        self.times.append(time.perf_counter())


def measure(options):
    """The run goes at full speed until the horizon is full and the calibration lies well behind it."""
    random, length = np.random.default_rng(0), round((START + 60) * SFREQ)
    data = 1e-5 * (random.normal(size=(64, length)) + random.normal(size=(64, 4)) @ random.normal(size=(4, length)))
    settings = Settings(sfreq=SFREQ, labels=CAP, features="f=iplv:alpha:lh/rh")
    arrivals, transport, asked, done = Arrivals(), Transport(1e6), None, []
    session = Session(open_input(data, settings, transport=transport), settings, [arrivals])
    for frame in session.frames():
        transport.speed = 1.0 if frame.time > START else transport.speed
        if asked is None and frame.time > START + 2:
            asked = time.perf_counter()
            outcome = session.change(settings.changed(**options))
            outcome.add_done_callback(lambda _: done.append(time.perf_counter()))
        if time.perf_counter() > (done[0] + 3 if done else math.inf):
            session.stop()
    outcome.result()
    gaps = np.diff([moment for moment in arrivals.times if moment > asked - 0.2])
    return f"{done[0] - asked:.1f} s", f"{1e3 * gaps.max():.0f} ms"


if __name__ == "__main__":
    # As the command line sets it.
    sys.setswitchinterval(0.0005)
    rows = [(name, *measure(options)) for name, options in CHANGES.items()]
    print_table(("change", "in force after", "longest wait between two features"), rows)

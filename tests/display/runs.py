"""Short runs with a planted truth, shared by the tests of the window, the terminal and the summary."""

from dataclasses import replace
from functools import cache

import numpy as np

from syncscope import Pipeline, Settings
from syncscope.core.network import Network
from syncscope.core.status import Status
from syncscope.outputs.board import Board
from tests.support.caps import RAMP, cap, sampled_later, with_pair
from tests.support.signals import SFREQ

ROWS = "F7 F3 F4 F8", "FC5 FC1 FC2 FC6", "T7 C3 C4 T8", "CP5 CP1 CP2 CP6", "P7 P3 P4 P8", "PO7 O1 O2 PO8"
LABELS = " ".join(ROWS).split()
SETTINGS = Settings(measures="plv,iplv", bands="beta,alpha", hop=1, reference="none")


@cache
def samples(kind):
    """`pair` has an alpha source under F4 that leads one under O1. `skew` and `nothing` have no true lag."""
    return {"pair": with_pair, "skew": lambda data: sampled_later(data, 2 * RAMP), "nothing": np.copy}[kind](cap(34))


@cache
def frames_of(kind, **changes):
    return Pipeline(SETTINGS.changed(**changes), SFREQ, LABELS).push(samples(kind))


def board_of(frames):
    board = Board()
    board.begin(frames[0].layout)
    board.on_status(Status("running"))
    for frame in frames:
        board.on_frame(frame)
    return board


def with_network(frame, band, p_global, n_edges, find_pairs=tuple):
    """The frame, with a made-up network in that band."""
    count = len(frame.layout.nodes)
    p = np.where(np.arange(count * (count - 1) // 2) < n_edges, 0.01, 0.5)
    network = Network(band, frame.time, 30.0, p_global, 199, 0.05, count, np.float32(0.3 - p / 2), p, "", find_pairs)
    return replace(frame, networks={**frame.networks, band: network})

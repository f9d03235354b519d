"""Which band leads, and what Auto turns to."""

import itertools
from dataclasses import replace

import numpy as np

from syncscope.core.network import NetworkWait
from syncscope.display.auto import Auto
from syncscope.outputs.board import LeadingBand
from syncscope.outputs.moments import Moment
from tests.display.runs import frames_of, with_network


def leaders(looks):
    """Each look is alpha's and beta's (p, edges), 2 s after the last. Gives the leaders' initials."""
    leading, frame = LeadingBand(), frames_of("nothing")[0]
    frames = (
        with_network(with_network(replace(frame, time=2.0 * k), "alpha", *alpha), "beta", *beta)
        for k, (alpha, beta) in enumerate(looks)
    )
    return "".join(leading.follow(frame)[0] for frame in frames)


def test_a_rival_band_must_lead_for_a_while_unless_the_leader_has_nothing():
    more, fewer, nothing = (0.005, 20), (0.005, 18), (0.4, 0)
    assert leaders([(more, fewer), (fewer, more)] * 5) == "a" * 10
    assert leaders([(more, fewer)] + [(fewer, more)] * 6) == "aaaaabb"
    assert leaders([(more, fewer), (nothing, fewer)]) == "ab"
    assert leaders([((0.3, 0), nothing), ((0.5, 0), nothing)]) == "aa"


def test_while_all_bands_wait_the_soonest_leads():
    waits = {"delta": NetworkWait("sharp"), "theta": NetworkWait("filling", 30), "alpha": NetworkWait("filling", 9)}
    assert LeadingBand().follow(replace(frames_of("nothing")[0], networks=waits)) == "alpha"


def tour(with_networks):
    """What Auto shows and for how many seconds, if each series has edges from its onset on."""
    onsets = {("plv", "alpha"): 0, ("iplv", "alpha"): 3, ("aec_orth", "alpha"): 9, ("aec_orth", "beta"): 11}
    onsets["mi", "theta-gamma"] = 12
    first = frames_of("nothing")[0]
    series = tuple(replace(first.layout.series[0], measure=measure, band=band) for measure, band in onsets)
    first = replace(
        first, layout=replace(first.layout, series=series), networks=first.networks if with_networks else {}
    )
    auto, moments, shown = Auto(), [], [None if with_networks else ("plv", "alpha")]
    for time in range(30):
        frame = replace(first, time=time)
        frame = with_network(frame, "alpha", 0.005, 9) if with_networks and time >= 8 else frame
        moments.append(Moment(time, tuple(time >= np.array([*onsets.values()])), (), (), {}, ""))
        shown.append(auto.choose(frame, moments, shown[-1]))
    return [(key and "/".join(key), len(list(run))) for key, run in itertools.groupby(shown[1:])]


def test_auto_gives_other_couplings_a_turn_and_comes_back_to_the_network():
    assert tour(True) == [
        ("plv/alpha", 3),
        ("iplv/alpha", 5),
        (None, 4),
        ("aec_orth/beta", 4),
        ("mi/theta-gamma", 4),
        (None, 10),
    ]
    assert tour(False) == [("plv/alpha", 3), ("iplv/alpha", 6), ("aec_orth/alpha", 4), ("mi/theta-gamma", 17)]

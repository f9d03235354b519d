import pytest

import syncscope
from tests.support.signals import CAP, SFREQ


@pytest.mark.parametrize(("change", "kept"), [({"bands": "alpha,beta"}, ["f"]), ({"clean": "blinks"}, [])])
def test_a_reward_target_outlasts_only_changes_that_leave_its_signal_alone(monkeypatch, change, kept):
    settings = syncscope.Settings(bands="alpha", features="f=power:alpha:Fp1", rewards="f=up:percentile:50")
    before, after = (syncscope.Pipeline(own, SFREQ, CAP)._feedback for own in (settings, settings.changed(**change)))
    taken = []
    monkeypatch.setattr(after._features.rewards, "take_over", lambda _, names: taken.extend(names))
    after.take_over(before)
    assert taken == kept

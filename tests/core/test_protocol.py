"""The protocol's clock, against a loop that counts one sample at a time."""

from hypothesis import given
from hypothesis import strategies as st

from syncscope.core.blocks import PlannedBlock
from syncscope.core.events import Control
from syncscope.core.protocol import Protocol

ACTIONS = st.sampled_from(["pause", "resume", "skip"])


def counted(lengths, controls, n_samples):
    """For each sample: its block, whether it is paused, and the samples of the block that are left after it."""
    index, done, paused = 0, 0, False
    for position in range(n_samples):
        if index < len(lengths) and done == lengths[index]:
            index, done = index + 1, 0
        for action in (control.action for control in controls if control.position == position):
            if action == "skip":
                index, done = min(index + 1, len(lengths)), 0
            else:
                paused = action == "pause"
        if index == len(lengths):
            yield index, False, 0
        else:
            done += not paused
            yield index, paused, lengths[index] - done


@given(
    st.lists(st.integers(1, 12), min_size=1, max_size=4),
    st.lists(st.builds(Control, st.integers(1, 40), ACTIONS), max_size=8),
    st.sampled_from([10.0, 160.0, 300.3075]),
)
def test_blocks_follow_any_pauses_and_skips(lengths, controls, sfreq):
    planned = [PlannedBlock(f"b{k}", length / sfreq, k % 2 == 1) for k, length in enumerate(lengths)]
    ahead, as_they_come = Protocol(planned, sfreq, 1 / sfreq), Protocol(planned, sfreq, 1 / sfreq)
    ahead.obey(controls)
    for position, (index, paused, left) in enumerate(counted(lengths, controls, 95)):
        as_they_come.obey(control for control in controls if control.position == position)
        for status in (protocol.status(position / sfreq) for protocol in (ahead, as_they_come)):
            assert (status.index, status.paused, round(status.left * sfreq)) == (index, paused, left)
            assert status.feedback == (index < len(lengths) and index % 2 == 1 and not paused)
        if position != ahead.n_samples - 1:
            assert (position < ahead.n_samples) == (index < len(lengths))


def test_rounding_does_not_build_up_over_many_blocks():
    assert Protocol([PlannedBlock("a", 0.25)] * 400, 250.0, 0.1).n_samples == 25_000


def test_markers_gate_a_run_without_timed_blocks_and_within_them():
    gate = [Control(20, "open"), Control(25, "open"), Control(40, "close"), Control(60, "open")]
    alone, both = (
        Protocol(plan, 10.0, 0.1, ["go"], ["rest"]) for plan in ((), [PlannedBlock("a", 3, True), PlannedBlock("b", 9)])
    )
    alone.obey(gate), both.obey(gate)
    assert [(b.name, b.start, b.end, b.feedback) for b in alone.blocks_until(7.0)] == [
        ("", 0, 2, False),
        ("go", 2, 4, True),
        ("rest", 4, 6, False),
        ("go", 6, 7, True),
    ]
    assert [position for position in range(100) if both.status(position / 10).feedback] == [*range(20, 30)]

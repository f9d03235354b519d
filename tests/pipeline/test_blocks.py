import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from syncscope.pipeline.blocks import block_length, blocks_in
from syncscope.thresholds.two_conditions import least_p


def in_turn(*lengths):
    return [(100 * k, 100 * k + length) for k, length in enumerate(lengths)]


@pytest.mark.parametrize(
    ("a", "b", "window", "expected"),
    [
        (in_turn(60), in_turn(180), 2, 10),
        (in_turn(*[10] * 6), in_turn(*[10] * 6), 2, 10),
        (in_turn(30), in_turn(30), 2, 5),
        (in_turn(*[4] * 8), in_turn(60), 2, 4),
        (in_turn(60), in_turn(60), 12, 12),
        (in_turn(19), in_turn(19), 2, None),
        (in_turn(*[4] * 30), in_turn(60), 10, None),
    ],
)
def test_blocks_are_long_but_enough(a, b, window, expected):
    assert block_length([a, b], window, 0.05) == pytest.approx(expected)


@given(st.lists(st.lists(st.floats(0.1, 99), min_size=1, max_size=12), min_size=2, max_size=2), st.floats(0.5, 12))
def test_blocks_lie_apart_within_their_stretches_and_can_reach_alpha(lengths, window):
    sides = [in_turn(*own) for own in lengths]
    if (length := block_length(sides, window, 0.05)) is None:
        assert least_p("blocks", *(sum(int(item / max(5, window)) for item in own) for own in lengths)) > 0.05
        return
    blocks = [np.array(blocks_in(side, length)) for side in sides]
    assert length >= window and least_p("blocks", *map(len, blocks)) <= 0.05
    for side, own in zip(sides, blocks, strict=True):
        np.testing.assert_allclose(np.diff(own, axis=1), length)
        assert (np.diff(own.ravel()) > -1e-4).all()
        assert all(any(low - 1e-4 <= start and stop <= high + 1e-4 for low, high in side) for start, stop in own)

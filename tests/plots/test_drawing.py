import io
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from syncscope import InputError, Layout, Pipeline, Settings, plots
from syncscope.core.clean_names import clean_names
from syncscope.sources.atlas import load_atlas
from syncscope.sources.cortex import template_cortex
from syncscope.sources.geometry import on_head
from tests.support import sized
from tests.support.figures import colour_at, colour_bar_of, dots_of, lines_of, texts_of
from tests.support.signals import CAP

DRAW_EDGES = (plots.draw_matrix, plots.draw_network, plots.draw_circle)


def layout_of(names):
    return Pipeline(Settings(null="off"), 250, names).layout


def axes():
    return plots.new_figure()[1][0]


@pytest.fixture(scope="module")
def cap():
    return layout_of(CAP)


@pytest.fixture(scope="module")
def cortex():
    atlas = load_atlas("desikan", template_cortex())
    return Layout(atlas.names, (), 0, 0, (), space="source", positions=atlas.positions, regions=atlas.regions)


@pytest.mark.parametrize(
    ("labels", "shown"),
    [
        (["Fc5.", "C3..", "Fpz.", "Afz."], ["FC5", "C3", "Fpz", "AFz"]),
        (["EEG FP1-REF", "EEG T3-REF", "my probe."], ["Fp1", "T3", "my probe."]),
        (["EEG C3-A1", "EEG C4-A1"], ["C3", "C4"]),
        (["EEG Fp1-F7", "EEG F7-T3", "EEG A2-A1"], ["Fp1-F7", "F7-T3", "A2-A1"]),
        (["C3.", "c3", "cz"], ["C3.", "c3", "Cz"]),
        (["n0", "n1", "n2"], ["n0", "n1", "n2"]),
        (["ann:C3..", "bo:C3.."], ["ann:C3", "bo:C3"]),
    ],
)
def test_names_are_clean_and_still_tell_channels_apart(labels, shown):
    assert clean_names(labels) == shown


def test_a_matrix_keeps_each_value_and_mark_with_its_names():
    layout, own = layout_of(["O2..", "C3..", "Fp2.", "F7.."]), axes()
    values = np.arange(16.0).reshape(4, 4)
    plots.draw_matrix(own, layout, values, significant=values == 1, limits=(0, 20), label="x")
    names = [label.get_text() for label in own.get_xticklabels()]
    assert names == ["F7", "C3", "Fp2", "O2"]
    np.testing.assert_array_equal(own.images[0].get_array(), values[np.ix_([3, 1, 2, 0], [3, 1, 2, 0])])
    assert dots_of(own)[0].tolist() == [[names.index("C3"), names.index("O2")]]
    assert colour_bar_of(own) == ("x", (0, 20)) and own.images[0].get_clim() == (0, 20)


def test_a_network_draws_the_significant_edge_and_not_the_strongest(cap):
    values, marks, own = np.full((64, 64), 0.9), np.zeros((64, 64), bool), axes()
    ends = [CAP.index("F7"), CAP.index("O2")]
    values[ends, ends[::-1]], marks[ends, ends[::-1]] = 0.2, True
    plots.draw_network(own, cap, values, significant=marks)
    ((front_left, back_right),) = lines_of(own)
    assert front_left[0] < -0.4 < 0.3 < front_left[1] and back_right[1] < -0.5 < 0.1 < back_right[0]
    assert {"F7", "O2", "1 significant edge"} <= set(texts_of(own.figure))
    plots.draw_circle(own := axes(), cap, values, most=7)
    assert len(lines_of(own)) == 7 and "the 7 strongest of 2016 edges" in texts_of(own.figure)


def test_an_antisymmetric_network_has_no_sign_and_a_directed_one_has_arrows():
    layout, values = layout_of(["C3", "Cz", "C4"]), np.zeros((3, 3))
    values[2, 0] = 0.5
    plots.draw_network(own := axes(), layout, values - values.T, label="lag")
    assert colour_bar_of(own) == ("|lag|", (0, 0.5))
    plots.draw_network(own := axes(), layout, values)
    (arrow,) = (text for text in own.texts if getattr(text, "arrow_patch", None))
    assert arrow.xy[0] < 0 < arrow.xyann[0]


def test_a_scalp_map_has_each_electrodes_colour_at_its_place(cap):
    values, own = cap.positions[:, 0] + 0.5 * cap.positions[:, 1], axes()
    scale = plots.draw_nodes(own, cap, values, significant=np.array(CAP) == "C3")
    places = on_head(cap)
    shown = np.array([colour_at(own, place) for place in places])
    np.testing.assert_allclose(shown, scale.to_rgba(values)[:, :3], atol=0.04)
    np.testing.assert_allclose(dots_of(own)[-1], places[[CAP.index("C3")]])
    assert sum(scale.get_clim()) == 0


def test_every_parcel_can_be_marked_and_has_its_colour_under_its_mark(cortex):
    plots.draw_nodes(own := axes(), cortex, np.ones(68), significant=np.ones(68, bool))
    assert 68 <= sum(map(len, dots_of(own))) <= 2 * 68
    values = np.array(cortex.nodes) == "lateraloccipital-lh"
    scale = plots.draw_nodes(own := axes(), cortex, values, significant=values)
    place = dots_of(own)[0][0]
    # The left hemisphere from outside is at the top left, with its back to the right.
    assert -0.5 < place[0] < 0 < place[1]
    np.testing.assert_allclose(colour_at(own, place), scale.to_rgba(1.0)[:3], atol=0.06)
    np.testing.assert_allclose(colour_at(own, place * [-1, 1]), scale.to_rgba(0.0)[:3], atol=0.15)


def test_parcels_of_another_atlas_are_each_drawn_once(cortex):
    other = replace(cortex, nodes=tuple(f"x{name}" for name in cortex.nodes))
    plots.draw_nodes(own := axes(), other, np.arange(68))
    assert sum(map(len, dots_of(own))) == 68


def test_zero_is_white_between_uneven_limits():
    scale = plots.draw_bands(axes(), [0, 1], ["a"], [[-1, 4]], limits=(-1, 4))
    assert min(scale.to_rgba(0.0)[:3]) > 0.95


def test_a_course_shows_a_lone_value_and_bars_the_significant_times():
    values = np.array([np.nan, 1, np.nan, 2, 3, 4])
    plots.draw_course(own := axes(), np.arange(6), values, significant=values > 2.5)
    assert np.flatnonzero(own.lines[0].get_markevery()).tolist() == [1] and own.get_xlim()[0] == 0
    (bar,) = own.collections[0].get_paths()
    assert set(bar.vertices[:, 0]) == {3.5, 5.5}


def test_users_text_stays_text_in_every_figure():
    odd = ["$x^$", r"$\alpha$", "_<b>&"]
    layout, (figure, own) = layout_of(odd), plots.new_figure(5)
    words = {"label": "$a_$", "title": "$b_$"}
    for draw, panel in zip(DRAW_EDGES[::2], own, strict=False):
        draw(panel, layout, np.ones((3, 3)), **words)
    plots.draw_nodes(own[2], layout, [1, 2, 3], **words)
    plots.draw_course(own[3], [0, 1], {name: [0, 1] for name in odd}, **words)
    plots.draw_bands(own[4], [0, 1], odd, np.ones((3, 2)), **words)
    texts = texts_of(figure)
    assert [texts.count(text) for text in (*odd, *words.values())] == [6, 6, 6, 5, 5]
    figure.savefig(pdf := io.BytesIO(), format="pdf", dpi=30)
    assert b"/CIDFontType2" in pdf.getvalue() and b"/Type3" not in pdf.getvalue()


def test_a_wrong_shape_or_reversed_limits_are_refused(cap):
    with pytest.raises(InputError, match=r"shape \(64, 64\)"):
        plots.draw_matrix(axes(), cap, np.ones((3, 3)))
    with pytest.raises(InputError, match="lower one first"):
        plots.draw_nodes(axes(), cap, np.ones(64), limits=(1, 0))


@settings(max_examples=sized(4, 8), deadline=None, derandomize=True)
@given(arrays(float, (14, 14), elements=st.sampled_from([np.nan, np.inf, 0.0, -2e-12, 3.0])))
def test_the_scale_holds_every_finite_value_whatever_else_there_is(values):
    layout = layout_of([*CAP[:65:5], "loose"])
    for draw, shown in (*((draw, values) for draw in DRAW_EDGES), (plots.draw_nodes, values[0])):
        low, high = draw(axes(), layout, shown).get_clim()
        finite = shown[np.isfinite(shown)]
        assert np.isfinite(high) and ((low <= finite) & (finite <= high)).all()

"""The integer kernel against NumPy's complex products, and against the path that the other measures take."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from syncscope.estimators.phase import PhaseSums
from syncscope.estimators.sliding import SlidingWindow
from syncscope.thresholds.phase_surrogates import MARGIN, PhaseSurrogates
from syncscope.thresholds.pool import Pool
from syncscope.thresholds.shift import ShiftTest
from tests.support.signals import SFREQ, coupled, run, stacked


def window_on(z, length, n_rows=0):
    window = SlidingWindow(PhaseSums(z.shape[1], n_rows=n_rows), length, length)
    for piece in np.array_split(np.stack([z.real, z.imag], axis=1).astype(np.float32), 7):
        window.advance([piece])
    return window


@given(st.integers(2, 21), st.integers(8, 150), st.integers(0, 3), st.booleans(), st.integers(0, 99))
@example(n_nodes=9, length=700, n_rows=0, averaged=False, seed=0)
def test_surrogates_are_never_below_the_exact_ones_and_hardly_above(n_nodes, length, n_rows, averaged, seed):
    random, n_rows = np.random.default_rng(seed), min(n_rows, n_nodes - 1)
    # Nearly locked, so that the integer sums come close to their limit.
    z = np.exp(1j * (random.uniform(0, 6, n_nodes) + random.normal(0, seed % 3, (5 * length, n_nodes))))
    window, ends = window_on(z, length, n_rows), random.integers(3 * length, 5 * length, 6)
    rows, columns = np.triu_indices(n_rows or n_nodes, 1, n_nodes)
    counted = (random.random(len(rows)) < 0.7) | (columns == 1)
    surrogates = PhaseSurrogates(window, ["plv", "iplv"], averaged=averaged)
    surrogates.count_only(counted)
    pool = Pool(2, 6, 6 if averaged else 4, 1 if averaged else len(rows), 1)
    assert surrogates.renew(pool, ends, 6) == (6, 6)
    means = np.array([(z[-length:].T @ z[end - length : end].conj())[rows, columns] / length for end in ends])
    exact = np.where(counted, np.abs([means, means.imag]), np.nan)
    exact = np.nanmean(exact, axis=2, keepdims=True) if averaged else exact
    for found, wanted in ((pool.statistics, exact[:, : pool.statistics.shape[1]]), (pool.maxima, np.nanmax(exact, 2))):
        np.testing.assert_allclose(found, wanted + MARGIN, rtol=0, atol=MARGIN + 1e-6)
    assert MARGIN < 2e-4


def test_drawing_stops_at_the_tenth_surrogate_that_reaches_the_value_and_keeps_what_is_fresh():
    random = np.random.default_rng(0)
    surrogates = PhaseSurrogates(window_on(np.exp(6j * random.random((250, 5))), 50), ["plv"], averaged=False)
    surrogates.count_only(np.ones(10, bool))
    ends, whole, lazy = random.integers(150, 200, 199), Pool(1, 199, 39, 10, 5), Pool(1, 199, 39, 10, 5)
    surrogates.renew(whole, ends, 199)
    top = float(np.quantile(whole.maxima, 0.8))
    needed = 1 + np.flatnonzero(whole.maxima[0] >= top)[9]
    assert surrogates.renew(lazy, ends, 199, 0, top) == (needed, needed)
    whole.hops += 1
    assert surrogates.renew(whole, ends, 195) == (195, 39)


@pytest.mark.parametrize("options", [{}, {"correction": "fdr", "seeds": "n1"}])
def test_p_values_are_those_of_floating_point_surrogates_or_a_little_larger(monkeypatch, options):
    data = coupled(9, 25, strength=1.5)
    data[4, 4000:4200] = np.nan
    options |= {"null": "shift", "measures": "plv,iplv", "features": "f=iplv:alpha:n0,n4/n1,n2"}
    quick = run(data, **options)
    monkeypatch.setattr(ShiftTest, "only_shifts", False)
    plain = run(data, **options)
    for measure in ("plv", "iplv"):
        ours, theirs = (stacked(frames, measure, part="p") for frames in (quick, plain))
        assert np.array_equal(np.isnan(ours), np.isnan(theirs)) and (theirs <= 0.05).sum() > 20
        assert 0 <= np.nanmean(ours - theirs) < 0.002 and np.nanmean(np.abs(ours - theirs)) < 0.003
    ours, theirs = (np.array([frame.features["f"].p for frame in frames]) for frames in (quick, plain))
    # Where one of them stops a draw later, they go on with other past windows for a while.
    known = ~np.isnan(theirs)
    assert np.array_equal(~np.isnan(ours), known) and np.mean(ours[known] == theirs[known]) > 0.5
    assert np.corrcoef(ours[known], theirs[known])[0, 1] > 0.9


def test_strictly_periodic_signals_are_never_significant():
    times = np.arange(round(20 * SFREQ)) / SFREQ
    frames = run(1e-5 * np.sin(2 * np.pi * 10.1 * times + [[0], [1]]), null="shift")
    assert frames[-1].values("plv", "alpha")[0, 1] > 0.999
    assert np.nanmin(stacked(frames, part="p")) > 0.9

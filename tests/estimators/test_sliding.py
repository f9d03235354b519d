import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import syncscope
from syncscope import estimators
from syncscope.core.measures import MEASURES
from syncscope.core.ring import Ring
from syncscope.estimators.kernels import sums_of
from syncscope.estimators.phase import add_products
from syncscope.estimators.sliding import SlidingWindow
from tests.support.signals import coupled, run, stacked

LENGTH = 300


def slide_through(name, bands, steps):
    window, end = SlidingWindow(sums_of(name)(bands.shape[1]), LENGTH), 0
    for step in steps:
        window.advance([np.stack([z.real.T, z.imag.T], axis=1)[end : end + step].copy() for z in bands])
        end += step
    whole = getattr(estimators, name)(*bands[:, :, end - LENGTH : end])
    upper = whole.ndim == 2 and MEASURES[name].symmetry != "directed"
    return window.sums.read(name), whole[np.triu_indices(len(whole), 1)] if upper else whole.ravel()


def random_bands(name, count, seed):
    shape = {"mi": 2, "bplv": 3}.get(name, 1), count, 3000, 2
    return (1e-5 * np.random.default_rng(seed).normal(size=shape) @ [1, 1j]).astype(np.complex64)


@pytest.mark.parametrize("name", [name for name in MEASURES if MEASURES[name].signal == "band"])
@given(st.integers(2, 19), st.lists(st.integers(0, 60), min_size=30, max_size=40), st.integers(0, 99))
def test_sliding_agrees_with_the_whole_array(name, count, steps, seed):
    slid, whole = slide_through(name, random_bands(name, count, seed), [LENGTH, *steps])
    if name in ("pli", "dpli", "mi", "mutinfo") and (odd := np.abs(slid - whole) > 1e-4).any():
        # These count samples, and one that lies on a border can fall the other way in single precision.
        assert odd.sum() <= (1 if "pli" in name else count) and np.abs(slid - whole)[odd].max() < 2.1 / LENGTH
        slid, whole = slid[~odd], whole[~odd]
    np.testing.assert_allclose(slid, whole, rtol=1e-5, atol=0 if name == "power" else 1e-4)


@pytest.mark.parametrize("name", ["coh", "wpli", "aec", "aec_orth", "mi", "power"])
def test_a_huge_artifact_leaves_nothing_behind(name):
    bands = random_bands(name, 3, 0)
    bands[:, 1, 400:405] *= 1e6
    slid, whole = slide_through(name, bands, [LENGTH] + [5] * 100)
    np.testing.assert_allclose(slid, whole, rtol=1e-4, atol=0 if name == "power" else 1e-4)


def test_rounding_does_not_outlast_a_signal_that_fades_slowly():
    """No sample towers over the next ones, so only the regular refill clears what the loud start left in the sums."""
    bands = random_bands("coh", 3, 0)
    bands[:, :, :1200] *= np.geomspace(300, 1, 1200, dtype=np.float32)
    slid, whole = slide_through("coh", bands, [LENGTH] + [5] * 530)
    np.testing.assert_allclose(slid, whole, atol=1e-5)


def test_a_node_is_valid_again_exactly_when_its_last_bad_sample_has_left_the_window():
    window, valid = SlidingWindow(sums_of("plv")(2), 40), []
    samples = np.random.default_rng(0).standard_normal((120, 2, 2), np.float32)
    samples[57, :, 1] = np.nan
    for row in samples:
        window.advance([row[None]])
        valid.append(window.valid.tolist())
    assert valid == [[k >= 39, k >= 39 and not 57 <= k < 97] for k in range(120)]


@pytest.mark.parametrize("name", ["plv", "imcoh", "pli", "wpli", "dpli", "aec", "aec_orth", "mutinfo"])
def test_a_surrogate_joins_each_present_node_to_the_past_of_the_others(name):
    present, past = (random_bands(name, 5, seed)[0, :, :LENGTH] for seed in (1, 2))
    windows = [SlidingWindow(sums_of(name)(5), LENGTH) for _ in range(2)]
    for window, z in zip(windows, (present, past), strict=True):
        window.advance([np.stack([z.real.T, z.imag.T], axis=1)])
    sums = windows[0].sums.blank()
    sums.fill(windows[0].samples, windows[1].samples)
    across = getattr(estimators, name)(np.r_[present, past])[:5, 5:]
    np.testing.assert_allclose(sums.read(name), across[np.triu_indices(5, 1)], atol=1e-4)


@given(st.lists(st.integers(0, 30), max_size=20), st.integers(1, 8))
def test_a_ring_gives_any_recent_span_as_one_view(sizes, length):
    ring, rows = Ring(20, 8, (1,)), np.arange(8 + sum(sizes), dtype=np.float32)[:, None]
    for piece in np.split(rows, np.cumsum([8, *sizes])[:-1]):
        ring.append(piece)
    span = ring.span(len(rows), length)
    assert span.base is not None and np.array_equal(span, rows[-length:])


def test_the_main_kernel_is_made_of_vector_instructions():
    import numba

    fresh = numba.njit(add_products.py_func)
    samples = np.zeros((1, 3, 8), np.float32)
    fresh(np.zeros((2, 4, 8), np.float32), samples, samples, np.float32(1), 0, True)
    assert "<8 x float> @llvm.fmuladd" in fresh.inspect_llvm(fresh.signatures[0])


def test_a_registered_measure_is_computed_and_tested_like_any_other(monkeypatch):
    def locking(rows, columns):
        return abs((rows / abs(rows)) @ (columns / abs(columns)).conj().T) / rows.shape[1]

    monkeypatch.setitem(MEASURES, "mine", None)
    del MEASURES["mine"]
    syncscope.register_measure("mine", locking)
    frames = run(coupled(4, 20), measures="plv,mine", null="shift", hop=0.5)
    np.testing.assert_allclose(stacked(frames, "mine"), stacked(frames), atol=1e-5)
    assert frames[-1].significant("mine", "alpha")[0, 1]
    with pytest.raises(syncscope.InputError, match="new name"):
        syncscope.register_measure("plv", locking)

"""The network's quick forms against plain NumPy in double precision, on made and on real data."""

import mne
import numpy as np
import pytest

from syncscope.core.simd import BLOCK
from syncscope.estimators.network import SlidingNetwork
from syncscope.estimators.pairs import find_pairs
from syncscope.estimators.sensor_blocks import CrossSpectra, keep_block
from syncscope.estimators.sign_flips import draw_signs, mean_lags, run_numbers, sequential_p
from syncscope.estimators.signed_sums import RunSums
from syncscope.preprocessing.filters import BandFilter, FilterBank


def plain_spectra(blocks):
    """(blocks, channels, channels) from (blocks, samples, 2, channels)."""
    z, length = blocks[:, :, 0].astype(float) + 1j * blocks[:, :, 1], blocks.shape[1]
    hann = np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2
    return (z * hann[:, None]).mT @ z.conj() / hann.sum()


def plain_p(values, surrogates):
    reached = np.cumsum(surrogates >= values[:, None] * (1 - 1e-5), axis=1)
    stopped = 10 / (1 + np.argmax(reached >= 10, axis=1))
    return np.where(reached[:, -1] >= 10, stopped, (1 + reached[:, -1]) / (1 + len(surrogates)))


@pytest.mark.parametrize("n_edges", [1, 7, 32, 255, 257, 2500])
def test_signed_sums_equal_a_matrix_product_for_any_shape_holes_and_start_of_the_ring(n_edges):
    random = np.random.default_rng(n_edges)
    for n_blocks, run in ((10, 1), (31, 1), (47, 3), (300, 1)):
        lags = random.standard_normal((n_blocks, n_edges), np.float32)
        lags[random.random(lags.shape) < 0.3] = np.nan
        members = np.eye(n_blocks // run)[numbers := run_numbers(n_blocks, run)].T
        sums = RunSums(np.roll(lags, oldest := random.integers(n_blocks), axis=0), oldest, np.bincount(numbers))
        plain, counts = members @ np.nan_to_num(lags), members @ ~np.isnan(lags)
        np.testing.assert_array_equal([sums.n_valid, sums.n_runs], [counts.sum(axis=0), (counts > 0).sum(axis=0)])
        np.testing.assert_allclose([sums.total, sums.squares], [plain.sum(0), (plain**2).sum(0)], 1e-5, 1e-4)
        signs, factors = draw_signs(random, 33, len(plain)), random.random(n_edges)
        signed = signs @ plain * factors
        expected = np.abs(signed).max(axis=1), np.square(signed).sum(axis=1)
        np.testing.assert_allclose(sums.summarise(signs < 0, factors), expected, 1e-5, 1e-4)
        means = np.where(counts.sum(axis=0) < 10, np.nan, plain.sum(axis=0) / counts.sum(axis=0))
        np.testing.assert_allclose(mean_lags(lags), means, atol=1e-6)


@pytest.mark.parametrize("n_draws", [1, 9, 10, 11, 199])
def test_p_equals_counting_draw_by_draw_also_with_ties(n_draws):
    surrogates, values = np.random.default_rng(n_draws).integers(1, 60, n_draws), np.arange(62.0)
    np.testing.assert_array_equal(sequential_p(values, surrogates), plain_p(values, surrogates))
    assert np.isnan(sequential_p(np.nan, surrogates))


def test_many_channels_keep_rounded_samples_that_give_the_same_spectra_and_pair():
    random = np.random.default_rng(0)
    blocks, source = random.normal(size=(20, 40, 2, 130)), random.normal(size=(20, 40, 2, 1))
    blocks += source * random.normal(size=130) + source[:, :, ::-1] * [[1], [-1]] * random.normal(size=130)
    blocks = (blocks * np.where(np.arange(130) % 2, 1e-5, 1e-13)).astype(np.float32)
    blocks[3, 7, 1, 5], blocks[4, :, :, 6], blocks[5, 0, 0, 8] = np.nan, 0, np.inf
    kept = tuple(map(keep_block, blocks))
    spectra, exact = np.array(list(CrossSpectra(kept))), plain_spectra(np.where(np.isinf(blocks), np.nan, blocks))
    exact[4, 6] = exact[4, :, 6] = np.nan
    sizes = np.sqrt(np.einsum("bii->bi", exact).real)
    scales = np.nan_to_num(sizes[:, :, None] * sizes[:, None], nan=1)
    np.testing.assert_allclose(spectra / scales, exact / scales, atol=3e-5)
    assert sum(part.nbytes for part in kept[0]) < spectra[0].nbytes / 6
    np.testing.assert_array_equal(list(CrossSpectra(kept)[-2:]), spectra[-2:])
    (ours,), (theirs,) = (find_pairs(item, alpha=0.05, random=np.random.default_rng(1)) for item in (spectra, exact))
    assert (ours.p, ours.coherence) == (theirs.p, pytest.approx(theirs.coherence, abs=1e-5))
    np.testing.assert_allclose(ours.patterns, theirs.patterns, atol=1e-3)


@pytest.mark.parametrize(("horizon", "kept"), [(60, 30), (None, 35)])
def test_a_horizon_of_hundreds_of_nodes_wraps_or_grows_and_keeps_its_blocks(horizon, kept):
    blocks = np.random.default_rng(1).standard_normal((35, 16, 2, 270), np.float32)
    blocks[:, :, :, -1] = blocks[:, :, ::-1, -2] * [1, -1]
    network = SlidingNetwork(270, 8, 5, horizon)
    network.add(blocks.reshape(-1, 2, 270))
    verdict, spectra = network.test(), plain_spectra(blocks[-kept:])
    sizes = np.sqrt(np.einsum("bii->bi", spectra).real)
    lags = np.mean(spectra.imag / sizes[:, None] / sizes[:, :, None], axis=0)
    np.testing.assert_allclose(verdict.values, lags[np.triu_indices(270, 1)], atol=1e-6)
    assert np.flatnonzero(verdict.p <= 0.005).tolist() == [len(verdict.p) - 1]


def test_real_networks_equal_the_method_written_out(real_data):
    item, (rows, columns), n_found = BandFilter.aligned(((8, 13),), 500, 16.0)[0], np.triu_indices(19, 1), 0
    for path in sorted((real_data / "eegmat").glob("*_1.edf")):
        data = mne.io.read_raw_edf(path, verbose="error").get_data(stop=40_000)[:19]
        samples = np.zeros((40_000, BLOCK), np.float32)
        samples[:, :19] = (data - data.mean(axis=0)).T
        signals = FilterBank((item,), 19, 40_000).step(samples, np.zeros(19, np.int64))[item][item.settling :]
        network = SlidingNetwork(19, item.rate, 5)
        count, length = network.add(signals), network.block_samples
        verdict = network.test()
        spectra = plain_spectra(signals[(count - 30) * length : count * length].reshape(30, length, 2, 19))
        powers = np.einsum("bii->bi", spectra).real
        lags = spectra.imag[:, rows, columns] / np.sqrt(powers[:, rows] * powers[:, columns])
        sums = np.eye(n_runs := 30 // verdict.run)[run_numbers(30, verdict.run)].T @ lags
        sums /= np.linalg.norm(sums, axis=0)
        squares = sums.sum(axis=0) ** 2
        squares /= verdict.inflation - (verdict.inflation - 1) * squares / n_runs
        drawn = (draw_signs(np.random.default_rng([0, count]), 199, n_runs) @ sums) ** 2
        np.testing.assert_allclose(verdict.values, lags.mean(axis=0), atol=1e-6)
        np.testing.assert_array_equal(verdict.p, plain_p(np.sqrt(squares), np.sqrt(drawn.max(axis=1))))
        assert verdict.p_global == plain_p(squares.sum(keepdims=True), drawn.sum(axis=1))[0]
        n_found += np.count_nonzero(verdict.p <= 0.05)
    assert n_found > 150

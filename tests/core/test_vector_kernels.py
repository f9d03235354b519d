"""Kernels that work in whole vectors, at the sizes where those do not fit."""

import dataclasses
import pickle

import numpy as np
import pytest

from syncscope import Result
from syncscope.core.edges import to_matrix
from syncscope.core.frozen import quick_maker
from syncscope.core.simd import BLOCK, multiply, padded
from syncscope.estimators.phase import PhaseSums
from syncscope.estimators.sums import polar

SIZES = [*range(1, 27), 31, 32, 33, 70]


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_edges_spread_over_a_matrix_as_by_numpys_indices(dtype):
    for n in SIZES:
        rows, columns = np.triu_indices(n, 1)
        edges, wanted = np.random.default_rng(n).random((2, len(rows))).astype(dtype), np.full((2, n, n), np.nan)
        wanted[:, rows, columns], wanted[:, columns, rows] = edges, -edges
        np.testing.assert_array_equal(to_matrix(edges, "antisymmetric", n, signed=True), wanted)
        np.testing.assert_array_equal(to_matrix(edges[1], "symmetric", n), np.abs(wanted[1]))


def test_a_product_fills_its_output_and_nothing_beyond():
    for n in SIZES:
        random = np.random.default_rng(n)
        left, right = random.random((3, 2, 5), np.float32), random.random((5, padded(n, BLOCK)), np.float32)
        out = np.full((4, 2, n), -1, np.float32)
        multiply(left, right, 0, 0, out[:3])
        np.testing.assert_allclose(out[:3], left @ right[:, :n], rtol=1e-6)
        assert (out[3] == -1).all()


def test_edges_are_read_from_the_sums_in_order():
    for n in SIZES[1:]:
        parts = np.random.default_rng(n).standard_normal((20, 2, n), np.float32)
        u, samples = np.exp(1j * np.arctan2(parts[:, 1], parts[:, 0])), polar(parts, np.zeros(n, np.int64), 0)
        for n_rows in (1, n):
            sums, mean = PhaseSums(n, n_rows=n_rows), (u.T @ u.conj() / 20)[np.triu_indices(n_rows, 1, n)]
            sums.fill(samples, samples)
            np.testing.assert_allclose(sums.read("plv"), np.abs(mean), atol=1e-6)
            np.testing.assert_allclose(sums.read("ciplv"), np.abs(mean.imag) / np.sqrt(1 - mean.real**2), atol=1e-6)


def test_a_quickly_made_result_is_like_any_other():
    made = quick_maker(Result)((1.0,), None, "why", None)
    assert type(made) is Result and made == Result((1.0,), None, "why") == pickle.loads(pickle.dumps(made))
    with pytest.raises(dataclasses.FrozenInstanceError):
        made.pending = ""

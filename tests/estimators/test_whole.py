import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from syncscope import InputError, estimators
from tests.support.signals import analytic, coupled, noise


def mean_over(z, pair):
    return np.array([[np.nan if i == j else pair(z[i], z[j]) for j in range(len(z))] for i in range(len(z))])


def unit(z):
    return z / abs(z)


def orthogonal(x, y, envelope=abs):
    return np.corrcoef(envelope(x), envelope((y * unit(x).conj()).imag))[0, 1]


def entropy(*phases):
    counts = np.histogramdd(np.angle(phases).T, 8, [(-np.pi, np.pi)] * len(phases))[0]
    shares = counts[counts > 0] / counts.sum()
    return -shares @ np.log(shares) + (len(shares) - 1) / (2 * counts.sum())


def coherency(x, y):
    return np.mean(x * y.conj()) / np.sqrt(np.mean(abs(x) ** 2) * np.mean(abs(y) ** 2))


PLAIN = {
    "plv": lambda x, y: abs(coherency(unit(x), unit(y))),
    "iplv": lambda x, y: abs(coherency(unit(x), unit(y)).imag),
    "ciplv": lambda x, y: abs((c := coherency(unit(x), unit(y))).imag) / np.sqrt(1 - c.real**2),
    "pli": lambda x, y: abs(np.mean(np.sign((x * y.conj()).imag))),
    "wpli": lambda x, y: abs(np.mean((x * y.conj()).imag)) / np.mean(abs((x * y.conj()).imag)),
    "coh": lambda x, y: abs(coherency(x, y)),
    "imcoh": lambda x, y: coherency(x, y).imag,
    "aec": lambda x, y: np.corrcoef(abs(x), abs(y))[0, 1],
    "aec_orth": lambda x, y: (orthogonal(x, y) + orthogonal(y, x)) / 2,
    "mutinfo": lambda x, y: max(0, entropy(x) + entropy(y) - entropy(x, y)) / np.log(8),
}
Z = analytic(coupled(11, 8) + noise(1, 8, seed=5), (8, 13))


@pytest.mark.parametrize("name", PLAIN)
def test_agrees_with_a_plain_loop(name):
    np.testing.assert_allclose(getattr(estimators, name)(Z), mean_over(Z, PLAIN[name]), atol=1e-9)


@pytest.mark.parametrize(("envelope", "shape"), [("power", lambda x: abs(x) ** 2), ("log", lambda x: np.log(abs(x)))])
def test_other_envelopes_agree_with_a_plain_loop(envelope, shape):
    plain = mean_over(Z, lambda x, y: np.corrcoef(shape(x), shape(y))[0, 1])
    np.testing.assert_allclose(estimators.aec(Z, envelope), plain, atol=1e-9)
    plain = mean_over(Z, lambda x, y: (orthogonal(x, y, shape) + orthogonal(y, x, shape)) / 2)
    np.testing.assert_allclose(estimators.aec_orth(Z, envelope), plain, atol=1e-9)


def test_bplv_and_power_agree_with_plain_loops():
    first, second, target = (analytic(noise(5, 4), band) for band in ((8, 13), (18, 24), (26, 37)))
    plain = [
        [abs(np.mean(unit(a) * unit(b) * unit(c).conj())) for c in target] for a, b in zip(first, second, strict=True)
    ]
    np.testing.assert_allclose(estimators.bplv(first, second, target), plain, atol=1e-9)
    np.testing.assert_allclose(estimators.power(Z), np.mean(abs(Z) ** 2, axis=1))


@pytest.mark.parametrize(("name", "how"), [("aec", False), ("aec_orth", "pairwise")])
def test_envelopes_agree_with_mne_connectivity(name, how):
    from mne_connectivity import envelope_correlation

    theirs = envelope_correlation(Z[None], orthogonalize=how, absolute=False).get_data("dense")[0, :, :, 0]
    apart = ~np.eye(len(Z), dtype=bool)
    np.testing.assert_allclose(getattr(estimators, name)(Z)[apart], theirs[apart], atol=1e-6)


def test_mi_agrees_with_tensorpac(monkeypatch):
    # Importing it would compile, for 20 s, kernels that this function does not use.
    monkeypatch.setattr("numba.jit", lambda *_, **__: lambda function: function)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from tensorpac.methods import modulation_index

    slow = analytic(noise(3, 20), (4, 8))
    fast = analytic(noise(3, 20, seed=1), (30, 48)) * (1.1 + np.cos(np.angle(slow[[1, 2, 0]])))
    # A pair at a time: given several phases, tensorpac pools their bins' counts.
    theirs = np.array([[modulation_index(np.angle(x)[None], abs(y)[None]).item() for y in fast] for x in slow])
    np.testing.assert_allclose(estimators.mi(slow, fast), theirs, atol=1e-6)
    assert theirs[1, 0] > 20 * theirs[0, 1]


@given(st.sampled_from(list(PLAIN)), st.integers(2, 20), st.floats(-14, 6), st.integers(0, 99))
def test_scale_and_order_of_nodes_do_not_matter(name, count, exponent, seed):
    random = np.random.default_rng(seed)
    z, order = random.normal(size=(count, 90, 2)) @ [1, 1j], random.permutation(count)
    before = z.copy()
    values = getattr(estimators, name)(z)
    np.testing.assert_array_equal(z, before)
    np.testing.assert_allclose(getattr(estimators, name)(z[order] * 10**exponent), values[order][:, order], atol=1e-9)
    assert np.isfinite(values[~np.eye(count, dtype=bool)]).all()


@pytest.mark.parametrize("name", [*PLAIN, "mi", "bplv"])
@pytest.mark.parametrize("fault", [np.nan, np.inf, "flat"])
def test_a_bad_node_spoils_only_its_own_edges(name, fault):
    z = Z[:4].copy()
    z[2, slice(None) if fault == "flat" else 7] = 0 if fault == "flat" else fault
    values = getattr(estimators, name)(*[z] * {"mi": 2, "bplv": 3}.get(name, 1))
    assert np.isnan(values[2]).all() and np.isnan(values[:, 2]).all()
    assert np.isfinite(values[[0, 0, 1], [1, 3, 3]]).all()


def test_a_scaled_copy_is_not_lagged_coupling():
    z = np.array([Z[0], -3 * Z[0]])
    assert estimators.plv(z)[0, 1] == pytest.approx(1)
    assert np.isnan([estimators.aec_orth(z)[0, 1], estimators.ciplv(z)[0, 1]]).all()
    assert max(estimators.pli(z)[0, 1], estimators.wpli(z)[0, 1], estimators.iplv(z)[0, 1]) < 1e-9


def test_an_empty_phase_bin_gives_nan():
    assert np.isnan(estimators.mi(np.exp(1j * np.linspace(0, 2, 99))[None], Z[:1, :99])).all()


@pytest.mark.parametrize(("z", "words"), [(Z.real, "hilbert"), (Z[0], "nodes, samples"), (Z[:, :1], "two samples")])
def test_wrong_arrays_are_refused(z, words):
    with pytest.raises(InputError, match=words):
        estimators.plv(z)

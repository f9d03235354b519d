"""Our operators against mne's own, on a small forward model."""

from dataclasses import replace

import mne
import numpy as np
import pytest

from syncscope.sources import inverse
from syncscope.sources.cortex import Cortex, template_cortex
from syncscope.sources.head import Head
from tests.support.signals import CAP

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


@pytest.fixture(scope="module")
def model():
    mne.set_log_level("error")
    cortex, kept = template_cortex(), slice(0, 5124, 25)
    positions, normals = 0.75 * cortex.positions[kept] + [0, 0.012, 0.03], cortex.normals[kept]
    info = mne.create_info(CAP[::2], 250, "eeg").set_montage("biosemi64")
    sources = mne.setup_volume_source_space(pos={"rr": positions, "nn": normals})
    forward = mne.make_forward_solution(info, None, sources, mne.make_sphere_model((0, 0, 0.04), 0.1))
    count, random = len(positions), np.random.default_rng(0)
    links = np.c_[np.arange(count - 1), np.arange(1, count)]
    small = Cortex(positions, normals, np.zeros(count, int), np.arange(count), (count, 0), links, None)
    head = Head(small, np.arange(32), ("eeg",) * 32, forward["sol"]["data"].reshape(32, -1, 3).astype(float))
    data = 1e-8 * head.normal_gain @ random.normal(size=(count, 500)) + random.normal(0, 1e-6, (32, 500))
    evoked = mne.EvokedArray(data, info).set_eeg_reference(projection=True)
    yield head, forward, evoked, data
    mne.set_log_level("info")


def covariance_of(matrix, evoked):
    return mne.Covariance(matrix, evoked.ch_names, [], evoked.info["projs"], 499)


def assert_close(ours, theirs):
    assert np.abs(ours - theirs).max() < 1e-6 * np.abs(theirs).max()


@pytest.mark.parametrize("method", ["MNE", "dSPM", "sLORETA", "eLORETA"])
@pytest.mark.parametrize("calibrated", [False, True])
@pytest.mark.parametrize("ssp", [False, True])
def test_minimum_norm_operators_equal_mnes(model, method, calibrated, ssp):
    head, forward, evoked, data = model
    if ssp:
        projectors = mne.compute_proj_evoked(evoked, n_eeg=2)
        evoked = evoked.copy().add_proj(projectors)
        head = replace(head, ssp=np.concatenate([item["data"]["data"] for item in projectors]))
    covariance = np.cov(data) if calibrated else None
    noise = covariance_of(inverse.noise_covariance(method.lower(), head.kinds, covariance), evoked)
    fixed = mne.convert_forward_solution(forward, force_fixed=True, use_cps=False)
    # mne keeps a fixed gain in single precision.
    fixed["sol"]["data"] = head.normal_gain
    operator = mne.minimum_norm.make_inverse_operator(evoked.info, fixed, noise, fixed=True, depth=None)
    theirs = mne.minimum_norm.apply_inverse(evoked, operator, inverse.LAMBDA2, method).data
    assert_close(inverse.inverse_operator(method.lower(), head, covariance) @ data, theirs)


def test_the_beamformer_equals_mnes_and_has_unit_gain(model):
    head, forward, evoked, data = model
    # mne averages the eigenvalues over all channels, and the average reference has zeroed one.
    loading = inverse.LOADING * 32 / 31
    filters = mne.beamformer.make_lcmv(
        evoked.info,
        forward,
        covariance_of(np.cov(data), evoked),
        loading,
        pick_ori="max-power",
        weight_norm=None,
        depth=None,
    )
    ours = inverse.inverse_operator("lcmv", head, np.cov(data))
    signs = np.sign(np.sum(filters["max_power_ori"] * head.cortex.normals, axis=1, keepdims=True))
    assert_close(ours @ data, signs * mne.beamformer.apply_lcmv(evoked, filters).data)
    np.testing.assert_allclose(
        np.einsum("sc,csk,sk->s", ours, head.gain, signs * filters["max_power_ori"]), 1, atol=1e-6
    )


def test_loreta_solves_its_formula(model):
    head, _, _, data = model
    count, reference = head.gain.shape[1], np.eye(32) - 1 / 32
    gain = reference @ head.gain.reshape(32, -1)
    neighbours = np.eye(count, k=1) + np.eye(count, k=-1)
    laplacian = np.eye(count) - inverse.LAPLACIAN_LEAK * neighbours / neighbours.sum(axis=1, keepdims=True)
    penalty = np.kron(laplacian * np.linalg.norm(gain.reshape(32, -1, 3), axis=(0, 2)), np.eye(3))
    weight = inverse.LAMBDA2 * np.trace(gain @ np.linalg.solve(penalty.T @ penalty, gain.T)) / 31
    dipoles = np.linalg.solve(gain.T @ gain + weight * penalty.T @ penalty, gain.T @ data).reshape(count, 3, -1)
    leading = np.array(
        [np.linalg.svd(own - own.mean(axis=1, keepdims=True), full_matrices=False)[0][:, 0] for own in dipoles]
    )
    leading *= np.sign(np.sum(leading * head.cortex.normals, axis=1, keepdims=True))
    assert_close(
        inverse.inverse_operator("loreta", head, np.cov(data)) @ data, np.einsum("sk,skt->st", leading, dipoles)
    )

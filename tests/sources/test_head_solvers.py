"""Our own lead fields, held to MNE-Python's."""

import mne
import numpy as np
from mne.io.constants import FIFF
from scipy.spatial import ConvexHull

from syncscope.simulate.other_head import sphere_gain
from syncscope.sources.boundary_elements import dipole_gain, scalp_solution
from syncscope.sources.cortex import template_cortex, unit
from syncscope.sources.template import CENTRE, CONDUCTIVITIES, template_layers


def gain_by_mne(electrodes, sources, model):
    names = [str(index) for index in range(len(electrodes))]
    info = mne.create_info(names, 1.0, "eeg")
    info.set_montage(mne.channels.make_dig_montage(dict(zip(names, electrodes, strict=True)), coord_frame="head"))
    space = mne.setup_volume_source_space(pos={"rr": sources, "nn": unit(sources)})
    return mne.make_forward_solution(info, None, space, model, meg=False)["sol"]["data"].reshape(len(names), -1, 3)


def test_boundary_elements_give_the_lead_field_of_mne():
    """On the template's own layers, thinned to 42 vertices each so that mne is quick."""
    layers = template_layers()[0][:, :42]
    triangles = ConvexHull(directions := unit(layers[0] - CENTRE)).simplices
    inward = np.linalg.det(directions[triangles]) < 0
    triangles[inward] = triangles[inward, ::-1]
    sources = CENTRE + 0.7 * (template_cortex().positions[::100] - CENTRE)
    ids = FIFF.FIFFV_BEM_SURF_ID_HEAD, FIFF.FIFFV_BEM_SURF_ID_SKULL, FIFF.FIFFV_BEM_SURF_ID_BRAIN
    with mne.use_log_level("error"):
        surfaces = [
            mne.surface.complete_surface_info(
                {"id": name, "sigma": sigma, "rr": points, "tris": triangles, "coord_frame": FIFF.FIFFV_COORD_MRI}
            )
            for name, sigma, points in zip(ids, CONDUCTIVITIES, layers, strict=True)
        ]
        expected = gain_by_mne(layers[0], sources, mne.make_bem_solution(surfaces))
    gain = dipole_gain(scalp_solution(layers, triangles, CONDUCTIVITIES), layers.reshape(-1, 3), sources)
    np.testing.assert_allclose(gain, expected, atol=1e-6 * np.abs(expected).max())


def test_the_simulated_head_is_the_sphere_model_of_mne():
    random = np.random.default_rng(0)
    electrodes = unit(random.normal(size=(20, 3))) * random.uniform(0.095, 0.105, (20, 1))
    sources = unit(random.normal(size=(50, 3))) * random.uniform(0.01, 0.089, (50, 1))
    with mne.use_log_level("error"):
        expected = gain_by_mne(electrodes, sources, mne.make_sphere_model((0, 0, 0), 0.1))
    # mne's fit of the three dipoles ends a little differently with each optimiser.
    assert np.linalg.norm(sphere_gain(electrodes, sources) - expected) < 2e-3 * np.linalg.norm(expected)

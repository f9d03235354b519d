"""The sensors that a person's own head is solved for."""

import mne
import nibabel
import numpy as np
import pytest

from syncscope import Channel, InputError, Settings
from syncscope.replay.readers.mne_objects import header_of
from syncscope.sources import heads
from syncscope.sources.cortex import template_surface
from syncscope.sources.template import template_layers

FIFF = mne.io.constants.FIFF


@pytest.mark.parametrize("name", ["biosemi64", "colin27_1020", "GSN-HydroCel-129", "easycap-M1", "a file"])
def test_a_montage_is_placed_as_mne_places_it(tmp_path, name):
    montage = mne.channels.make_standard_montage("colin27_1020" if name == "a file" else name)
    if name == "a file":
        places = montage.get_positions()
        rows = {"Nasion": places["nasion"], "LPA": places["lpa"], "RPA": places["rpa"], **places["ch_pos"]}
        (name := tmp_path / "cap.tsv").write_text("".join(f"{key}\t{x}\t{y}\t{z}\n" for key, (x, y, z) in rows.items()))
    labels = montage.ch_names[:40]
    ours = heads._sensor_info(str(name), [Channel(label, "eeg") for label in labels])
    theirs = mne.create_info(labels, 1.0, "eeg").set_montage(montage)
    np.testing.assert_allclose(*([entry["loc"][:3] for entry in info["chs"]] for info in (ours, theirs)), atol=1e-6)


def ctf(weights, grade):
    """Sixteen sensors over the head and two reference sensors above them, with a third-order gradient."""
    labels = [f"MLC{k}" for k in range(16)] + ["BG1", "BG2"]
    info = mne.create_info(labels, 250.0, ["mag"] * 16 + ["mag" if grade is None else "ref_meg"] * 2)
    for row, entry in enumerate(info["chs"]):
        place = 0.03 * (row % 4 - 1.5), 0.03 * (row // 4 - 1.5), 0.16 if row < 16 else 0.2
        entry["loc"][:] = *place, *np.eye(3).ravel()
        entry["coil_type"] = (
            FIFF.FIFFV_COIL_CTF_GRAD + ((grade or 0) << 16) if row < 16 else FIFF.FIFFV_COIL_CTF_REF_MAG
        )
    matrix = {"nrow": 16, "ncol": 2, "row_names": labels[:16], "col_names": labels[16:], "data": weights}
    gradient = {"kind": 3, "ctfkind": 0x47334252, "save_calibrated": False, "data": matrix}
    with info._unlock():
        info["dev_head_t"] = mne.transforms.Transform("meg", "head")
        info["comps"] = [] if grade is None else [gradient | {"rowcals": np.ones(16), "colcals": np.ones(2)}]
    return info


def test_the_lead_field_has_the_recordings_grade_of_compensation(tmp_path, monkeypatch):
    monkeypatch.setenv("SYNCSCOPE_CACHE", str(tmp_path / "cache"))
    for part in ("surf", "bem"):
        (tmp_path / "someone" / part).mkdir(parents=True)
    for side, name in enumerate(("lh", "rh")):
        for kind in ("white", "sphere"):
            points, triangles = template_surface(kind, side)
            nibabel.freesurfer.write_geometry(tmp_path / "someone" / "surf" / f"{name}.{kind}", 1e3 * points, triangles)
    layers, triangles = template_layers()
    nibabel.freesurfer.write_geometry(tmp_path / "someone" / "bem" / "inner_skull.surf", 1e3 * layers[-1], triangles)
    # Few sources are enough, and far quicker.
    set_up = mne.setup_source_space
    monkeypatch.setattr(mne, "setup_source_space", lambda spacing, **rest: set_up(spacing="oct2", **rest))
    weights = np.random.default_rng(0).normal(0, 0.5, (16, 2))

    def gain(info, **options):
        channels = [item for item in header_of(info, "").channels if item.kind == "mag"]
        settings = Settings(source="mne", subject=tmp_path / "someone", trans="fsaverage", **options)
        return heads.load_head(settings, channels, lambda step, share: None, info).gain

    plain = gain(ctf(weights, None))
    np.testing.assert_allclose(gain(ctf(weights, 0)), plain[:16], rtol=1e-6)
    compensated = plain[:16] - np.tensordot(weights, plain[16:], 1)
    np.testing.assert_allclose(gain(ctf(weights, 3)), compensated, atol=1e-6 * np.abs(plain).max())
    assert np.linalg.norm(compensated - plain[:16]) > 0.1 * np.linalg.norm(plain[:16])
    mne.io.write_info(tmp_path / "other.fif", ctf(weights, 0))
    with pytest.raises(InputError, match="grade 0, and the recording has grade 3"):
        gain(ctf(weights, 3), montage=tmp_path / "other.fif")

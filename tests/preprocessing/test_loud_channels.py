"""Open inputs leave the average or are named, and large brain signals stay."""

import json

import numpy as np
import pytest

import syncscope
from syncscope import Channel, Quality, Settings
from tests.support.files import write_fif
from tests.support.signals import CAP, SFREQ, assert_same_frames, names, noise, run, stacked

TIMES = np.arange(1500) / SFREQ


def with_open(n_channels, n_open, ratio, *, alike=True):
    """EEG of 10 µV, and after it inputs that pick up one signal, or each its own."""
    data = noise(n_channels, 6)
    data[-n_open:] = ratio * (noise(1, 6, seed=1) + data[-n_open:] / 5 if alike else data[-n_open:])
    return data


def analysed(data, labels=None, step=1500, **options):
    """The frames, the rows that end up unusable, and the notices about sizes."""
    settings = Settings(measures="plv", bands="alpha", null="off", **options)
    stated = [item if isinstance(item, Channel) else Channel(item, "eeg", "V") for item in labels or names(len(data))]
    pipeline = syncscope.Pipeline(settings, SFREQ, stated)
    frames = [frame for at in range(0, data.shape[1], step) for frame in pipeline.push(data[:, at : at + step])]
    bad = np.flatnonzero(frames[-1].quality & Quality.unusable()).tolist()
    return frames, bad, [text for text in pipeline.notices if "times as large" in text]


def numbered(stem, count):
    return [f"{stem}{k + 1}" for k in range(count)]


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
@pytest.mark.parametrize(
    ("n_channels", "n_open", "ratio", "alike"),
    [(32, 16, 200, True), (32, 24, 200, False), (8, 4, 200, False), (40, 8, 25, True)],
)
def test_open_inputs_leave_the_eeg_as_it_is_without_them(unit, n_channels, n_open, ratio, alike):
    data, n_good = unit * with_open(n_channels, n_open, ratio, alike=alike), n_channels - n_open
    frames, bad, notices = analysed(data)
    assert bad == list(range(n_good, n_channels))
    assert len(notices) == 1 and notices[0].startswith("Flagged") and f": n{n_good}, " in notices[0]
    np.testing.assert_allclose(stacked(frames)[35:, :n_good, :n_good], stacked(run(data[:n_good]))[35:], atol=1e-3)


@pytest.mark.parametrize(
    ("eeg", "spare"),
    [(numbered("E", 32), ["SENS1", "SENS2", "In1"]), (CAP[:19], numbered("X", 19)), (numbered("LH", 9), ["Probe1"])],
)
def test_a_label_unlike_the_others_needs_less_from_its_size(eeg, spare):
    labels = [*eeg, *spare]
    data = with_open(len(labels), len(spare), 15, alike=False)
    assert analysed(data, labels)[1] == list(range(len(eeg), len(labels)))
    assert analysed(noise(len(labels), 3), labels)[1] == analysed(data, labels, channels=labels)[1] == []


def large(kind):
    data = noise(32, 6)
    spikes = 4e-4 * np.sin(2 * np.pi * 3 * TIMES) ** 3
    data[:4] += {
        "muscle": 25 * noise(4, 6, seed=1),
        "seizure": spikes,
        "late fast seizure": 4e-4 * np.sin(2 * np.pi * 30 * TIMES) * (TIMES > 1.5),
        "blinks": 5e-4 * np.exp(-(((TIMES % 1.5 - 0.1) / 0.06) ** 2)),
    }[kind]
    return data


@pytest.mark.parametrize("kind", ["muscle", "seizure", "late fast seizure", "blinks"])
def test_large_signals_of_the_body_stay_and_steady_ones_are_named(kind):
    frames, _, notices = analysed(large(kind), CAP[:32])
    assert not any((frame.quality & Quality.unusable()).any() for frame in frames)
    assert len(notices) == (kind != "blinks")
    assert all(", ".join(CAP[:4]) in text and "--exclude" in text for text in notices)


def test_a_grid_beside_a_cap_stays_and_other_kinds_and_people_are_not_compared():
    data = with_open(32, 16, 25, alike=False)
    _, bad, notices = analysed(data, [*CAP[:16], *numbered("G", 16)])
    assert bad == [] and "G1, " in notices[0]
    for others in ([Channel(name, kind, "V") for name in numbered("G", 16)] for kind in ("ecog", "mag")):
        assert analysed(with_open(35, 16, 25), [*CAP[:19], *others])[1:] == ([], [])
    pair = [Channel(f"{person}:{name}", "eeg", "V", person=person) for person in "ab" for name in CAP[:16]]
    assert analysed(with_open(32, 16, 25), pair)[1:] == ([], [])


@pytest.mark.parametrize(("unit", "ratio"), [(1, 25), (1e-3, 200)])
def test_two_groups_that_could_each_be_the_eeg_are_both_named(unit, ratio):
    (notice,) = analysed(unit * with_open(12, 8, ratio))[2]
    assert "n4, n5" in notice and "n0, n1, n2, n3" in notice and "--exclude" in notice


def test_chunks_and_later_samples_change_nothing():
    data = with_open(24, 4, 25)
    frames, bad, notices = analysed(data)
    again = analysed(data[:, :1000], step=37)
    assert_same_frames(frames[:40], again[0])
    assert again[1:] == (bad, notices) and len(bad) == 4


@pytest.mark.parametrize("reference", ["auto", "average"])
def test_info_and_a_run_state_the_average_that_is_used(tmp_path, cli, reference):
    data = with_open(24, 4, 200)
    data[0] *= 20
    path = write_fif(tmp_path / "a_raw.fif", data, numbered("Ch", 24))
    found = json.loads(cli("info", path, "--json", "--reference", reference).out)
    assert found["reference"] == "average of 20 channels at the start, without 4 bad"
    said = cli("replay", path, "--measure", "plv", "--band", "alpha", "--null", "off", "--reference", reference).err
    assert said.count("Reference: ") == 1 and found["reference"] in said
    (kept,) = (text for text in found["notices"] if text.startswith("Kept"))
    assert ": Ch1. " in kept and kept in said

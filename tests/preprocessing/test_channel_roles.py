"""Which channels are brain signals, in the label sets that amplifiers and archives really have."""

import itertools
import json

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import syncscope
from syncscope import Channel, Settings
from syncscope.preprocessing.channels import select_channels
from syncscope.sources.electrodes import electrode_positions
from tests.support.files import write_edf
from tests.support.signals import CAP, noise, run, stacked

TEN_TWENTY = [
    "Fp1",
    "Fp2",
    "F3",
    "F4",
    "C3",
    "C4",
    "P3",
    "P4",
    "O1",
    "O2",
    "F7",
    "F8",
    "T7",
    "T8",
    "P7",
    "P8",
    "Fz",
    "Cz",
    "Pz",
]
CHAINS = "FP1 F7 T7 P7 O1", "FP1 F3 C3 P3 O1", "FP2 F4 C4 P4 O2", "FP2 F8 T8 P8 O2", "FZ CZ PZ"
BANANA = [f"{a}-{b}" for chain in map(str.split, CHAINS) for a, b in itertools.pairwise(chain)]
QUICK = {"measures": "plv", "bands": "alpha", "null": "off", "hop": 1}


def numbered(stems, count, form="{}{}"):
    return [form.format(stem, k) for stem in stems.split() for k in range(1, count + 1)]


def listed(text):
    return text.split(", ") if text else []


def select(labels, **options):
    return select_channels([Channel(label, "EEG", "uV") for label in labels], Settings(**options))


# The EEG, and what is recorded beside it.
INPUTS = {
    "open inputs": (TEN_TWENTY, "BIP1, POL DC01, CM, HR, MK"),
    "unheard-of names": (TEN_TWENTY, "Joystick, X1, X2, Lux, POL $A1, Sensor 1, Sensor 2, Sensor 3, Sensor 4"),
    "more inputs than sites": (TEN_TWENTY[:16], ", ".join(numbered("BIP", 24))),
    "BioSemi by site": (CAP, "Trig1, EX1, EX2, EX3, EX4, EX5, EX6, EX7, EX8, AUX1"),
    "BioSemi by number": (numbered("A B C D", 32), ", ".join([*numbered("EXG", 8), "GSR1", "Erg1", "Plet", "Status"])),
    "BioSemi's smallest": (numbered("A", 16), ", ".join(numbered("EX", 8))),
    "the ears' difference": ([f"EEG {name}" for name in TEN_TWENTY], "EEG A2-A1, ECG ECG"),
    "against the ears": ([f"{name}-A{1 + k % 2}" for k, name in enumerate(TEN_TWENTY)], "A1-A2"),
    "a shared reference": ([f"EEG {name}-Pz" for name in TEN_TWENTY[:-1]], "EEG T1-T2, DC1"),
    "a clinic": ([f"EEG {name.upper()}-REF" for name in [*TEN_TWENTY, "A1", "T1", "Sp1"]], "EEG 26-REF, EEG LOC-REF"),
    "bipolar": ([*BANANA, "T8-P8", "FT9-FT10"], "VNS, -, ECG"),
    "sleep, two leads": (
        ["EEG Fpz-Cz", "EEG Pz-Oz"],
        "EOG horizontal, Resp oro-nasal, EMG submental, Temp rectal, Event marker, Hypnogram",
    ),
    "sleep, six leads": (
        listed("F3-M2, F4-M1, C3-M2, C4-M1, O1-M2, O2-M1"),
        "E1-M2, E2-M2, Chin1-Chin2, LAT, RAT, Cannula, Thermistor, Effort THO, Abdominal belt, SpO2, PTT, Light, Mic",
    ),
    "sleep, no sites": (["EEG", "EEG(sec)"], "SaO2, H.R., EOG(L), THOR RES, ABDO RES, NEW AIR, OX stat, SOUND"),
    "sleep, run together": (["C3A2", "C4A1"], "LOC, ROC, Flow, Ribcage, BodyPos"),
    "depth": (numbered("RAM ROC LOC ACC TEMP", 4), ""),
    "depth, all alike": (numbered("ROC LOC", 8), "EKG"),
    "depth, decorated": (
        numbered("LA HR CM ACC MAG", 8, "POL {}{:02}"),
        "POL DC01, POL DC02, POL DC03, POL DC04, POL EKG1, POL EKG2, POL E, MK",
    ),
    "depth, by letter": (numbered("A B C T P O TP TB ACC", 10), "ECG1, ECG2"),
    "depth, bipolar": ([f"{stem}{k}-{stem}{k + 1}" for stem in ("LH", "ROC", "TEMP") for k in range(1, 6)], ""),
    "depth, by the last letters": (numbered("W X Y Z H B", 8), "AccX, AccY, AccZ"),
    "depth, all alike, and scalp": ([*numbered("ROC LOC ACC", 8), "Cz", "Fz"], ""),
    "depth, with sides": (numbered("Temp_L ACC_R Hippo", 6), "POL $A1, POL $A2, MKR1+, DIN1, DIN2, DIN3, DIN4"),
    "a headset's rows of sensors": (["Cz", "Fz"], ", ".join(numbered("ACC", 6))),
    "chained BioSemi": (numbered("1-A 2-A", 32), ", ".join([*numbered("1-EXG 2-EXG", 8), "1-GSR1", "2-Erg1"])),
    "depth and scalp": ([*numbered("LA LH LOC RA", 8), "Fz", "Cz"], "LOC, ROC"),
    "numbered, with sensors": (numbered("ch", 8), ", ".join([*numbered("ACC", 6), *numbered("TEMP", 4), "HR"])),
    "Smarting": (CAP[:24], "GyroX, GyroY, GyroZ, QuarW, QuarX, QuarY, QuarZ"),
    "axes of anything": (numbered("ch", 4), "OriW, OriX, OriY, OriZ"),
    "EmotivPRO": (listed("AF3, T7, Pz, T8, AF4"), "Timestamp, Counter, Interpolate, HardwareMarker"),
    "a headset with names of its own": (listed("S2, F4, C4, S3, S1, C3, F3"), "TRG"),
    "around the ear": (numbered("L R", 8), ""),
    "nothing but spare inputs": (numbered("EXG", 8), ""),
    "some of them named": (["C3", "C4", *numbered("EXG", 6)], ""),
    "some sites among numbers": (["EEG-Fz", "EEG-C3", "EEG-Cz", "EEG-C4", *numbered("EEG-", 17)], "EOG-left"),
    "free names": (listed("left, right, front, back, Cz"), "VEOG, HEOG"),
}


@pytest.mark.parametrize("name", INPUTS)
def test_the_eeg_is_kept_and_the_rest_left_out_until_asked_for(name):
    eeg, others = INPUTS[name][0], listed(INPUTS[name][1])
    selection = select([*eeg, *others])
    assert selection.picks.tolist() == list(range(len(eeg))) and list(selection.left_out) == others
    for label in others:
        assert select([*eeg, *others], channels=["eeg", label]).names == (*selection.names, label)


@given(st.sampled_from(sorted(INPUTS)), st.randoms())
def test_order_case_and_a_second_person_change_nothing(name, random):
    labels = list(dict.fromkeys([*INPUTS[name][0], *listed(INPUTS[name][1])]))
    mixed = random.sample(labels, len(labels))
    spell = random.choice([str, str.upper])
    channels = [Channel(f"a:{spell(label)}", person="a") for label in mixed]
    channels += [Channel(f"b:{label}", person="b") for label in TEN_TWENTY]
    left_out = select_channels(channels, Settings()).left_out
    assert set(left_out) == {f"a:{spell(label)}" for label in select(labels).left_out}


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_no_cap_that_mne_knows_loses_an_electrode():
    for name in mne.channels.get_builtin_montages():
        if not name.startswith("artinis"):
            assert set(select(mne.channels.make_standard_montage(name).ch_names).left_out) <= {"Ref"}, name


def test_all_takes_every_channel_and_keeps_the_markers():
    labels = [*TEN_TWENTY, "BIP1", "ECG", "Status"]
    selection = select(labels, channels="all", exclude="ECG")
    assert selection.names == (*TEN_TWENTY, "BIP1", "Status") and selection.triggers == {21: "Status"}
    assert select(["all", "some"], channels="all").names == ("all",)


def test_doubt_is_told_with_its_flag():
    assert "Joystick. --channels" in select([*TEN_TWENTY, "Joystick"]).notices[0]
    assert "S2, S1. --exclude" in select(["S2", "F4", "C4", "S1", "C3"]).notices[0]
    assert select([*TEN_TWENTY, "BIP1", "ECG"]).notices == select(numbered("A B", 32)).notices == ()


def test_a_place_or_the_reference_makes_an_unknown_label_an_electrode(tmp_path):
    channels = [*map(Channel, TEN_TWENTY), Channel("LM", position=(-0.07, -0.04, -0.04)), Channel("RM")]
    assert list(select_channels(channels, Settings()).left_out) == ["RM"]
    (cap := tmp_path / "cap.tsv").write_text("RM\t70\t-40\t-40\n")
    assert select_channels(channels, Settings(montage=cap)).left_out == {}
    assert list(select([*TEN_TWENTY, *numbered("EXG", 3)], reference="EXG1,exg2").left_out) == ["EXG3"]


def test_units_and_types_count_too():
    channels = [*(Channel(f"ch{k}", "RAW_EEG", "uV") for k in range(4)), Channel("P", "RawEEG", "cmH2O")]
    channels += [Channel("Q", "EEG", ""), Channel("ch4", "EEG", ""), Channel("ch5", "EEG_Quality", "uV")]
    assert select_channels(channels, Settings()).left_out == {
        "P": "in cmH2O, not in volts",
        "Q": "without the others' unit",
        "ch5": "EEG_Quality channel",
    }
    in_steps = [*(Channel(f"ch{k}", "EEG", "counts") for k in range(4)), Channel("probe", "EEG", "mV")]
    assert select_channels(in_steps, Settings()).left_out == {}


def told(cli, path, *options):
    return json.loads(cli("info", path, "--json", *options).out)


@pytest.mark.parametrize("label", ["DIN1", "DIN 8", "MKR+", "MKR2+", "MKR+-MKR-", "Digi", "DIO1", "Digital In 1"])
def test_digital_inputs_and_marker_channels_give_markers(tmp_path, cli, label):
    data = 1e6 * noise(4, 3)
    data[3] = 3 * (np.arange(750) % 250 // 10 == 9)
    found = told(cli, write_edf(tmp_path / "a.edf", data, 250, labels=["C3", "Cz", "C4", label]))
    assert found["left_out"] == {label: "trigger channel"} and found["n_markers"] == 3


def test_loud_open_inputs_leave_the_caps_values_as_they_are(tmp_path, cli):
    microvolts = 1e6 * noise(24, 8) * np.repeat([1, 20], [19, 5])[:, None]
    labels = [*TEN_TWENTY, *listed(INPUTS["open inputs"][1])]
    whole = write_edf(tmp_path / "whole.edf", microvolts, 250, labels=labels)
    cap = write_edf(tmp_path / "cap.edf", microvolts[:19], 250, labels=TEN_TWENTY)
    ours, alone = (stacked(syncscope.analyse(path, Settings(**QUICK))) for path in (whole, cap))
    np.testing.assert_array_equal(ours, alone)
    joined = stacked(syncscope.analyse(whole, Settings(**QUICK, channels=labels)))
    assert np.nanmean(joined[:, :19, :19]) > 0.6 > 0.3 > np.nanmean(ours)
    assert told(cli, whole)["reference"] == "average of 19 channels"


@pytest.mark.parametrize("labels", [BANANA, [f"LH{k}-LH{k + 1}" for k in range(1, 19)], numbered("LH", 18, "{0}{1}-X")])
def test_bipolar_channels_are_not_averaged_again(labels):
    data = noise(18, 4)
    same = np.array_equal(stacked(run(data, labels)), stacked(run(data, labels, reference="none")), equal_nan=True)
    assert same == (not labels[0].endswith("X"))
    np.testing.assert_array_equal(stacked(run(data, labels, reference="average")), stacked(run(data)))


def test_a_suffix_that_all_share_is_the_reference(tmp_path, cli):
    labels = [f"EEG {name}-Pz" for name in TEN_TWENTY[:-1]]
    np.testing.assert_array_equal(
        *(electrode_positions([Channel(name, "eeg") for name in own], None) for own in (labels, TEN_TWENTY[:-1]))
    )
    path = write_edf(tmp_path / "a.edf", 1e6 * noise(18, 3), 250, labels=labels)
    found = told(cli, path, "--channels", "C3,c4,T5")
    assert found["channels"] == ["EEG C3-Pz", "EEG C4-Pz", "EEG P7-Pz"] and found["n_positions"] == 3
    assert found["reference"] == "as recorded: Pz"
    assert run(noise(18, 1), labels)[0].layout.regions["occipital"] == (8, 9)
    bipolar = told(cli, write_edf(tmp_path / "b.edf", 1e6 * noise(18, 3), 250, labels=BANANA))
    assert (bipolar["reference"], bipolar["n_positions"]) == ("as recorded: bipolar", 0)


def test_the_ears_difference_is_left_out_of_a_real_recording(real_data, cli):
    found = told(cli, real_data / "eegmat" / "Subject00_2.edf")
    assert len(found["channels"]) == 19 and list(found["left_out"]) == ["EEG A2-A1", "ECG ECG"]


@pytest.mark.parametrize("factor", [1e-6, 1e-3, 0.1, 1, 1e3, 1e6])
def test_open_inputs_are_flagged_by_their_size_whatever_the_unit(factor):
    data = factor * noise(40, 4) * np.repeat([1, 200], [32, 8])[:, None]
    frames = run(data)
    assert [bool(flags & syncscope.Quality.NOISY) for flags in frames[-1].quality] == [False] * 32 + [True] * 8
    np.testing.assert_allclose(stacked(frames)[:, :32, :32], stacked(run(data[:32])), atol=1e-4)
    uneven = run(factor * noise(40, 4) * np.geomspace(0.3, 15, 40)[:, None])
    assert not any((frame.quality & syncscope.Quality.NOISY).any() for frame in uneven)

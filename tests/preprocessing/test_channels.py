import numpy as np
import pytest

from syncscope import Channel, InputError, Settings
from syncscope.core.labels import find_label
from syncscope.preprocessing.channels import select_channels
from syncscope.sources.electrodes import electrode_positions
from syncscope.stream.channel_kinds import unit_scale
from syncscope.stream.chunks import Chunk, StampedText
from syncscope.stream.description import parse_xml, read_header
from syncscope.stream.markers import MarkerPlacer
from tests.support.signals import CAP, noise, run, stacked


def header_of(count, entries):
    return read_header(
        parse_xml(
            f"<info><name>x</name><channel_count>{count}</channel_count><nominal_srate>250</nominal_srate>"
            f"<desc><channels>{''.join(f'<channel>{entry}</channel>' for entry in entries)}</channels></desc></info>"
        )
    )


def select(*names, kind="EEG", **options):
    return select_channels([Channel(name, kind, "uV") for name in names], Settings(**options))


def positions_of(*names, montage=None):
    return electrode_positions([Channel(name, "eeg") for name in names], montage)


def test_label_and_name_mean_the_same():
    assert (
        header_of(1, ["<label>C3</label>"]).channels == header_of(1, ["<name>C3</name>"]).channels == (Channel("C3"),)
    )


@pytest.mark.parametrize("described", [6, 10])
def test_a_description_of_the_wrong_length_is_not_trusted(described):
    header = header_of(8, [f"<label>{label}</label>" for label in ["", *CAP[1:described]]])
    selection = select_channels(header.channels, Settings())
    assert selection.names == tuple(f"ch{k}" for k in range(1, 9)) and f"describes {described}" in header.notices[0]
    assert np.isnan(electrode_positions(selection.channels, None)).all()
    assert select_channels(header.channels, Settings(labels=CAP[:8])).names == tuple(CAP[:8])


def test_repeated_labels_become_unique_and_are_ambiguous():
    selection = select("C3", "C3", "NULL", "NULL")
    assert selection.names == ("C3-0", "C3-1", "NULL-0", "NULL-1") and "C3, NULL" in selection.notices[0]
    with pytest.raises(InputError, match=r"ambiguous(.|\n)*C3-0, C3-1"):
        select("C3", "C3", channels="C3")


def test_decorated_and_old_names_find_their_electrodes():
    np.testing.assert_array_equal(
        positions_of("EEG FP1-REF", "fp1-le", "T5", "Fc5."), positions_of("Fp1", "Fp1", "P7", "FC5")
    )
    assert np.isnan(positions_of("Fp1-F7")).all()
    assert find_label("cz", ["C3..", "Cz.."]) == 1


def test_a_numbered_cap_is_not_taken_for_the_ears():
    cap = [f"{row}{k}" for row in "ABCD" for k in range(1, 33)]
    assert np.isnan(positions_of(*cap)).all() and np.isfinite(positions_of("A1", "A2", "C3")).all()
    top = positions_of(*cap, montage="biosemi128")[0]
    assert np.linalg.norm(top - positions_of("Cz")[0]) < 0.025


@pytest.mark.parametrize("form", ["{}\t{:.1f}\t{:.1f}\t{:.1f}", "{},{:.1f},{:.1f},{:.1f}", '"{}";{:.1f};{:.1f};{:.1f}'])
def test_a_montage_file_in_another_frame_and_unit_is_aligned(tmp_path, form):
    truth = positions_of(*CAP)
    moved = 1e3 * truth[:, [1, 0, 2]] * [1, -1, 1] + 40
    rows = [form.format(name, *xyz) for name, xyz in zip(CAP, moved, strict=True)]
    text = "\r\n".join(["name x y z", *rows])
    (tmp_path / "cap.csv").write_text(text.replace(".", ",") if ";" in form else text, encoding="utf-16", newline="")
    np.testing.assert_allclose(positions_of(*CAP, montage=str(tmp_path / "cap.csv")), truth, atol=2e-4)


def test_positions_in_a_header_are_millimetres():
    channel = header_of(1, ["<label>x</label><location><X>10</X><Y>-20</Y><Z>90</Z></location>"]).channels[0]
    assert channel.position == pytest.approx((0.01, -0.02, 0.09))


@pytest.mark.parametrize(
    ("unit", "scale"),
    [("V", 1), ("mV", 1e-3), ("uV", 1e-6), ("µV", 1e-6), ("μV", 1e-6), ("microvolts", 1e-6), ("-6", 1e-6), ("", 1e-6)],
)
def test_any_unit_gives_the_same_results(unit, scale):
    data, channels = noise(2, 4), [Channel(name, "EEG", unit) for name in "AB"]
    for measure in ("plv", "power"):
        ours, in_volts = run(data / scale, channels, measures=measure), run(data, measures=measure)
        np.testing.assert_allclose(stacked(ours, measure), stacked(in_volts, measure), rtol=1e-4)
    assert ("assumed" in "".join(select_channels(channels, Settings()).notices)) == (unit == "")


def test_the_unit_can_be_overridden():
    assert select("C3", unit="mV").scales.tolist() == [1e-3] and unit_scale("fT/cm") == pytest.approx(1e-13, abs=0)
    with pytest.raises(InputError, match="Use V, mV"):
        select("C3", unit="furlongs")


def test_what_is_not_eeg_is_left_out_with_the_reason_even_if_typed_eeg():
    others = ("TRG", "Status", "STI 014", "Counter", "Battery Level", "ACC_X", "Right AUX", "VEOG", "EKG", "Timestamp")
    others += ("Airflow", "Snore", "Position", "EEG PHOTIC-REF", "IBI", "BURSTS", "SUPPR", "RAW_CQ", "SYNC")
    selection = select("C3", "EEG 001", "T7", "M1", "EXG Channel 0", "Pz", *others)
    assert tuple(selection.left_out) == others and selection.left_out["VEOG"] == "EOG channel"
    assert list(selection.triggers.values()) == list(others[:3])
    assert select("C3", "VEOG", channels="VEOG").names == ("VEOG",)


def test_trigger_channels_become_markers_at_their_onsets():
    codes = np.repeat([7.0, 0, 5, 5, 9, 0, 5], 10)[None]
    placer, stamps = MarkerPlacer(100, {0: "TRG"}, lsl_clock=True), 50 + np.arange(70) / 100
    markers = [m for cut in (slice(0, 25), slice(25, 70)) for m in placer.push(Chunk(codes[:, cut], stamps[cut]))]
    assert [(m.time, m.lsl_time, m.text) for m in markers] == [(0.2, 50.2, "5"), (0.4, 50.4, "9"), (0.6, 50.6, "5")]


def test_markers_are_placed_by_their_stamps_across_a_gap():
    placer, blank = MarkerPlacer(100, {}, lsl_clock=True), np.zeros((1, 100))
    early = StampedText(3.0, "after the gap", clock_offset=12.5)
    assert placer.push(Chunk(blank, 10 + np.arange(100) / 100, (early,))) == []
    late = StampedText(10.25, "late")
    markers = placer.push(Chunk(blank, 15 + np.arange(100) / 100, (late,)))
    assert [(round(m.time, 6), m.text) for m in markers] == [(0.25, "late"), (1.5, "after the gap")]

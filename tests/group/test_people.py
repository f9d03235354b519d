from pathlib import Path

import pytest

from syncscope import Settings
from syncscope.group.people import by_person, person_of
from syncscope.settings.files import write_settings


@pytest.mark.parametrize(
    ("name", "person"),
    [
        ("sub-01_ses-a_task-go_run-2_eeg.edf", "sub-01"),
        ("sub-01.fif.gz", "sub-01"),
        ("SUB-P7_EEG.EDF", "sub-P7"),
        ("sub-P-07_eeg.set", "sub-P-07"),
        ("S001R03.edf", None),
        ("club-1_sub-2.edf", None),
        ("sub-_task-go.edf", None),
    ],
)
def test_a_person_is_the_sub_entity_of_the_name(name, person):
    assert person_of(Path("sub-study") / name) == person


def test_a_folder_is_the_person_of_the_recording_that_it_was_made_from(tmp_path):
    origins = {"run": r"D:\study\sub-07_task-go_eeg.edf", "again": tmp_path / "run", "loop": tmp_path / "loop"}
    for name, origin in origins.items():
        (tmp_path / name).mkdir()
        write_settings(tmp_path / name, Settings(), {"file": str(origin)})
    assert [person_of(tmp_path / name) for name in (*origins, "run/trials.nc")] == ["sub-07", "sub-07", None, "sub-07"]


def test_runs_are_grouped_and_namesakes_are_kept_apart(tmp_path):
    for study in ("patients", "controls"):
        (tmp_path / study).mkdir()
        (tmp_path / study / "dataset_description.json").write_text("{}")
    names = "patients/sub-1_run-1.edf controls/sub-1_run-1.edf patients/sub-1_run-2.edf sub-10.edf a/x.edf b/x.edf"
    paths = [tmp_path / name for name in names.split()]
    people = by_person(paths)
    assert list(people.values()) == [[paths[0], paths[2]], *([paths[k]] for k in (1, 3, 4, 5))]
    assert list(people)[1:3] == [str(tmp_path / "controls" / "sub-1"), "sub-10"]

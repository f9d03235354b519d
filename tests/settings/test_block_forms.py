"""The ways to write a protocol."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from syncscope import InputError, Settings
from syncscope.core.blocks import PlannedBlock
from syncscope.settings.files import read_options, write_settings

TEXT = st.text(st.sampled_from("ab1 =:,<>&\"'\\\n%/é休"), max_size=12).map(str.strip)


def test_a_file_has_repeats_and_instructions(tmp_path):
    (path := tmp_path / "a.toml").write_text(
        '[[block]]\nname = "baseline"\nseconds = 30\ninstruction = "Sit: still, please"\n'
        '[[block]]\nrepeat = 2\nblock = [{name = "train", seconds = 4.5, feedback = true}, "rest=2"]\n'
        '[[block]]\nname = "end"\nseconds = "1,0"\nrepeat = "2"\n'
    )
    flags = ["baseline=30:instruction=Sit: still, please", *["train=4,5:Feedback", "rest = 2 s"] * 2, "end=1", "end=1"]
    blocks = Settings(**read_options(path)).blocks
    assert blocks == Settings(block=flags).blocks and len(blocks) == 7
    assert blocks[:2] == (PlannedBlock("baseline", 30, False, "Sit: still, please"), PlannedBlock("train", 4.5, True))


@given(
    st.builds(
        PlannedBlock,
        TEXT.filter(lambda name: name and not re.search(r"=\s*1", name)),
        st.floats(1e-6, 1e8),
        st.booleans(),
        TEXT,
    )
)
def test_any_name_and_instruction_come_back_from_a_run_folder(tmp_path_factory, block):
    write_settings(folder := tmp_path_factory.mktemp("run"), Settings(blocks=[block]), {})
    assert Settings(**read_options(folder / "settings.toml")).blocks == (block,)


@pytest.mark.parametrize(
    ("blocks", "words"),
    [
        ("rest", "NAME=SECONDS"),
        ("=5", "NAME=SECONDS"),
        ("rest=-5", "NAME=SECONDS"),
        ("train=5:feedbak", "NAME=SECONDS:feedback"),
        ("a=5,b=5:feedback", "one --block for each"),
        ("rest=0", "above 0"),
        ({"name": "a"}, "has no length"),
        ({"name": "a", "seconds": float("nan")}, "above 0"),
        ({"seconds": 3}, "no name"),
        ({"name": "a", "seconds": 3, "feedback": "no"}, "true or false"),
        ({"name": "a", "seconds": 3, "hop": 0.1}, "above the first"),
        ({"name": "a", "seconds": 3, "repeat": 0}, "whole number"),
        ({"repeat": 10**12, "block": {"repeat": 900, "block": "a=1"}}, "over 1000"),
    ],
)
def test_a_bad_block_is_explained(blocks, words):
    with pytest.raises(InputError) as raised:
        Settings(blocks=blocks)
    assert words in f"{raised.value.cause} {raised.value.remedy}"

"""Each tutorial is run as written, and must print what its page says.

With SYNCSCOPE_REWRITE_TUTORIALS=1, the pages get this run's numbers and pictures instead.
"""

import os
import re
import shutil
from pathlib import Path

import pytest

from tests.support.manual import TUTORIALS, blocks, commands

REWRITE = bool(os.environ.get("SYNCSCOPE_REWRITE_TUTORIALS"))
NUMBER = re.compile(r"(?<![\w.])-?\d+(?:\.\d+)?")


def words(line):
    """Without the numbers, or the plurals that they decide."""
    return re.sub(r"s\b", "", NUMBER.sub("#", line)).split()


def agree(stated, printed):
    """Another processor's rounding can move a draw, and with it an edge or the last digit of a p-value."""
    return words(stated) == words(printed) and all(
        float(a) == pytest.approx(float(b), rel=0.1, abs=0.002 if "." in a else 1)
        for a, b in zip(NUMBER.findall(stated), NUMBER.findall(printed), strict=True)
    )


def unattended(arguments):
    """What a command needs in order to run quickly, with nobody there.

    A picture of the window needs the true pace. A fast sender must not end while the monitor is still behind.
    """
    return {
        "play": [] if REWRITE else ["--speed", 8, "--loop"],
        "monitor": ["--headless", *["--screenshot", "window.png"] * REWRITE],
        "compare": ["--jobs", 1],
    }.get(arguments[0], [])


@pytest.mark.parametrize(
    "page",
    [pytest.param(page, marks=[pytest.mark.slow] * (page.stem != "first-session"), id=page.stem) for page in TUTORIALS],
)
@pytest.mark.usefixtures("quick_reports")
def test_the_tutorial_works_as_written(page, real_data, cli, spawn, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(real_data / "eegmat", "data/eegmat")
    text, printed, names = page.read_text(encoding="utf-8"), [], {}
    for language, block in blocks(page):
        if language == "toml":
            Path(block.splitlines()[0].removeprefix("# ")).write_text(block, encoding="utf-8")
        elif language == "python":
            exec(compile(block, page.name, "exec"), names)
            printed = capsys.readouterr().out.splitlines()
        elif language == "sh":
            for arguments in commands(block):
                if arguments[0] == "play":
                    spawn(*arguments, *unattended(arguments)).wait_to_say("Playing")
                    continue
                outcome = cli(*arguments, *unattended(arguments))
                assert outcome.status == 0, outcome.err
                printed = (outcome.out + outcome.err).splitlines()
        elif language == "output":
            renewed = ""
            for stated in block.splitlines():
                alike = sorted(
                    (line for line in printed if words(line) == words(stated)), key=lambda line: not agree(stated, line)
                )
                assert alike and (REWRITE or agree(stated, alike[0])), "\n".join([stated, "is not in", *printed])
                printed.remove(alike[0])
                renewed += alike[0].rstrip() + "\n"
            text = text.replace(block, renewed)
    pictures = [page.parent / target for target in re.findall(r"!\[.*?\]\((.*?)\)", text)]
    for picture in pictures:
        made = Path(picture.name.removeprefix(f"{page.stem}-"))
        if REWRITE:
            shutil.copy(made, picture)
        assert made.exists() or made.name == "window.png"
    if REWRITE:
        page.write_text(text, encoding="utf-8")

"""The manual's commands and snippets, run in order in one folder."""

import re
import shlex
from pathlib import Path

import pytest

from syncscope.core.events import Quality
from syncscope.core.measures import MEASURES
from syncscope.settings.model import options_by_group
from tests.support.files import write_edf
from tests.support.signals import CAP, noise

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
LABELS = ["Fp1", "C3", "C4", *CAP[3::3]]


def blocks(language):
    pattern = re.compile(rf"^```{language}\n(.*?)^```", re.MULTILINE | re.DOTALL)
    return [(page.name, block) for page in PAGES for block in pattern.findall(page.read_text(encoding="utf-8"))]


def text_of(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def test_the_commands_and_snippets_work(cli, amplifier, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("study").mkdir()
    labels, events = list(dict.fromkeys(LABELS)), [(2 + 2 * k, f"T{1 + k % 2}") for k in range(12)]
    for seed, name in enumerate(("rest", "closed", "motor", "study/a", "study/b", "study/c")):
        write_edf(Path(f"{name}.edf"), 1e6 * noise(len(labels), 28, seed, 160), 160, notes=events, labels=labels)
    amplifier("amp", labels=labels)
    for page, block in blocks("sh"):
        for line in block.replace("\\\n", " ").splitlines():
            program, *arguments = shlex.split(line)
            # A monitor would otherwise run for ever.
            outcome = cli(
                *arguments,
                *(["--duration", 0.3] if arguments[0] == "monitor" and "--duration" not in arguments else []),
                *(["--headless"] * (arguments[0] == "monitor")),
            )
            assert (program, outcome.status) == ("syncscope", 0), f"{page}: {line}\n{outcome.err}"
    for page, block in blocks("python"):
        exec(compile(block, page, "exec"), {})


def test_the_settings_reference_is_the_table_in_the_code():
    rows = re.findall(r"^\| `--([\w-]+) ?(.*?)` \| (.*) \|$", text_of("settings.md"), re.MULTILINE)
    listed = [(option.flag, option.form, option.help) for options in options_by_group().values() for option in options]
    assert [(flag, form.replace("\\|", "|"), meaning) for flag, form, meaning in rows] == listed


def test_every_measure_and_quality_flag_is_described():
    assert set(re.findall(r"^\| `(\w+)`", text_of("measures.md"), re.MULTILINE)) == set(MEASURES)
    assert all(f"| {flag.words} | {flag.value} |" in text_of("amplifiers.md") for flag in Quality)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https:)([^)]+)", page.read_text(encoding="utf-8")):
        name, _, anchor = target.partition("#")
        file = page.parent / name if name else page
        assert file.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", file.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles], target

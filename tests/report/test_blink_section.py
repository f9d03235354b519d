"""What was taken out is stored, drawn and told."""

import pytest

import syncscope
from syncscope.report.run_methods import of_run
from tests.preprocessing.test_blinks import LABELS, RATE, blinking, brain
from tests.support.figures import svg_texts
from tests.support.files import write_fif

pytestmark = pytest.mark.usefixtures("quick_reports")

OPTIONS = "--measure", "power", "--band", "theta", "--hop", 1, "--null", "off", "--calibration", 12, "--duration", 15


def test_the_report_shows_the_blinks_and_says_so_only_if_there_were_any(cli, tmp_path):
    for name, data in (("with", blinking()), ("without", brain())):
        path = write_fif(tmp_path / f"{name}_raw.fif", data, LABELS, RATE)
        outcome = cli(
            "replay", path, *OPTIONS, "--clean", "blinks", "--reference", "laplacian", "--out", tmp_path / name
        )
        assert outcome.status == 0, outcome.err
    run = syncscope.load(tmp_path / "with")
    (blinks,) = run.layout.blinks
    assert blinks == list(syncscope.analyse(tmp_path / "with_raw.fif", run.settings))[-1].layout.blinks[0]
    assert cli("report", run.folder, "--figures", "svg").status == 0
    figures = run.folder / "report-figures"
    assert {f"Average blink at {blinks.channel}", "cleaned"} <= set(svg_texts((figures / "blinks.svg").read_bytes()))
    assert any("mV²/m⁴" in text for text in svg_texts((figures / "power.svg").read_bytes()))
    page = (run.folder / "report.html").read_text(encoding="utf-8")
    assert "spatial filter (5 blinks in 12 s" in page and "surface Laplacian of the valid channels" in page
    assert "blinks were not removed" in str(of_run(syncscope.load(tmp_path / "without")))

"""The report of whatever a folder holds."""

from pathlib import Path

from syncscope.plots.figure import styled
from syncscope.report import stored_files
from syncscope.report.page import Page
from syncscope.report.run_sections import describe_run
from syncscope.report.study_sections import describe_group, describe_trials
from syncscope.storage.datasets import load_dataset
from syncscope.storage.folder import RESULTS_FILE
from syncscope.storage.run import load


def make_report(path: Path) -> str:
    return make_page(path).html()


@styled()
def make_page(path: Path, figure_format: str | None = None) -> Page:
    page = Page(f"syncscope report: {path.resolve().name}", figure_format)
    for file in stored_files(path):
        if file.name == RESULTS_FILE:
            describe_run(page, load(file))
        else:
            result = load_dataset(file)
            (describe_group if "people" in result.attrs else describe_trials)(page, result)
    return page

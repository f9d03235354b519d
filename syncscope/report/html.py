"""The report of whatever a folder holds."""

import warnings
from pathlib import Path

import matplotlib

from syncscope.report import stored_files
from syncscope.report.page import Page
from syncscope.report.run_sections import describe_run
from syncscope.report.study_sections import describe_group, describe_trials
from syncscope.storage.datasets import load_dataset
from syncscope.storage.folder import RESULTS_FILE
from syncscope.storage.run import load


def make_report(path: Path) -> str:
    page = Page(f"syncscope report: {path.resolve().name}")
    # A dollar sign in a label is a dollar sign, not the start of a formula.
    with (
        matplotlib.rc_context({"text.parse_math": False, "axes.formatter.use_mathtext": False}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        for file in stored_files(path):
            if file.name == RESULTS_FILE:
                describe_run(page, load(file))
            else:
                result = load_dataset(file)
                (describe_group if "people" in result.attrs else describe_trials)(page, result)
    return page.html()

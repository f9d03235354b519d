"""The window's notes say how the input was understood."""

import pytest

pytest.importorskip("PySide6.QtWidgets", exc_type=ImportError)

import syncscope
from syncscope.outputs.board import Board
from tests.support.files import write_fif
from tests.support.signals import noise


def test_the_notes_give_the_reference_unit_left_out_channels_and_markers(show, tmp_path):
    path = write_fif(tmp_path / "a_raw.fif", noise(3, 4), ["C3", "C4", "ECG"], events=[(1, "go")])
    list(syncscope.analyse(path, syncscope.Settings(measures="plv", null="off"), outputs=[board := Board()]))
    notes = show(board).notes.toPlainText()
    for words in ("Reference: as recorded.", "Unit: V, from", "ECG (ECG channel)", "Markers: annotations (1)."):
        assert words in notes

"""What a large analysis does to save memory, tried on small ones by lowering the limits."""

import mne
import numpy as np

import syncscope
from syncscope.pipeline import changes
from syncscope.session import part
from tests.support.signals import SFREQ, coupled, names, run


def test_signals_kept_in_16_bits_tell_the_same_change(monkeypatch):
    data, options = coupled(5, 52, start=22), {"horizon": 30, "calibration": 22, "hop": 0.5}
    data[3, 9000:9100] = np.nan
    exact = run(data, **options)[-1].changed("plv", "alpha")
    monkeypatch.setattr(changes, "_MOST_BYTES", 1)
    frame = run(data, **options)[-1]
    short = frame.changed("plv", "alpha")
    assert {piece.dtype for piece in frame.changes._before.values()} == {np.dtype(np.uint16)}
    assert exact.significant[0, 1] and np.array_equal(short.significant, exact.significant)
    np.testing.assert_allclose(short.difference, exact.difference, atol=3e-4)
    assert abs(short.decibels - exact.decibels) < 0.002


def test_a_chunk_that_is_analysed_in_pieces_gives_the_same_run(monkeypatch):

    raw = mne.io.RawArray(coupled(3, 6), mne.create_info(names(3), SFREQ, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations([1.23, 4.98], 0, ["a", "b"]))
    sizes, push = [], syncscope.Pipeline.push
    monkeypatch.setattr(
        syncscope.Pipeline,
        "push",
        lambda self, data, *more, **options: sizes.append(data.shape[1]) or push(self, data, *more, **options),
    )

    class Heard(syncscope.Output):
        def __init__(self):
            self.markers = []

        def on_marker(self, marker):
            self.markers.append((marker.time, marker.text))

    def analysed():
        sizes.clear()
        frames = syncscope.analyse(raw, syncscope.Settings(bands="alpha", null="off"), outputs=[heard := Heard()])
        return np.array([frame.values("plv", "alpha") for frame in frames]), heard.markers

    whole = analysed()
    assert max(sizes) > 50 and len(whole[1]) == 2
    monkeypatch.setattr(part, "_MOST_CELLS_AT_ONCE", 2 * 2 * 9)
    np.testing.assert_equal(analysed(), whole)
    assert max(sizes) == 50

import threading

import numpy as np

import syncscope
from syncscope.pipeline.track import Track
from tests.support.signals import coupled, names


def test_a_large_analysis_is_the_same_whatever_the_threads_and_chunks(monkeypatch):
    data, results, seen = coupled(130, 11, sfreq=128), Track.results, set()
    monkeypatch.setattr(Track, "results", lambda track: seen.add(threading.get_ident()) or results(track))

    def analyse(threads, pieces):
        monkeypatch.setenv("SYNCSCOPE_THREADS", str(threads))
        pipeline = syncscope.Pipeline(syncscope.Settings(window=1, hop=0.5, horizon="off"), 128, names(130))
        frames = [frame for piece in np.array_split(data, pieces, axis=1) for frame in pipeline.push(piece)]
        parts = "values", "p", "evidence"
        return np.array(
            [[getattr(frame, part)(*key) for key in frame.results] for frame in frames[-4:] for part in parts]
        )

    alone = analyse(1, 1)
    assert len(seen) == 1 and np.isfinite(alone[1::3]).mean() > 0.6
    np.testing.assert_array_equal(analyse(3, 37), alone)
    assert len(seen) > 1

"""Sessions that a test steers, and stored runs compared."""

import h5py
import numpy as np

from syncscope.session.session import Session
from syncscope.stream.chunks import Channel, Chunk, Header
from syncscope.stream.input import Input
from tests.support.signals import SFREQ, names


class Steered(Input):
    """A live input in chunks of random size. `actions` are called with the session at their seconds.

    If one returns a future, no more than 1.5 s of further samples come until that is done.
    """

    live = True

    def __init__(self, data, actions, ch_names=None, sfreq=SFREQ, seed=0):
        channels = tuple(Channel(name, "eeg", "V") for name in ch_names or names(len(data)))
        self.header, self._data, self._sfreq = Header("steered", sfreq, channels), data, sfreq
        self._actions, self._rng = sorted(actions.items()), np.random.default_rng(seed)
        self._position = self._wait_at = 0
        self.session, self.outcomes = None, []

    def read(self):
        if self.outcomes and self._position >= self._wait_at and not self.outcomes[-1].done():
            self.session.closed.wait(0.01)
            return None
        due = self._actions and self._position >= self._actions[0][0] * self._sfreq
        if due and (outcome := self._actions.pop(0)[1](self.session)) is not None:
            self.outcomes.append(outcome)
            self._wait_at = self._position + 1.5 * self._sfreq
        start, self._position = self._position, min(self._position + self._rng.integers(1, 90), self._data.shape[1])
        self.finished = self._position == self._data.shape[1]
        return Chunk(self._data[:, start : self._position], 100 + np.arange(start, self._position) / self._sfreq)

    def close(self):
        pass


def changing(**options):
    return lambda session: session.change(session.settings.changed(**options))


def steer(data, settings, actions, outputs=(), **about):
    """The frames, and the outcome of each change."""
    source = Steered(data, actions, **about)
    source.session = Session(source, settings, outputs)
    return list(source.session.frames()), source.outcomes


def assert_same_results(one, other):
    """Every array of two run folders and of their parts, but for the notices and the stamps on LSL's clock."""
    files = [sorted(path.relative_to(folder) for path in folder.rglob("results.h5")) for folder in (one, other)]
    assert files[0] == files[1] != []
    for name in files[0]:
        first, second = _arrays(one / name), _arrays(other / name)
        assert first.keys() == second.keys()
        for path in first:
            np.testing.assert_array_equal(first[path], second[path], err_msg=f"{name}: {path}")


def _arrays(path):
    with h5py.File(path) as file:
        paths = []
        file.visit(paths.append)
        wanted = (name for name in paths if not name.startswith("notices") and not name.endswith("lsl_time"))
        return {name: file[name][()] for name in wanted if isinstance(file[name], h5py.Dataset)}

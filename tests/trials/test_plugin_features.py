from unittest import mock

import numpy as np
import pytest

import syncscope
from syncscope.core.measures import MEASURES
from tests.support.files import write_fif
from tests.support.signals import coupled


def test_a_plugins_measure_may_be_named_like_a_graph_measure(tmp_path):
    path = write_fif(tmp_path / "a_raw.fif", coupled(2, 14), events=[(2 + k, "go") for k in range(10)])

    def value(measure):
        options = {"events": "go", "bands": "alpha", "tmin": 0, "tmax": 0, "permutations": 19}
        settings = syncscope.Settings(features=f"x={measure}:alpha:n0/n1", **options)
        return syncscope.trials.analyse(path, settings)["feature_value"].item()

    def locking(rows, columns):
        return np.abs(np.exp(1j * np.angle(rows)) @ np.exp(-1j * np.angle(columns)).T) / rows.shape[1]

    with pytest.raises(syncscope.InputError, match="must be a mean over edges"):
        value("strength")
    with mock.patch.dict(MEASURES):
        syncscope.register_measure("strength", locking)
        assert value("strength") == pytest.approx(value("plv"), abs=1e-5)

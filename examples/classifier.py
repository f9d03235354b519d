"""Tell eyes open from closed by connectivity: train on one person, and test on another.

python classifier.py S001R01.edf S001R02.edf S002R01.edf S002R02.edf
"""

import sys

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import syncscope

SETTINGS = syncscope.Settings(measures="plv,iplv", bands="alpha", window=2, hop=2, null="off")


def windows(path):
    """One row for each valid window: every node's mean coupling under each measure."""
    rows = [
        np.concatenate([np.nansum(frame.values(*series.key), axis=1) for series in frame.layout.series])
        for frame in syncscope.analyse(path, SETTINGS)
        if np.isfinite(frame.results["plv", "alpha"].edges).all()
    ]
    return np.array(rows)


def labelled(eyes_open, eyes_closed):
    parts = windows(eyes_open), windows(eyes_closed)
    return np.concatenate(parts), np.repeat([0, 1], [len(part) for part in parts])


model = make_pipeline(StandardScaler(), LogisticRegression()).fit(*labelled(*sys.argv[1:3]))
features, truth = labelled(*sys.argv[3:5])
print(f"accuracy {model.score(features, truth):.2f} on {len(truth)} windows")

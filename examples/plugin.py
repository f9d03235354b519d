"""A measure and an output of your own.

syncscope replay rest.edf --plugin plugin.py --measure textbook_ppc
"""

import numpy as np

import syncscope


def pairwise_phase_consistency(rows, columns):
    """Both are complex (nodes, samples); the result is (nodes, nodes)."""
    count = rows.shape[1]
    resultant = np.abs((rows / np.abs(rows)) @ (columns / np.abs(columns)).conj().T)
    return (resultant**2 - count) / (count * (count - 1))


class PrintMean(syncscope.Output):
    def on_frame(self, frame):
        series = frame.layout.series[0]
        values = frame.values(series.measure, series.band)
        if frame.seq % 10 == 0 and np.isfinite(values).any():
            print(f"{frame.time:.1f} s: mean {series.measure} {np.nanmean(values):.3f}")


syncscope.register_measure("textbook_ppc", pairwise_phase_consistency, limits=(-1, 1))
OUTPUTS = [PrintMean()]

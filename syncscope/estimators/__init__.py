"""Connectivity measures of whole arrays of complex analytic signals, shaped (nodes, samples).

Results are (nodes, nodes), with a NaN diagonal unless the measure is directed. These run the
kernels of the sliding windows, in double precision. A node whose signal is not finite, or has no
phase where one is needed, gives NaN.
"""

from syncscope.estimators.whole import aec, aec_orth, bplv, ciplv, coh, imcoh, iplv, mi, mutinfo, pli, plv, power, wpli

__all__ = ["aec", "aec_orth", "bplv", "ciplv", "coh", "imcoh", "iplv", "mi", "mutinfo", "pli", "plv", "power", "wpli"]

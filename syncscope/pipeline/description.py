"""The layout of an analysis of continuous data."""

from collections.abc import Sequence

import numpy as np

from syncscope.core.layout import Feature, Layout, NetworkBand, Scan, Series
from syncscope.preprocessing.preprocessor import Preprocessor
from syncscope.settings import Settings


def describe(
    settings: Settings,
    preprocessor: Preprocessor,
    series: Sequence[Series],
    features: Sequence[Feature],
    scans: Sequence[Scan] = (),
    networks: Sequence[NetworkBand] = (),
) -> Layout:
    nodes, selection = preprocessor.nodes, preprocessor.selection
    projection = nodes.projection
    layout = Layout(
        nodes.names,
        selection.names,
        preprocessor.sfreq,
        settings.hop,
        tuple(series),
        tuple(features),
        tuple(scans),
        "source" if projection else "sensor",
        nodes.positions,
        nodes.regions,
        settings.null,
        settings.alpha,
        settings.correction,
        projection.leakage if projection else None,
        tuple(np.array(nodes.names)[projection.masked].tolist()) if projection else (),
        tuple(networks),
        preprocessor.skew.skew,
        nodes.units,
        blinks=preprocessor.cleaning.blinks,
    )
    return preprocessor.band.described(layout)

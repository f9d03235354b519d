"""The sentences of a methods paragraph on the individual band and on graph features."""

from syncscope.core.layout import Layout
from syncscope.settings import Settings
from syncscope.settings.parsing import INDIVIDUAL, NAMED_BANDS, NETWORK, folded, is_graph_measure

_GRAPH = {
    "strength": "Strength was the mean over nodes of the sum of their edges' weights.",
    "clustering": "Clustering was the mean over nodes of the weighted coefficient of Onnela and others (2005), "
    "with weights scaled by the largest.",
    "efficiency": "Global efficiency was the mean inverse length of the shortest paths, where an edge's length is "
    "one over its weight (Latora and Marchiori, 2001).",
    "modularity": "Modularity was Newman's weighted Q for the partition that the Louvain method found, with the "
    "nodes taken in a fixed order.",
}


def of_individual_band(settings: Settings, layout: Layout | None = None) -> list[str]:
    if not settings.has_individual_band or settings.morlet or settings.multitaper:
        return []
    # Across people there is no single peak either, but then the edges span everyone's bands.
    own = {item.frequencies for item in layout.series if settings.bands.get(item.band) == INDIVIDUAL} if layout else ()
    if layout and layout.alpha_peak is None and own == {(NAMED_BANDS["alpha"],)}:
        return ["No alpha peak stood out above the 1/f background, so the individual band was the usual 8–13 Hz."]
    found = f" ({layout.alpha_peak:g} Hz)" if layout and layout.alpha_peak else ""
    otherwise = "" if found else " Where no peak stood out, the band was 8–13 Hz."
    return [
        f"The individual band was 5 Hz wide and centred on the person's alpha peak{found}: the centre of gravity of "
        "the largest peak between 7 and 14 Hz above a fitted 1/f background, at the parietal and occipital channels "
        f"where there were any.{otherwise}"
    ]


def of_graph_features(settings: Settings) -> list[str]:
    parts = [[folded(part) for part in text.split(":")] for text in settings.features.values() if ":" in text]
    if not (used := [own for own in parts if is_graph_measure(own[0])]):
        return []
    network = ", or of the network's mean imaginary coherency" * any(own[1] == NETWORK for own in used)
    return [
        f"Graph features were taken on the weighted, undirected graph of all edges of a measure{network}, without a "
        "threshold. Antisymmetric values counted by their size, and other negative values as zero.",
        *(sentence for name, sentence in _GRAPH.items() if any(own[0] == name for own in used)),
    ]

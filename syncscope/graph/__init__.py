"""Summaries of a network: of its weights, and of its significant edges.

`strength`, `clustering`, `global_efficiency`, `modularity` and `communities` take a (nodes, nodes) matrix, a stack
of them or a `Network`, and read it as a weighted, undirected graph:

- An antisymmetric matrix counts by its size, and that of `dpli` by its distance from 0.5.
- In any other, a negative value is no edge, and the two directions of an edge are averaged.
- A node whose edges are all NaN is left out. Any other NaN is no edge, and the diagonal is ignored.
"""

from syncscope.graph.found_edges import SystemDensity, bundles, degree, distance_z, pagerank, system_density
from syncscope.graph.weighted import clustering, communities, global_efficiency, modularity, strength

__all__ = [
    "SystemDensity",
    "bundles",
    "clustering",
    "communities",
    "degree",
    "distance_z",
    "global_efficiency",
    "modularity",
    "pagerank",
    "strength",
    "system_density",
]

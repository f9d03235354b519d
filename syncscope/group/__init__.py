"""Statistics across people, on the results of `syncscope.trials`."""

from syncscope.core import accessor  # noqa: F401  It gives results their `.syncscope`.
from syncscope.group.analysis import analyse
from syncscope.group.clusters import cluster_test
from syncscope.group.cohort import stack
from syncscope.group.edgewise import system_test, wilcoxon_test
from syncscope.group.spatial import coupling_modes, group_interactions, homologous_test

__all__ = [
    "analyse",
    "cluster_test",
    "coupling_modes",
    "group_interactions",
    "homologous_test",
    "stack",
    "system_test",
    "wilcoxon_test",
]

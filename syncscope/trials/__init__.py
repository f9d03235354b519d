"""Coupling across trials, step by step. `analyse` runs the steps that the settings ask for."""

from syncscope.core import accessor  # noqa: F401  It gives results their `.syncscope`.
from syncscope.preprocessing.filters import BandFilter
from syncscope.storage.datasets import load_dataset as load
from syncscope.trials.analysis import analyse
from syncscope.trials.behaviour import optimal_phase_split, pseudovalues
from syncscope.trials.containers import to_mne
from syncscope.trials.counts import equal_counts
from syncscope.trials.decomposition import Entry
from syncscope.trials.inputs import decompose
from syncscope.trials.measures import (
    baseline_contrast,
    condition_contrast,
    connectivity,
    frequency_map,
    gaussianise,
)
from syncscope.trials.nulls import baseline_swap_test, forward_back_test, label_test, shuffle_test
from syncscope.trials.selection import balance, remove_evoked, stratify
from syncscope.trials.spectra import Spectra

__all__ = [
    "BandFilter",
    "Entry",
    "Spectra",
    "analyse",
    "balance",
    "baseline_contrast",
    "baseline_swap_test",
    "condition_contrast",
    "connectivity",
    "decompose",
    "equal_counts",
    "forward_back_test",
    "frequency_map",
    "gaussianise",
    "label_test",
    "load",
    "optimal_phase_split",
    "pseudovalues",
    "remove_evoked",
    "shuffle_test",
    "stratify",
    "to_mne",
]

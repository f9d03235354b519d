"""The steps that the settings ask for, in their order."""

import functools
import json
from typing import Any

import numpy as np
import xarray as xr

from syncscope.core.errors import InputError
from syncscope.core.measures import MEASURES
from syncscope.core.version import __version__
from syncscope.pipeline.feature_definitions import FeatureEdges
from syncscope.preprocessing.nodes import find_nodes
from syncscope.settings import Settings
from syncscope.settings.feedback import MIC
from syncscope.settings.files import FORMAT
from syncscope.settings.measures import known_measure
from syncscope.settings.parsing import folded
from syncscope.sources.cache import Report, report_nothing
from syncscope.trials import nulls
from syncscope.trials.behaviour import optimal_phase_split, pseudovalues
from syncscope.trials.inputs import decompose
from syncscope.trials.measures import baseline_contrast, condition_contrast, connectivity
from syncscope.trials.selection import balance, remove_evoked, stratify
from syncscope.trials.spectra import Spectra


def analyse(source: Any, settings: Settings, report: Report = report_nothing) -> xr.Dataset:
    """What `syncscope trials` stores, from a path, an `mne.io.Raw`, `mne.Epochs` or an array."""
    needs: dict[str, tuple[str, object]] = {
        "labels": ("--contrast A,B", settings.contrast),
        "baseline-swap": ("--baseline START:END", settings.baseline),
    }
    needs["forward-back"] = "--source", settings.source
    for test in settings.tests:
        if test in needs and not needs[test][1]:
            raise InputError(f"the {test} test cannot run yet.", f"Add {needs[test][0]}.")
    spectra = prepared(decompose(source, settings, report), settings)
    result = estimate(spectra, settings)
    for index, measure in enumerate(settings.measures):
        report(f"testing {measure}", index / len(settings.measures))
        result = result.assign(_tests(spectra, measure, settings))
    return result.assign(_single_trials(spectra, settings)).assign_coords(
        {f"trial_{name}".replace("/", "_"): ("trial", column) for name, column in spectra.table.items()}
    )


def prepared(spectra: Spectra, settings: Settings) -> Spectra:
    if settings.stratify:
        spectra = stratify(spectra, interval=settings.interval, seed=settings.seed)
    elif settings.balance:
        spectra = balance(spectra, settings.seed)
    return remove_evoked(spectra) if settings.remove_evoked else spectra


def estimate(spectra: Spectra, settings: Settings) -> xr.Dataset:
    """The measures with their contrasts."""
    result = connectivity(spectra, settings.measures)
    for measure in settings.measures:
        if settings.baseline:
            result[f"{measure}_change"] = baseline_contrast(result[measure], settings.baseline)
        if settings.contrast:
            result[f"{measure}_contrast"] = condition_contrast(result[measure], *settings.contrast)
    untested = [
        f"The {test} test does not apply to {measure}."
        for test in settings.tests
        for measure in settings.measures
        if not _applies(test, measure)
    ]
    notices = [*spectra.notices, *untested]
    about = {"format": FORMAT, "version": __version__, "dropped": json.dumps(dict(spectra.dropped))}
    return result.assign_attrs(about, notices=json.dumps(notices), settings=settings.model_dump_json())


def _applies(test: str, measure: str) -> bool:
    if test == "baseline-swap":
        return MEASURES[measure].limits == (0, 1)
    return test == "labels" or MEASURES[measure].symmetry != "node"


def _tests(spectra: Spectra, measure: str, settings: Settings) -> dict[str, xr.DataArray]:
    effort = {"permutations": settings.permutations, "seed": settings.seed}
    found = {}
    for test in (test for test in settings.tests if _applies(test, measure)):
        name = f"{measure}_p_{test.replace('-', '_')}"
        if test == "labels":
            found[name] = nulls.label_test(spectra, measure, settings.contrast[0], settings.contrast[1], **effort)
        elif test == "baseline-swap":
            assert settings.baseline
            found[name] = nulls.baseline_swap_test(spectra, measure, settings.baseline, settings.interval, **effort)
        else:
            found[name] = (nulls.shuffle_test if test == "shuffle" else nulls.forward_back_test)(
                spectra, measure, **effort
            )
    return found


def _single_trials(spectra: Spectra, settings: Settings) -> dict[str, Any]:
    """Each feature's pseudo-values and, with a behaviour, its optimal-phase split."""
    regions = {
        str(name): np.flatnonzero(row).tolist()
        for name, row in zip(spectra.nodes["region"].values, spectra.nodes["in_region"].values, strict=True)
    }
    find = functools.partial(find_nodes, names=spectra.names, regions=regions)
    rows: dict[str, list[Any]] = {}
    for name, text in settings.features.items():
        if text.count(":") < 2 or folded(text.partition(":")[0]) == MIC:
            raise InputError(f"across trials, feature {name} must be a mean over edges.", "Write MEASURE:BAND:A/B.")
        measure, band, nodes = (part.strip() for part in text.split(":", 2))
        ends = FeatureEdges(name, nodes, MEASURES[known_measure(measure)].symmetry, find).ends
        edges = [(spectra.names[first], spectra.names[second]) for first, second in ends]
        rows.setdefault("pseudovalue", []).append(
            pseudovalues(spectra, known_measure(measure), band, edges, settings.interval).values
        )
        if settings.behaviour:
            split = optimal_phase_split(
                spectra, band, edges, settings.behaviour, settings.interval, settings.permutations, settings.seed
            )
            for part, value in split.items():
                rows.setdefault(f"split_{part}", []).append(float(value))
    features = {"feature": list(settings.features)}
    return {
        name: xr.DataArray(np.array(values), features, ("feature", "trial")[: np.ndim(values)])
        for name, values in rows.items()
    }

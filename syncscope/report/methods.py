"""The methods paragraph, made from the settings."""

from syncscope.core.layout import Layout
from syncscope.core.measures import MEASURES
from syncscope.core.nulls import NULLS
from syncscope.settings.model import OPTIONS, Settings
from syncscope.settings.notices import is_given

_REFERENCES = {
    "auto": "EEG was referenced to the average of the good channels if there were 16 or more.",
    "average": "EEG was referenced to the average of the good channels.",
    "none": "The recording's own reference was kept.",
}
_SOURCES = {
    "lcmv": "a unit-gain LCMV beamformer",
    "mne": "minimum-norm estimation",
    "dspm": "dSPM",
    "sloreta": "sLORETA",
    "eloreta": "eLORETA",
    "loreta": "LORETA",
}
_CORRECTIONS = {
    "max": "by the maximum over edges",
    "fdr": "for the false discovery rate over edges",
    "none": "not at all",
}
_TESTS = {
    "shuffle": "trial shuffling",
    "labels": "permutation of the conditions' labels",
    "baseline-swap": "swapping baseline segments, with a beta fit and Bonferroni correction",
    "forward-back": "trial-shuffled forward-and-back surrogates",
    "cluster": "a paired-t cluster permutation test over nodes, frequency and time, with a neighbourhood filter",
    "wilcoxon": "edge-wise Wilcoxon signed-rank tests",
    "systems": "connection density within and between systems, against shuffled graphs",
    "homologous": "distance-matched z-scores of homologous pairs",
    "modes": "a two-component FastICA of envelope correlation against log PLV",
    "interactions": "grouping of directed interactions whose ends lie within 2.8 cm",
}


def of_run(settings: Settings, version: str, layout: Layout) -> str:
    phase = "minimum-phase within bands" if settings.filter == "fast" else "linear-phase"
    measures = (f"{_title(name)} in {settings.window_of(name):g} s windows" for name in settings.measures)
    sentences = [
        *_signals(settings, version),
        f"Causal, {phase} complex FIR filters gave {_bands(settings)}.",
        f"Every {settings.hop:g} s it estimated {_listed(list(measures))}.",
    ]
    if NULLS[settings.null].test:
        sentences.append(
            f"Each edge was tested at α = {settings.alpha:g} against {NULLS[settings.null].compares_with}, "
            f"and corrected {_CORRECTIONS[settings.correction]} within each measure, band and window."
        )
    if layout.networks:
        horizon = layout.networks[0].horizon
        sentences.append(
            f"Each band's network was the mean imaginary coherency of tapered blocks over "
            f"{f'the last {horizon:g} s' if horizon else 'the whole recording'}, tested at α = {settings.alpha:g} by "
            "sequential sign flips of the blocks, and corrected by the maximum over edges. Pairs of sources were the "
            "singular planes of the whitened imaginary cross-spectrum, tested in turn by the same flips."
        )
    if settings.features and NULLS[settings.null].test:
        sentences.append(
            f"Alarms accumulated e-values over separate windows, allowing {settings.alarm_rate:g} false alarms an hour."
        )
    return " ".join(sentences)


def of_trials(settings: Settings, version: str) -> str:
    steps = (
        ("Conditions were matched in power by stratification.", settings.stratify),
        ("Conditions were cut to equal numbers of trials.", settings.balance and not settings.stratify),
        ("Each condition's evoked response was subtracted.", settings.remove_evoked),
    )
    sentences = [
        *_signals(settings, version),
        f"Trials from {settings.tmin:g} to {settings.tmax:g} s were decomposed every {settings.hop:g} s, "
        f"without filter delay, into {_bands(settings)}.",
        *(text for text, done in steps if done),
        f"Across trials it estimated {_listed([_title(name) for name in settings.measures])}.",
    ]
    if settings.tests:
        tests = _listed([_TESTS[test] for test in settings.tests])
        sentences.append(f"They were tested by {tests} ({settings.permutations} permutations).")
    return " ".join(sentences)


def of_group(settings: Settings, version: str, n_people: int) -> str:
    compared = [f"{settings.contrast[0]} less {settings.contrast[1]}"] if settings.contrast else []
    compared += [f"change from {settings.baseline[0]:g} to {settings.baseline[1]:g} s"] if settings.baseline else []
    rule = (
        "Benjamini and Hochberg's method"
        if settings.discovery == "fdr"
        else "discarding the α·N least significant, which controls no error rate"
    )
    measures = _listed([_title(name) for name in settings.measures]) + (f" ({_listed(compared)})" if compared else "")
    tests = _listed([_TESTS[test] for test in settings.group_tests])
    sentences = [f"Across {n_people} people, syncscope {version} analysed {measures} by {tests}."]
    if "cluster" in settings.group_tests:
        sentences.append(f"Clusters were cut at p = {settings.cluster_alpha:g} ({settings.permutations} permutations).")
    if "wilcoxon" in settings.group_tests:
        sentences.append(f"Edges were corrected at α = {settings.alpha:g} within each band and time, by {rule}.")
    return " ".join(sentences)


def _signals(settings: Settings, version: str) -> list[str]:
    own_head = settings.forward or settings.subject
    atlas = {"desikan": "Desikan–Killiany parcels", "grid": "a cortical grid"}.get(
        settings.atlas, "the parcels of a supplied atlas"
    )
    steps = (
        (_REFERENCES.get(settings.reference.lower(), f"The reference was {settings.reference}."), not settings.source),
        (
            f"Signals were projected to {atlas} by {_SOURCES.get(settings.source or '')}, on "
            + ("the person's own head model." if own_head else "a three-layer boundary-element model of fsaverage."),
            settings.source,
        ),
    )
    cleaning = [
        option.methods(settings) for name, option in OPTIONS.items() if option.methods and is_given(settings, name)
    ]
    return [f"Data were analysed with syncscope {version}.", *cleaning, *(text for text, done in steps if done)]


def _bands(settings: Settings) -> str:
    parts = []
    if any(MEASURES[name].bands == "bands" for name in settings.measures if name in MEASURES):
        if settings.multitaper:
            parts.append("multitaper estimates from {:g} to {:g} Hz in quarter octaves".format(*settings.multitaper))
        elif settings.morlet:
            low, high, count = settings.morlet
            parts.append(f"{count} Morlet wavelets of {settings.cycles:g} cycles from {low:g} to {high:g} Hz")
        else:
            parts += [f"{name} ({low:g}–{high:g} Hz)" for name, (low, high) in settings.bands.items()]
    pairs = {
        **settings.pac,
        **({"a scan of pairs": settings.biphase_scan} if settings.biphase_scan else settings.biphase),
    }
    parts += [f"{name} ({a[0]:g}–{a[1]:g} with {b[0]:g}–{b[1]:g} Hz)" for name, (a, b) in pairs.items()]
    return _listed(parts or ["the default bands"])


def _title(measure: str) -> str:
    return f"the {MEASURES[measure].title}"


def _listed(items: list[str]) -> str:
    return items[0] if len(items) == 1 else f"{', '.join(items[:-1])} and {items[-1]}"

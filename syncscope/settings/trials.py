"""The settings of event-locked analyses, and of tests across people."""

import re
import unicodedata
from functools import partial
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from syncscope.core.errors import InputError
from syncscope.settings import parsing
from syncscope.settings.measures import measure_need
from syncscope.settings.options import AnyCase, Need, Option, PathText, Scope, Section
from syncscope.settings.parsing import Band


def _as_two_bands(value: Any) -> Any:
    return [parsing.as_band(part) for part in value.split(":")] if isinstance(value, str) else value


def _as_interval(value: Any) -> Any:
    return re.split(r"\s*[:,]\s*", value.strip()) if isinstance(value, str) else value


def _as_words(value: Any) -> Any:
    return [parsing.folded(item) for item in parsing.as_list(value)] if isinstance(value, str | list | tuple) else value


Time = Annotated[float, Field(ge=-600, le=600)]
Interval = Annotated[tuple[Time, Time] | None, BeforeValidator(_as_interval)]
Texts = Annotated[
    tuple[Annotated[str, BeforeValidator(lambda name: unicodedata.normalize("NFC", str(name)))], ...],
    BeforeValidator(lambda value: [value] if isinstance(value, int) else parsing.as_list(value)),
]
TrialTest = Literal["shuffle", "labels", "baseline-swap", "forward-back"]
GroupTest = Literal["cluster", "wilcoxon", "systems", "homologous", "modes", "interactions"]

_OFFLINE = Scope.TRIALS | Scope.EPOCHS
_trials = partial(Option, group="Trials", scope=Scope.ALL_TRIALS)
_people_too = partial(_trials, scope=Scope.ALL_TRIALS | Scope.GROUP)
_group = partial(Option, group="Groups", scope=Scope.GROUP)
_INTERVAL_USED = Need(
    "without --feature, --stratify or --test",
    lambda settings: settings.features or settings.stratify or settings.tests,
    Scope.ALL_TRIALS,
)
_PERMUTED = Need("without --test or --feature", lambda settings: settings.tests or settings.features, _OFFLINE)


def group_need(*tests: str) -> Need:
    return Need(
        f"without --group-test {' or '.join(tests)}",
        lambda settings: set(tests) & set(settings.group_tests or ("cluster",)),
        Scope.GROUP,
    )


_CONDITIONS_USED = Need(
    "with --contrast",
    lambda settings: not settings.contrast or {"homologous", "modes", "interactions"} & set(settings.group_tests),
    Scope.GROUP,
)


class TrialSettings(Section):
    events: Annotated[
        Texts,
        _people_too(
            "A,B",
            "The markers to lock to; each is a condition.",
            '["T1", "T2"]',
            "list",
            flag="event",
            needs=(_CONDITIONS_USED,),
        ),
    ] = ()
    table: Annotated[
        PathText | None,
        _trials(
            "FILE",
            "CSV or TSV of trials: onset, condition, and behaviour.",
            '"trials.tsv"',
            scope=Scope.TRIALS,
            names_file=True,
        ),
    ] = None
    tmin: Annotated[Time, _trials("S", "The first time, from the event. Default: -0.5.", "-0.5")] = -0.5
    tmax: Annotated[Time, _trials("S", "The last time. Default: 1.5.", "1.5")] = 1.5
    multitaper: Annotated[
        Band | None,
        BeforeValidator(parsing.as_band),
        _trials(
            "LO-HI",
            "Multitapers in quarter octaves instead of bands.",
            '"4-64"',
            needs=(measure_need("bands", "bands"),),
        ),
    ] = None
    biphase_scan: Annotated[
        tuple[Band, Band] | None,
        BeforeValidator(_as_two_bands),
        _trials(
            "LO-HI:LO-HI",
            "bplv at all pairs of frequencies, 6 Hz apart.",
            '"6-24:48-96"',
            needs=(measure_need("bands", "biphase"),),
        ),
    ] = None
    span: Annotated[
        float, Field(ge=0, le=60), _trials("S", "Also average over this long around each time. Default: 0.", "0.1")
    ] = 0.0
    remove_evoked: Annotated[bool, _trials("", "Subtract each condition's mean response.", "true", "switch")] = False
    balance: Annotated[
        bool,
        _trials(
            "",
            "Keep equally many trials of each condition.",
            "true",
            "switch",
            needs=(Need("with --stratify, which balances too", lambda settings: not settings.stratify),),
        ),
    ] = False
    stratify: Annotated[bool, _trials("", "Keep trials so that the conditions match in power.", "true", "switch")] = (
        False
    )
    pooled: Annotated[
        bool,
        _trials(
            "",
            "Calibrate on the trials of all conditions.",
            "true",
            "switch",
            scope=Scope.TRIALS,
            needs=(Need("without --source, --eog or --clean", lambda own: own.source or own.eog or own.clean),),
            calibrates=lambda settings: settings.pooled and settings.source,
        ),
    ] = False
    baseline: Annotated[Interval, _people_too("START:END", "The times to compare with.", '"-0.5:-0.1"')] = None
    interval: Annotated[
        Interval,
        _people_too(
            "START:END", "The times of interest. Default: from the event on.", '"0:1"', needs=(_INTERVAL_USED,)
        ),
    ] = None
    contrast: Annotated[Texts, _people_too("A,B", "Compare two conditions, A less B.", '["T1", "T2"]', "list")] = ()
    tests: Annotated[
        tuple[TrialTest, ...],
        BeforeValidator(_as_words),
        _trials(
            "A,B",
            "From shuffle, labels, baseline-swap, forward-back.",
            '["shuffle"]',
            "list",
            flag="test",
            scope=_OFFLINE,
        ),
    ] = ()
    permutations: Annotated[
        int,
        Field(ge=19, le=1_000_000),
        _trials(
            "N",
            "For each test. Default: 199, but 1999 in compare.",
            "999",
            scope=_OFFLINE | Scope.GROUP | Scope.COMPARE,
            needs=(_PERMUTED, group_need("cluster", "systems")),
        ),
    ] = 199
    behaviour: Annotated[
        str | None,
        _trials(
            "COLUMN",
            "1 for correct trials, 0 for wrong; splits each feature by phase.",
            '"correct"',
            scope=_OFFLINE,
            needs=(Need("without --feature", lambda settings: settings.features),),
        ),
    ] = None

    @model_validator(mode="after")
    def _sound_times(self) -> Self:
        for name, span in (
            ("--tmin and --tmax", (self.tmin, self.tmax)),
            ("--baseline", self.baseline),
            ("--interval", self.interval),
        ):
            if span and span[0] > span[1]:
                raise InputError(f"the times of {name} run backwards.", "Give the earlier one first.")
        if len(self.contrast) not in (0, 2) or len(set(self.contrast)) == 1:
            raise InputError("a contrast is between two conditions.", "Write --contrast A,B for A minus B.")
        if self.multitaper and not 0 < self.multitaper[0] <= self.multitaper[1]:
            raise InputError("the multitaper range is empty.", "Write LO-HI, such as --multitaper 4-128.")
        return self


class GroupSettings(Section):
    group_tests: Annotated[
        tuple[GroupTest, ...],
        BeforeValidator(_as_words),
        _group(
            "A,B",
            "From cluster, wilcoxon, systems, homologous, modes, interactions. Default: cluster.",
            '["cluster"]',
            "list",
            flag="group-test",
        ),
    ] = ()
    cluster_alpha: Annotated[
        float,
        Field(gt=0, lt=0.5),
        _group(
            "P",
            "Where t is cut before clustering. Default: 0.01.",
            "0.01",
            scope=Scope.GROUP | Scope.COMPARE,
            needs=(group_need("cluster"),),
        ),
    ] = 0.01
    discovery: Annotated[
        Literal["fdr", "discard"],
        AnyCase,
        _group(
            "KIND",
            "fdr, or discard, which controls no error rate. Default: fdr.",
            '"fdr"',
            needs=(group_need("wilcoxon", "systems"),),
        ),
    ] = "fdr"

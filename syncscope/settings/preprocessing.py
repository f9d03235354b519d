"""The settings of the way in: channels, cleaning, the calibration and source projection."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator

from syncscope.core.errors import InputError
from syncscope.settings import parsing
from syncscope.settings.measures import NO_TAPERS
from syncscope.settings.options import AnyCase, Definitions, Names, Need, Option, PathText, Positive, Scope, Section

DEFAULT_CALIBRATION = 30.0

_cleaning = partial(Option, group="Channels and cleaning", scope=Scope.SIGNALS)
_choosing = partial(_cleaning, scope=Scope.SIGNALS | Scope.VALIDATION)
_source = partial(Option, group="Sources", scope=Scope.SIGNALS)
_OWN_LEAD_FIELD = Need("with --forward", lambda settings: not settings.forward)
_CALIBRATION_NEEDS = (
    Need(
        "without something that learns from it, such as --source, --eog, --null baseline or --feature",
        lambda settings: settings.source or settings.features or settings.needs_calibration,
        Scope.VALIDATION,
    ),
    Need(
        "without something that learns from it, such as the network, --source, --eog, --null baseline or --feature",
        lambda settings: settings.source or settings.features or settings.needs_calibration or settings.has_network,
        Scope.FRAMES,
    ),
    Need(
        "in seconds on a comparison, which calibrates on both sides together",
        lambda settings: isinstance(settings.calibration, Path),
        Scope.COMPARE,
    ),
    Need(
        "without --source, --eog, --clean or an individual band",
        lambda settings: settings.source or settings.eog or settings.clean or settings.has_individual_band,
        Scope.ALL_TRIALS,
    ),
    Need("with --pooled", lambda settings: not settings.pooled, Scope.TRIALS),
    Need("in seconds on epochs", lambda settings: isinstance(settings.calibration, Path), Scope.EPOCHS),
)


def _as_skew(value: Any) -> Any:
    if parsing.folded(value) in ("auto", "off"):
        return parsing.folded(value)
    value = parsing.as_seconds_or_file(value)
    return Path(value) if isinstance(value, str) else value


class ChannelSettings(Section):
    channels: Annotated[
        Names, _choosing("A,B", "Use only these channels, kinds such as grad, or all.", '["C3", "Cz", "C4"]', "list")
    ] = ()
    exclude: Annotated[Names, _choosing("A,B", "Leave these channels out.", '["Fp1"]', "list")] = ()
    labels: Annotated[
        Names, _choosing("A,B", "Name all the input's channels, in order.", '["C3", "Cz", "C4"]', "list")
    ] = ()
    montage: Annotated[
        PathText | None,
        _cleaning(
            "NAME|FILE",
            "Electrode positions, where names do not give them.",
            '"biosemi64"',
            names_file=True,
            needs=(_OWN_LEAD_FIELD,),
        ),
    ] = None
    sfreq: Annotated[
        Positive | None, _choosing("HZ", "The sampling rate, where the input lacks it or has it wrong.", "250")
    ] = None
    unit: Annotated[
        str | None, _choosing("UNIT", "V, mV, uV or nV, where the input lacks it or has it wrong.", '"uV"')
    ] = None
    encoding: Annotated[
        str | None,
        _choosing("NAME", "The encoding of a text recording or table, where it is not UTF-8.", '"cp1251"'),
    ] = None
    reference: Annotated[
        str,
        _cleaning(
            "KIND|NAME",
            "auto, average, laplacian, none, or channels. Default: auto, an average of 16 or more.",
            '"auto"',
            needs=(Need("with --source, which takes the average", lambda settings: not settings.source),),
        ),
    ] = "auto"
    notch: Annotated[
        Annotated[float, Field(ge=10, lt=1e4)] | None,
        _choosing(
            "HZ",
            "Take out the mains frequency and its harmonics.",
            "50",
            needs=(NO_TAPERS,),
            methods=lambda settings: f"Mains noise was notched at {settings.notch:g} Hz and its harmonics.",
        ),
    ] = None
    reject: Annotated[
        bool,
        _choosing(
            "",
            "Make the windows that an artifact touches invalid.",
            "true",
            "switch",
            methods=lambda settings: "Data touched by artifacts were rejected.",
        ),
    ] = False
    reject_muscle: Annotated[
        bool,
        _choosing(
            "",
            "Make the windows that muscle activity touches invalid.",
            "true",
            "switch",
            methods=lambda settings: "Data touched by bursts of muscle activity were rejected.",
        ),
    ] = False
    keep_bad: Annotated[
        bool,
        _choosing(
            "",
            "Analyse the spans that a file annotates as bad, too.",
            "true",
            "switch",
            methods=lambda settings: "Spans that were annotated as bad were kept.",
        ),
    ] = False
    ignore_ssp: Annotated[
        bool,
        _cleaning(
            "",
            "Do not apply a file's SSP projectors.",
            "true",
            "switch",
            methods=lambda settings: "The recording's SSP projectors were not applied.",
        ),
    ] = False
    skew: Annotated[
        Literal["auto", "off"] | float | Path | None,
        BeforeValidator(_as_skew),
        _cleaning(
            "auto|MICROSECONDS|FILE|off",
            "Take out sampling delays: estimated, so much a channel, or listed. Default: only look for them.",
            '"auto"',
            names_file=True,
            methods=lambda settings: (
                "The channels' sampling delays were "
                + {"auto": "estimated, and any were taken out.", "off": "not looked for."}.get(
                    settings.skew, "taken out."
                )
            ),
        ),
    ] = None
    ica: Annotated[
        PathText | None,
        _cleaning(
            "FILE",
            "Take out the excluded components of an ICA saved by mne.",
            '"session-ica.fif"',
            names_file=True,
            methods=lambda settings: "Independent components were removed.",
        ),
    ] = None
    eog: Annotated[
        Names,
        _cleaning(
            "A,B",
            "Regress these channels out, as learnt in the calibration.",
            '["VEOG"]',
            "list",
            calibrates=lambda settings: settings.eog,
            methods=lambda settings: f"Eye movements were regressed out by {' and '.join(settings.eog)}.",
        ),
    ] = ()
    clean: Annotated[
        Names,
        _cleaning(
            "blinks",
            "Take out blinks by their pattern in the calibration, without an EOG channel.",
            '["blinks"]',
            "list",
            calibrates=lambda settings: settings.clean,
        ),
    ] = ()

    @field_validator("clean")
    @classmethod
    def _known_cleaning(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        wanted = dict.fromkeys(name.casefold() for name in names if name.casefold() not in ("off", "none"))
        if unknown := [name for name in wanted if name != "blinks"]:
            raise InputError(
                f"--clean cannot take out {unknown[0]!r}.",
                "Write --clean blinks. For muscle activity, see --reject-muscle.",
            )
        return tuple(wanted)

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            if name is not None:
                "a".encode(name)
        except (LookupError, ValueError):
            raise ValueError(f"{name!r} is no text encoding. Name one such as cp1251, latin-1 or shift_jis") from None
        return name


class PreprocessingSettings(ChannelSettings):
    source: Annotated[
        Literal["lcmv", "mne", "dspm", "sloreta", "eloreta", "loreta"] | None,
        AnyCase,
        _source(
            "METHOD",
            "lcmv, mne, dspm, sloreta, eloreta or loreta. Default: none, the sensors.",
            '"lcmv"',
            calibrates=lambda settings: settings.source == "lcmv",
        ),
    ] = None
    atlas: Annotated[
        PathText,
        _source(
            "NAME|FILE", "desikan, grid, or a FreeSurfer .annot file. Default: desikan.", '"desikan"', names_file=True
        ),
    ] = "desikan"
    points: Annotated[
        Definitions,
        _source(
            "NAME=X,Y,Z",
            "One more node, at MNI millimetres or a vertex such as lh:1234.",
            '["hand=-38,-22,56"]',
            "items",
            flag="point",
        ),
    ] = {}
    forward: Annotated[
        PathText | None,
        _source("FILE", "The person's own forward solution, from mne.", '"person-fwd.fif"', names_file=True),
    ] = None
    subject: Annotated[
        PathText | None, _source("DIR", "The person's FreeSurfer folder.", '"subjects/person"', names_file=True)
    ] = None
    trans: Annotated[
        PathText | None,
        _source(
            "FILE",
            "The transform from head to MRI, for --subject.",
            '"person-trans.fif"',
            names_file=True,
            needs=(Need("without --subject", lambda settings: settings.subject), _OWN_LEAD_FIELD),
        ),
    ] = None
    calibration: Annotated[
        Positive | Path | None,
        BeforeValidator(parsing.as_seconds_or_file),
        Option(
            "S|FILE",
            "The first seconds, or a recording. Default: 30 s, where needed.",
            "30",
            group="Thresholds",
            scope=Scope.SIGNALS | Scope.VALIDATION,
            names_file=True,
            needs=_CALIBRATION_NEEDS,
        ),
    ] = None

    @field_validator("source", mode="before")
    @classmethod
    def _sensors(cls, source: Any) -> Any:
        return None if parsing.folded(source) in ("none", "off", "sensors") else source

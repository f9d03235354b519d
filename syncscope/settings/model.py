"""What to compute."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, ValidationError, field_validator, model_validator

from syncscope.core.errors import InputError, suggest
from syncscope.core.measures import MEASURES
from syncscope.settings import parsing
from syncscope.settings.parsing import NAMED_BANDS, Band
from syncscope.settings.trials import TrialOptions

# The first pair that lies below the Nyquist frequency is the default.
DEFAULT_PAIRS: dict[str, dict[str, tuple[Band, Band]]] = {
    "pac": {"theta-gamma": ((4.0, 8.0), (30.0, 48.0)), "delta-beta": ((1.0, 4.0), (13.0, 30.0))},
    "biphase": {"alpha-beta": ((8.0, 13.0), (18.0, 24.0)), "theta-alpha": ((4.0, 8.0), (8.0, 13.0))},
}
DEFAULT_CALIBRATION = 30.0
FLAG_SPELLINGS = {
    name: f"{name}s"
    for name in ("measure", "band", "feature", "point", "scan", "reward", "inhibit", "event", "test", "group_test")
}
FILE_SETTINGS = ("montage", "atlas", "forward", "subject", "trans", "calibration", "ica", "sham", "table")
ROUTING_KEYS = ("out", "mqtt", "mqtt_password_file", "mqtt_ca", "lsl_out", "osc", "screenshot", "participant")
"""Flags that a settings file may hold too, though they change no result."""
HALF_HEIGHT = math.sqrt(2 * math.log(2))
"""Standard deviations from a Gaussian's centre to half its height."""

Positive = Annotated[float, Field(gt=0, lt=1e9)]
Seconds = Annotated[float, Field(ge=0, lt=1e9)]
Names = Annotated[tuple[str, ...], BeforeValidator(parsing.as_list)]
Items = Annotated[tuple[str, ...], BeforeValidator(parsing.as_items)]
Definitions = Annotated[dict[str, str], BeforeValidator(parsing.as_definitions)]
Pairs = Annotated[dict[str, tuple[Band, Band]], BeforeValidator(parsing.as_pairs)]
Wavelets = tuple[Positive, Positive, Annotated[int, Field(ge=1, le=200)]]
PathText = Annotated[str, BeforeValidator(lambda value: str(value) if isinstance(value, Path) else value)]
AnyCase = BeforeValidator(parsing.folded)


class Settings(TrialOptions):
    """Every analysis option. Each field also takes the text that its command-line flag takes.

    Times are in seconds and frequencies in Hz. docs/settings.md describes the fields.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    measures: Names = ("plv", "iplv")
    bands: Annotated[dict[str, Band], BeforeValidator(parsing.as_bands)] = {
        name: NAMED_BANDS[name] for name in ("theta", "alpha", "beta")
    }
    morlet: Annotated[Wavelets | None, BeforeValidator(parsing.as_wavelets)] = None
    cycles: float = Field(5.0, ge=3, le=50)
    pac: Pairs = {}
    biphase: Pairs = {}
    window: Positive | dict[str, Positive] = {}
    hop: Positive = 0.1
    envelope: Annotated[Literal["amplitude", "power", "log"], AnyCase] = "amplitude"
    filter: Annotated[Literal["linear", "fast"], AnyCase] = "linear"
    seeds: Names = ()
    scans: Items = ()

    channels: Names = ()
    exclude: Names = ()
    labels: Names = ()
    montage: PathText | None = None
    sfreq: Positive | None = None
    unit: str | None = None
    reference: str = "auto"
    notch: Annotated[float, Field(ge=10, lt=1e4)] | None = None
    reject: bool = False
    ica: PathText | None = None
    eog: Names = ()

    source: Annotated[Literal["lcmv", "mne", "dspm", "sloreta", "eloreta", "loreta"] | None, AnyCase] = None
    atlas: PathText = "desikan"
    forward: PathText | None = None
    subject: PathText | None = None
    trans: PathText | None = None
    points: Definitions = {}

    calibration: Annotated[Positive | Path | None, BeforeValidator(parsing.as_seconds_or_file)] = None
    null: Annotated[Literal["shift", "baseline", "mixing", "off"], AnyCase] = "shift"
    alpha: float = Field(0.05, ge=1e-9, le=0.5)
    correction: Annotated[Literal["max", "fdr", "none"], AnyCase] = "max"
    history: Positive | None = None
    seed: int = Field(0, ge=0, lt=2**63)

    features: Definitions = {}
    smooth: Seconds = 0.0
    alarm_rate: Positive = 1.0
    rewards: Definitions = {}
    dwell: Seconds = 0.0
    refractory: Seconds = 0.0
    inhibits: Items = ()
    block_start: Names = ()
    block_end: Names = ()
    sham: PathText | None = None
    duration: Positive | None = None

    def __init__(self, **options: Any) -> None:
        options = {FLAG_SPELLINGS.get(key, key): value for key, value in options.items()}
        try:
            super().__init__(**options)
        except ValidationError as error:
            raise _explain(error) from None

    @property
    def all_measures(self) -> list[str]:
        """Those of the features and scans too."""
        others = (parsing.folded(text.partition(":")[0]) for text in (*self.features.values(), *self.scans))
        return [name for name in dict.fromkeys((*self.measures, *others)) if name in MEASURES]

    def window_of(self, measure: str) -> float:
        """The window of one measure, in seconds."""
        if isinstance(self.window, dict):
            return self.window.get(measure, MEASURES[measure].window)
        return self.window

    def entries(self, measure: str) -> Mapping[str, Any]:
        """Name → band of one measure; for `mi` and `bplv`, name → pair of bands."""
        if MEASURES[measure].bands != "bands" or self.morlet is None:
            return getattr(self, MEASURES[measure].bands)
        low, high, count = self.morlet
        centres = [low * (high / low) ** (k / max(count - 1, 1)) for k in range(count)]
        reach = HALF_HEIGHT / self.cycles
        return {f"{centre:.4g}Hz": (centre * (1 - reach), centre * (1 + reach)) for centre in centres}

    def changed(self, **options: Any) -> "Settings":
        """A checked copy with some options replaced."""
        return Settings(**{**self.model_dump(), **options})

    def with_absolute_paths(self) -> "Settings":
        """A copy whose files are found from any working folder."""
        named = {key: name for key in FILE_SETTINGS if isinstance(name := getattr(self, key), str | Path)}
        return self.changed(**{key: Path(name).resolve() for key, name in named.items() if Path(name).exists()})

    def resolved(self, sfreq: float) -> "Settings":
        """A copy with every default written out for this sampling rate."""
        used = self.all_measures
        options: dict[str, Any] = {"window": {name: self.window_of(name) for name in used}}
        options["hop"] = max(1, round(self.hop * sfreq)) / sfreq
        for setting, candidates in DEFAULT_PAIRS.items():
            if not getattr(self, setting) and any(MEASURES[name].bands == setting for name in used):
                fitting = (name for name, pair in candidates.items() if bands_of(setting, pair)[-1][1] < sfreq / 2)
                name = next(fitting, list(candidates)[-1])
                options[setting] = {name: candidates[name]}
        by_z = any(parsing.folded(part) == "z" for rule in self.rewards.values() for part in rule.split(":"))
        if self.calibration is None and (
            self.source == "lcmv" or self.null == "baseline" or self.eog or by_z or (self.pooled and self.source)
        ):
            options["calibration"] = DEFAULT_CALIBRATION
        return self.changed(**options)

    @field_validator("measures")
    @classmethod
    def _known_measures(cls, measures: tuple[str, ...]) -> tuple[str, ...]:
        if not measures:
            raise InputError("no measure is chosen.", suggest("", MEASURES))
        return tuple(dict.fromkeys(known_measure(name) for name in measures))

    @field_validator("source", mode="before")
    @classmethod
    def _sensors(cls, source: Any) -> Any:
        return None if parsing.folded(source) in ("none", "off", "sensors") else source

    @field_validator("window", mode="before")
    @classmethod
    def _window_items(cls, window: Any) -> Any:
        named = parsing.as_named(parsing.as_list(window))
        if not isinstance(named, Mapping):
            return named
        common = [text for text, seconds in named.items() if seconds is None]
        own = {known_measure(name): seconds for name, seconds in named.items() if seconds is not None}
        if common and not own:
            return common[-1]
        return dict.fromkeys(MEASURES, common[-1]) | own if common else own

    @model_validator(mode="after")
    def _sound_names_and_bands(self) -> Self:
        for name in (*self.bands, *self.pac, *self.biphase, *self.features, *self.points):
            if not name.strip():
                raise InputError("a band, feature or point has no name.", "Put a name before the equals sign.")
        named_bands = [*self.bands.items()]
        named_bands += [(name, band) for name, pair in (*self.pac.items(), *self.biphase.items()) for band in pair]
        for name, (low, high) in named_bands:
            if not 0 < low < high:
                raise InputError(
                    f"band {name} ({low:g}-{high:g} Hz) is empty or starts at 0 Hz.",
                    "Give the lower edge first and above zero, such as 8-13.",
                )
        if not all(self.entries(name) for name in self.measures if MEASURES[name].bands == "bands"):
            raise InputError("no band is chosen.", "Add one, such as --band alpha.")
        if self.morlet and (self.morlet[0] > self.morlet[1] or len(self.entries("plv")) < self.morlet[2]):
            raise InputError("the wavelets' range is empty or too narrow.", "Write LO-HI:COUNT, such as 4-40:12.")
        return self

    @model_validator(mode="after")
    def _options_that_need_others(self) -> Self:
        needs_source = {"--null mixing": self.null == "mixing", "--point": self.points, "--forward": self.forward}
        needs_source |= {"--subject": self.subject, "--atlas": self.atlas != "desikan"}
        needs_reward = {"--inhibit": self.inhibits, "--block-start": self.block_start}
        for flags, present, remedy in (
            (needs_source, self.source, "--source, such as --source lcmv"),
            (needs_reward, self.rewards, "a --reward"),
            ({"--sham": self.sham}, self.features, "the --feature that is fed back"),
            ({"--block-end": self.block_end}, self.block_start, "--block-start"),
        ):
            if (flag := next((flag for flag, given in flags.items() if given), None)) and not present:
                raise InputError(f"{flag} has no effect on its own.", f"Add {remedy}.")
        return self


def bands_of(setting: str, entry: Any) -> tuple[Band, ...]:
    """The bands to filter for one entry of `bands`, `pac` or `biphase`."""
    if setting == "bands":
        return (entry,)
    first, second = entry
    if setting == "pac":
        return first, second
    # The sum of two phases can turn at any sum of their frequencies.
    return first, second, (first[0] + second[0], first[1] + second[1])


def known_measure(name: str) -> str:
    if parsing.folded(name) not in MEASURES:
        raise InputError(f"there is no measure called {name!r}.", suggest(name, MEASURES))
    return parsing.folded(name)


def _explain(error: ValidationError) -> InputError:
    problems = error.errors()
    for problem in problems:
        if isinstance(cause := problem.get("ctx", {}).get("error"), InputError):
            return cause
    # Of a union's branches, the one that the value came closest to tells the most.
    problem = next((item for item in problems if not item["type"].endswith("_type")), problems[0])
    option = str(problem["loc"][0])
    if option in ROUTING_KEYS:
        return InputError(
            f"{option} says where results go, and Settings only what is computed.",
            "Give it to a command, as a flag or in the --config file.",
        )
    if problem["type"] == "extra_forbidden":
        return InputError(f"there is no setting called {option!r}.", suggest(option, Settings.model_fields))
    return InputError(f"{option} cannot be {problem['input']!r}.", f"{problem['msg']}.")

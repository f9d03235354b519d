"""What to compute."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    field_validator,
    model_validator,
)

from syncscope.errors import InputError, suggest
from syncscope.measures import MEASURES

Band = tuple[float, float]

NAMED_BANDS: dict[str, Band] = {
    "delta": (1.0, 4.0),
    "theta": (4.0, 8.0),
    "alpha": (8.0, 13.0),
    "beta": (13.0, 30.0),
    "gamma": (30.0, 45.0),
}
# The first pair that lies below the Nyquist frequency is the default.
DEFAULT_PAIRS: dict[str, dict[str, tuple[Band, Band]]] = {
    "pac": {
        "theta-gamma": ((4.0, 8.0), (30.0, 48.0)),
        "delta-beta": ((1.0, 4.0), (13.0, 30.0)),
    },
    "biphase": {
        "alpha-beta": ((8.0, 13.0), (18.0, 24.0)),
        "theta-alpha": ((4.0, 8.0), (8.0, 13.0)),
    },
}
FLAG_SPELLINGS = {"measure": "measures", "band": "bands", "feature": "features"}
FILE_SETTINGS = ("montage", "atlas", "forward", "subject", "trans", "calibration", "ica")

_NUMBER = r"\s*(\d+\.?\d*|\.\d+)\s*"


def _as_list(value: Any) -> Any:
    """Text is a comma list; the items of a real list are taken whole."""
    return [item.strip() for item in value.split(",") if item.strip()] if isinstance(value, str) else value


def _as_named(value: Any) -> Any:
    """`NAME=TEXT` items, as flags give them, become a mapping. A bare `NAME` maps to None."""
    if isinstance(value, str):
        value = [value]
    if not isinstance(value, list | tuple):
        return value
    named: dict[str, str | None] = {}
    for item in value:
        name, equals, text = (part.strip() for part in str(item).partition("="))
        if named.get(name, text or None) != (text or None):
            raise InputError(f"the name {name} is defined twice.", "Give each its own name.")
        named[name] = text if equals else None
    return named


def _as_band(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    if match := re.fullmatch(f"{_NUMBER}[-–]{_NUMBER}", value):
        return match.groups()
    if value.strip().lower() in NAMED_BANDS:
        return NAMED_BANDS[value.strip().lower()]
    raise InputError(
        f"{value!r} is not a band.",
        f"Use one of {', '.join(NAMED_BANDS)}, or give the edges in Hz, such as --band mu=9-12.",
    )


def _as_bands(value: Any) -> Any:
    named = _as_named(_as_list(value))
    if not isinstance(named, Mapping):
        return named
    return {name: _as_band(name if edges is None else edges) for name, edges in named.items()}


def _as_pairs(value: Any) -> Any:
    named = _as_named(value)
    if not isinstance(named, Mapping):
        return named
    pairs = {}
    for name, pair in named.items():
        bands = pair.split(":") if isinstance(pair, str) else pair
        if not isinstance(bands, list | tuple) or len(bands) != 2:
            raise InputError(
                f"{name} is not a named pair of bands.", "Write NAME=LO-HI:LO-HI, such as x=4-8:30-48."
            )
        pairs[name] = [_as_band(band) for band in bands]
    return pairs


def _folded(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


Positive = Annotated[float, Field(gt=0)]
Names = Annotated[tuple[str, ...], BeforeValidator(_as_list)]
Pairs = Annotated[dict[str, tuple[Band, Band]], BeforeValidator(_as_pairs)]
PathText = Annotated[str, BeforeValidator(lambda value: str(value) if isinstance(value, Path) else value)]
AnyCase = BeforeValidator(_folded)


class Settings(BaseModel):
    """Every analysis option. Each field also takes the text that its command-line flag takes.

    Times are in seconds and frequencies in Hz. docs/settings.md describes the fields.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    measures: Names = ("plv", "iplv")
    bands: Annotated[dict[str, Band], BeforeValidator(_as_bands)] = {
        name: NAMED_BANDS[name] for name in ("theta", "alpha", "beta")
    }
    pac: Pairs = {}
    biphase: Pairs = {}
    window: Positive | dict[str, Positive] = {}
    hop: Positive = 0.1
    channels: Names = ()
    exclude: Names = ()
    labels: Names = ()
    montage: PathText | None = None
    sfreq: Positive | None = None
    unit: str | None = None
    reference: str = "auto"
    source: Annotated[Literal["lcmv", "mne", "dspm", "sloreta", "eloreta", "loreta"] | None, AnyCase] = None
    atlas: PathText = "desikan"
    forward: PathText | None = None
    subject: PathText | None = None
    trans: PathText | None = None
    seeds: Annotated[dict[str, str], BeforeValidator(_as_named)] = {}
    calibration: Positive | Path = 30.0
    null: Annotated[Literal["shift", "baseline", "off"], AnyCase] = "shift"
    alpha: float = Field(0.05, gt=0, le=0.5)
    correction: Annotated[Literal["max", "fdr", "none"], AnyCase] = "max"
    history: Positive | None = None
    seed: int = Field(0, ge=0, lt=2**63)
    features: Annotated[dict[str, str], BeforeValidator(_as_named)] = {}
    alarm_rate: Positive = 1.0
    duration: Positive | None = None

    def __init__(self, **options: Any) -> None:
        options = {FLAG_SPELLINGS.get(key, key): value for key, value in options.items()}
        try:
            super().__init__(**options)
        except ValidationError as error:
            raise _explain(error) from None

    def window_of(self, measure: str) -> float:
        """The window of one measure, in seconds."""
        if isinstance(self.window, dict):
            return self.window.get(measure, MEASURES[measure].window)
        return self.window

    def changed(self, **options: Any) -> "Settings":
        """A checked copy with some options replaced."""
        return Settings(**{**self.model_dump(), **options})

    def resolved(self, sfreq: float) -> "Settings":
        """A copy with every default written out for this sampling rate."""
        options: dict[str, Any] = {"window": {name: self.window_of(name) for name in self.measures}}
        for setting, candidates in DEFAULT_PAIRS.items():
            if not getattr(self, setting) and any(MEASURES[name].bands == setting for name in self.measures):
                fitting = (
                    name for name, pair in candidates.items() if bands_of(setting, pair)[-1][1] < sfreq / 2
                )
                name = next(fitting, list(candidates)[-1])
                options[setting] = {name: candidates[name]}
        return self.changed(**options)

    @field_validator("measures")
    @classmethod
    def _known_measures(cls, measures: tuple[str, ...]) -> tuple[str, ...]:
        if not measures:
            raise InputError("no measure is chosen.", suggest("", MEASURES))
        return tuple(dict.fromkeys(_known_measure(name) for name in measures))

    @field_validator("window", mode="before")
    @classmethod
    def _window_items(cls, window: Any) -> Any:
        named = _as_named(_as_list(window))
        if not isinstance(named, Mapping):
            return named
        common = [text for text, seconds in named.items() if seconds is None]
        own = {_known_measure(name): seconds for name, seconds in named.items() if seconds is not None}
        if common and not own:
            return common[-1]
        return dict.fromkeys(MEASURES, common[-1]) | own if common else own

    @field_validator("calibration", mode="before")
    @classmethod
    def _seconds_or_file(cls, value: Any) -> Any:
        return float(value) if isinstance(value, str) and re.fullmatch(f"-?{_NUMBER}", value) else value

    @model_validator(mode="after")
    def _sound_names_and_bands(self) -> Self:
        for name in (*self.bands, *self.pac, *self.biphase, *self.features):
            if not name.strip():
                raise InputError("a band or feature has no name.", "Put a name before the equals sign.")
        named_bands = [*self.bands.items()]
        named_bands += [
            (name, band) for name, pair in (*self.pac.items(), *self.biphase.items()) for band in pair
        ]
        for name, (low, high) in named_bands:
            if not 0 < low < high:
                raise InputError(
                    f"band {name} ({low:g}-{high:g} Hz) is empty or starts at 0 Hz.",
                    "Give the lower edge first and above zero, such as 8-13.",
                )
        if not self.bands and any(MEASURES[name].bands == "bands" for name in self.measures):
            raise InputError("no band is chosen.", "Add one, such as --band alpha.")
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


def _known_measure(name: str) -> str:
    if _folded(name) not in MEASURES:
        raise InputError(f"there is no measure called {name!r}.", suggest(name, MEASURES))
    return _folded(name)


def _explain(error: ValidationError) -> InputError:
    problems = error.errors()
    for problem in problems:
        if isinstance(cause := problem.get("ctx", {}).get("error"), InputError):
            return cause
    # Of a union's branches, the one that the value came closest to tells the most.
    problem = next((item for item in problems if not item["type"].endswith("_type")), problems[0])
    option = str(problem["loc"][0])
    if problem["type"] == "extra_forbidden":
        return InputError(f"there is no setting called {option!r}.", suggest(option, Settings.model_fields))
    return InputError(f"{option} cannot be {problem['input']!r}.", f"{problem['msg']}.")

"""The settings of what is measured: measures, bands and windows."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from syncscope.core.errors import InputError, suggest
from syncscope.core.measures import MEASURES, measure_name
from syncscope.settings import parsing
from syncscope.settings.options import AnyCase, Items, Names, Need, Option, Positive, Scope, Section
from syncscope.settings.parsing import INDIVIDUAL, NAMED_BANDS, Band, Individual

# The first pair that lies below the Nyquist frequency is the default.
DEFAULT_PAIRS: dict[str, dict[str, tuple[Band, Band]]] = {
    "pac": {"theta-gamma": ((4.0, 8.0), (30.0, 48.0)), "delta-beta": ((1.0, 4.0), (13.0, 30.0))},
    "biphase": {"alpha-beta": ((8.0, 13.0), (18.0, 24.0)), "theta-alpha": ((4.0, 8.0), (8.0, 13.0))},
}
HALF_HEIGHT = math.sqrt(2 * math.log(2))
"""Standard deviations from a Gaussian's centre to half its height."""

Pairs = Annotated[dict[str, tuple[Band, Band]], BeforeValidator(parsing.as_pairs)]
Wavelets = tuple[Positive, Positive, Annotated[int, Field(ge=1, le=200)]]
_option = partial(Option, group="Measures", scope=Scope.SIGNALS | Scope.VALIDATION)


def measure_need(trait: str, value: object = True) -> Need:
    """A measure with this value in its row of the table."""
    names = [name for name, measure in MEASURES.items() if getattr(measure, trait) == value]
    return Need(
        f"without --measure {' or '.join(names)}" if len(names) < 3 else "on these measures",
        lambda settings: any(getattr(MEASURES[name], trait) == value for name in settings.all_measures),
    )


_WITHIN_BANDS = measure_need("bands", "bands")
NO_TAPERS = Need("with --multitaper", lambda settings: not settings.multitaper, Scope.ALL_TRIALS)
_NO_SCAN = Need("with --biphase-scan", lambda settings: not settings.biphase_scan, Scope.ALL_TRIALS)
_NO_WAVELETS = Need("with --morlet", lambda settings: not settings.morlet)
_WAVELETS = Need("without --morlet", lambda settings: settings.morlet)
_EDGES = Need(
    "on these measures", lambda settings: any(MEASURES[name].symmetry != "node" for name in settings.measures)
)


class MeasureSettings(Section):
    measures: Annotated[
        Names,
        _option(
            "A,B",
            f"From {', '.join(MEASURES)}. Default: plv,iplv.",
            '["plv", "iplv"]',
            "list",
            flag="measure",
            scope=Scope.ANY,
        ),
    ] = ("plv", "iplv")
    bands: Annotated[
        dict[str, Band | Literal["individual"]],
        BeforeValidator(parsing.as_bands),
        _option(
            "NAME[=LO-HI]",
            "delta, theta, alpha, beta, gamma, your own, or alpha=individual. Default: theta, alpha and beta.",
            '["alpha", "mu=9-12"]',
            "list",
            flag="band",
            needs=(_WITHIN_BANDS, _NO_WAVELETS, NO_TAPERS),
            calibrates=lambda settings: settings.has_individual_band and (not settings.morlet or settings.features),
        ),
    ] = {name: NAMED_BANDS[name] for name in ("theta", "alpha", "beta")}
    morlet: Annotated[
        Wavelets | None,
        BeforeValidator(parsing.as_wavelets),
        _option("LO-HI:COUNT", "Log-spaced wavelets instead of bands.", '"4-40:12"', needs=(_WITHIN_BANDS, NO_TAPERS)),
    ] = None
    cycles: Annotated[
        float,
        Field(ge=3, le=50),
        _option("N", "Cycles of each wavelet. Default: 5.", "5", needs=(_WAVELETS, _WITHIN_BANDS, NO_TAPERS)),
    ] = 5.0
    pac: Annotated[
        Pairs,
        _option(
            "NAME=LO-HI:LO-HI",
            "Phase and amplitude bands for mi. Default: theta-gamma=4-8:30-48.",
            '["theta-gamma=4-8:30-48"]',
            "items",
            needs=(measure_need("bands", "pac"),),
        ),
    ] = {}
    biphase: Annotated[
        Pairs,
        _option(
            "NAME=LO-HI:LO-HI",
            "The two source bands for bplv. Default: alpha-beta=8-13:18-24.",
            '["alpha-beta=8-13:18-24"]',
            "items",
            needs=(measure_need("bands", "biphase"), _NO_SCAN),
        ),
    ] = {}
    window: Annotated[
        Positive | dict[str, Positive],
        _option(
            "[MEASURE=]S",
            "Seconds. Default: 2, but 5 for psi and granger, and 10 for aec, aec_orth and mi.",
            "2.0",
            "list",
            scope=Scope.FRAMES | Scope.VALIDATION | Scope.COMPARE,
        ),
    ] = {}
    hop: Annotated[
        Positive,
        _option(
            "S",
            "Seconds between frames. Default: 0.1.",
            "0.1",
            scope=Scope.FRAMES | Scope.ALL_TRIALS | Scope.VALIDATION,
        ),
    ] = 0.1
    envelope: Annotated[
        Literal["amplitude", "power", "log"],
        AnyCase,
        _option(
            "KIND",
            "amplitude, power or log, for aec and aec_orth. Default: amplitude.",
            '"amplitude"',
            needs=(measure_need("of_envelopes"),),
        ),
    ] = "amplitude"
    filter: Annotated[
        Literal["linear", "fast"],
        AnyCase,
        _option(
            "KIND",
            "linear, or fast for less delay within a band. Default: linear.",
            '"linear"',
            scope=Scope.FRAMES | Scope.VALIDATION | Scope.COMPARE,
            needs=(_WITHIN_BANDS,),
        ),
    ] = "linear"
    seeds: Annotated[
        Names,
        _option(
            "A,B",
            "Compute only the edges of these nodes or regions.",
            '["C3"]',
            "list",
            scope=Scope.SIGNALS,
            needs=(_EDGES,),
        ),
    ] = ()
    scans: Annotated[
        Items,
        _option(
            "MEASURE:A/B",
            "Map mi or bplv between two nodes over frequencies.",
            '["mi:C3/C3"]',
            "items",
            flag="scan",
            scope=Scope.FRAMES,
        ),
    ] = ()

    def window_of(self, measure: str) -> float:
        """Give the window of one measure.

        Parameters
        ----------
        measure : str
            Its name.

        Returns
        -------
        float
            Seconds: as set, or else the measure's default.
        """
        if isinstance(self.window, dict):
            return self.window.get(measure, MEASURES[measure].window)
        return self.window

    @property
    def has_individual_band(self) -> bool:
        """Whether a band is to be centred on the person's alpha peak."""
        return INDIVIDUAL in self.bands.values()

    @property
    def band_edges(self) -> dict[str, Band]:
        """Each band's edges in Hz. An individual band has those of the usual alpha band here."""
        usual = Individual(NAMED_BANDS["alpha"])
        return {name: usual if isinstance(band, str) else band for name, band in self.bands.items()}

    def entries(self, measure: str) -> Mapping[str, Any]:
        """List the bands in which a measure is computed.

        Parameters
        ----------
        measure : str
            Its name.

        Returns
        -------
        mapping
            From each band's or wavelet's name to its edges in Hz; for ``mi`` and ``bplv``, to a pair of bands.
        """
        if MEASURES[measure].bands != "bands":
            return getattr(self, MEASURES[measure].bands)
        if self.morlet is None:
            return self.band_edges
        low, high, count = self.morlet
        centres = [low * (high / low) ** (k / max(count - 1, 1)) for k in range(count)]
        reach = HALF_HEIGHT / self.cycles
        return {f"{centre:.4g}Hz": (centre * (1 - reach), centre * (1 + reach)) for centre in centres}

    @field_validator("measures")
    @classmethod
    def _known_measures(cls, measures: tuple[str, ...]) -> tuple[str, ...]:
        if not measures:
            raise InputError("no measure is chosen.", suggest("", MEASURES))
        return tuple(dict.fromkeys(known_measure(name) for name in measures))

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
    def _sound_bands(self) -> Self:
        named_bands = [*self.band_edges.items()]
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
    if (measure := measure_name(parsing.folded(name))) not in MEASURES:
        raise InputError(f"there is no measure called {name!r}.", suggest(name, MEASURES))
    return measure

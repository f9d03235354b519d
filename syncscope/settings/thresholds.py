"""The settings of the tests."""

from dataclasses import replace
from functools import partial
from typing import Annotated, Literal

from pydantic import Field, field_validator

from syncscope.core.errors import InputError, suggest
from syncscope.core.nulls import NULLS, null_in_force
from syncscope.settings.options import AnyCase, Need, Option, Positive, Scope, Section
from syncscope.settings.trials import group_need

DEFAULT_HORIZON = 60.0

_SLIDING = Scope.FRAMES | Scope.VALIDATION
_option = partial(Option, group="Thresholds", scope=_SLIDING)
_TESTED = Need("with --null off", lambda settings: NULLS[settings.null].test, _SLIDING)
_DRAWN = Need("with this --null", lambda settings: NULLS[settings.null].from_history, Scope.FRAMES)
_ANY_TEST = replace(_TESTED, is_met=lambda settings: _TESTED.is_met(settings) or settings.has_network)
_ANY_DRAWS = replace(_DRAWN, is_met=lambda settings: _DRAWN.is_met(settings) or settings.has_network)
_RANDOM_STEP = Need(
    "without --test, --behaviour, --balance or --stratify",
    lambda settings: settings.tests or settings.behaviour or settings.balance or settings.stratify,
    Scope.ALL_TRIALS,
)


class ThresholdSettings(Section):
    null: Annotated[
        str,
        AnyCase,
        _option(
            "KIND",
            f"{', '.join(list(NULLS)[:-1])} or {list(NULLS)[-1]}. Default: shift.",
            '"shift"',
            calibrates=lambda settings: (
                NULLS[settings.null].calibration_windows or null_in_force(settings.null, settings.source).by_components
            ),
        ),
    ] = "shift"
    alpha: Annotated[
        float,
        Field(ge=1e-9, le=0.5),
        _option(
            "P",
            "The error rate. Default: 0.05.",
            "0.05",
            scope=_SLIDING | Scope.GROUP | Scope.COMPARE,
            needs=(_ANY_TEST, group_need("wilcoxon", "systems", "interactions")),
        ),
    ] = 0.05
    correction: Annotated[
        Literal["max", "fdr", "none"],
        AnyCase,
        _option(
            "KIND",
            "max, fdr or none, over the edges of one series and window. Default: max.",
            '"max"',
            needs=(_TESTED,),
        ),
    ] = "max"
    history: Annotated[
        Positive | None,
        _option("S", "The past that surrogates come from. Default: 30 windows.", "60", needs=(_DRAWN,)),
    ] = None
    horizon: Annotated[
        Positive | Literal["off", "all"] | None,
        AnyCase,
        _option(
            "S|all|off",
            "The stretch that the network is tested over. Default: 60 s, but off under --null off.",
            "60",
        ),
    ] = None
    alarm_rate: Annotated[
        Positive, _option("R", "False alarms an hour, for each feature. Default: 1.", "1", needs=(_TESTED,))
    ] = 1.0
    seed: Annotated[
        int,
        Field(ge=0, lt=2**63),
        _option(
            "N",
            "Of the random numbers. Default: 0.",
            "0",
            scope=Scope.ANY,
            needs=(_ANY_DRAWS, _RANDOM_STEP, group_need("cluster", "systems", "modes")),
        ),
    ] = 0

    @property
    def has_network(self) -> bool:
        """Whether each band's network is tested over a horizon."""
        return bool(NULLS[self.null].test) if self.horizon is None else self.horizon != "off"

    @field_validator("null")
    @classmethod
    def _known_null(cls, null: str) -> str:
        if null not in NULLS:
            raise InputError(f"null cannot be {null!r}.", suggest(null, NULLS))
        return null

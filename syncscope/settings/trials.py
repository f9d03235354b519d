"""The settings of event-locked and group analyses, which are part of `Settings`."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, Field, model_validator

from syncscope.core.errors import InputError
from syncscope.settings import parsing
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
    tuple[Annotated[str, BeforeValidator(str)], ...],
    BeforeValidator(lambda value: [value] if isinstance(value, int) else parsing.as_list(value)),
]
TrialTest = Literal["shuffle", "labels", "baseline-swap", "forward-back"]
GroupTest = Literal["cluster", "wilcoxon", "systems", "homologous", "modes", "interactions"]


class TrialOptions(BaseModel):
    events: Texts = ()
    table: Annotated[str, BeforeValidator(lambda value: str(value) if isinstance(value, Path) else value)] | None = None
    tmin: Time = -0.5
    tmax: Time = 1.5
    multitaper: Annotated[Band | None, BeforeValidator(parsing.as_band)] = None
    biphase_scan: Annotated[tuple[Band, Band] | None, BeforeValidator(_as_two_bands)] = None
    span: float = Field(0.0, ge=0, le=60)
    remove_evoked: bool = False
    balance: bool = False
    stratify: bool = False
    pooled: bool = False
    baseline: Interval = None
    interval: Interval = None
    contrast: Texts = ()
    tests: Annotated[tuple[TrialTest, ...], BeforeValidator(_as_words)] = ()
    permutations: int = Field(199, ge=19, le=1_000_000)
    behaviour: str | None = None
    group_tests: Annotated[tuple[GroupTest, ...], BeforeValidator(_as_words)] = ()
    cluster_alpha: float = Field(0.01, gt=0, lt=0.5)
    discovery: Annotated[Literal["fdr", "discard"], BeforeValidator(parsing.folded)] = "fdr"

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

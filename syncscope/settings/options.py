"""What each setting says about itself. The flags, the starting file, the notices and the manual are made from it."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Flag, auto
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from syncscope.settings import parsing


class Scope(Flag):
    """The analyses that honour a setting."""

    FRAMES = auto()
    """Sliding windows, live or replayed."""
    LIVE_TRIALS = auto()
    """The estimate across trials that such a run builds up when it is given events."""
    TRIALS = auto()
    EPOCHS = auto()
    """Trials that MNE-Python has cut already."""
    GROUP = auto()
    VALIDATION = auto()
    COMPARE = auto()
    """Two conditions of continuous data."""

    ALL_TRIALS = LIVE_TRIALS | TRIALS | EPOCHS
    SIGNALS = FRAMES | ALL_TRIALS | COMPARE
    ANY = SIGNALS | GROUP | VALIDATION


RUNS = Scope.FRAMES | Scope.LIVE_TRIALS
"""What a session honours, live or replayed."""


@dataclass(frozen=True)
class Need:
    """What a setting has no effect without."""

    lack: str
    """Completes "has no effect"."""
    is_met: Callable[[Any], object]
    """Of the settings."""
    scope: Scope = Scope.ANY


@dataclass(frozen=True)
class Option:
    """Goes into the annotation of a field."""

    form: str
    help: str
    example: str
    """As TOML."""
    kind: Literal["one", "list", "items", "switch"] = "one"
    """A `list` flag takes commas and can be repeated; an `items` flag can only be repeated."""
    group: str = ""
    """Its heading in the help."""
    scope: Scope = Scope.FRAMES
    needs: tuple[Need, ...] = ()
    flag: str = ""
    """Without the dashes. Left empty, it is the field's name."""
    names_file: bool = False
    calibrates: Callable[[Any], object] | None = None
    """Whether the settings, by this one, need a calibration."""
    methods: Callable[[Any], str] | None = None
    """What a methods paragraph says about the signals if it is given."""

    @property
    def key(self) -> str:
        """As a settings file spells it."""
        return self.flag.replace("-", "_")


class Section(BaseModel):
    """Some of the settings. A stage asks for the section that it needs, and `Settings` is all of them."""

    # Built on first use, so that --help need not wait.
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


Positive = Annotated[float, Field(gt=0, lt=1e9)]
Seconds = Annotated[float, Field(ge=0, lt=1e9)]
Names = Annotated[tuple[str, ...], BeforeValidator(parsing.as_list)]
Items = Annotated[tuple[str, ...], BeforeValidator(parsing.as_items)]
Definitions = Annotated[dict[str, str], BeforeValidator(parsing.as_definitions)]
PathText = Annotated[str, BeforeValidator(lambda value: str(value) if isinstance(value, Path) else value)]
AnyCase = BeforeValidator(parsing.folded)

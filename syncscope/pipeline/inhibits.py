"""What holds rewards back while it lasts: a flag on any channel, or a feature past a level."""

import math
import operator
import re
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from syncscope.core.errors import InputError, suggest
from syncscope.core.events import Quality
from syncscope.core.layout import Feature

_FLAGS = {"artifact": int(Quality.ARTIFACT | Quality.NOISY | Quality.RAILED), "muscle": int(Quality.MUSCLE)}


class Inhibits:
    def __init__(self, texts: Sequence[str], features: Sequence[Feature], hop: float) -> None:
        self._reach = {feature.name: math.ceil(2 * feature.delay / hop) for feature in features}
        """For how many hops a sample goes on affecting each feature."""
        texts = [text.strip() for text in texts]
        self._hops_since = {text.lower(): math.inf for text in texts if text.lower() in _FLAGS}
        self._bounds = {text: _bound(text, list(self._reach)) for text in texts if text.lower() not in _FLAGS}

    def step(self, values: Mapping[str, float], quality: np.ndarray) -> dict[str, str]:
        """The features that are inhibited in this hop, each with the first inhibit that holds."""
        for kind, hops in self._hops_since.items():
            self._hops_since[kind] = 0 if (quality & _FLAGS[kind]).any() else hops + 1
        # An inhibit that cannot be measured inhibits.
        passed = [text for text, (name, within, limit) in self._bounds.items() if not within(values[name], limit)]
        return {
            name: causes[0]
            for name, reach in self._reach.items()
            if (causes := [kind for kind, hops in self._hops_since.items() if hops <= reach] + passed)
        }

    def take_over(self, earlier: "Inhibits") -> None:
        self._hops_since = {kind: earlier._hops_since.get(kind, hops) for kind, hops in self._hops_since.items()}


def watched_features(texts: Sequence[str], names: Sequence[str]) -> set[str]:
    """Those that an inhibit gives a level."""
    return {_bound(text, names)[0] for text in texts if text.strip().lower() not in _FLAGS}


def _bound(text: str, names: Sequence[str]) -> tuple[str, Callable[[float, float], bool], float]:
    """A feature, the comparison that must hold for a reward, and the limit."""
    try:
        name, sign, limit = re.split(r"([<>])(?!.*[<>])", text)
        bound = name.strip(), operator.le if sign == ">" else operator.ge, float(limit)
    except ValueError:
        raise InputError(
            f"{text!r} is not an inhibit.", f"Write {', '.join(_FLAGS)}, FEATURE>VALUE or FEATURE<VALUE."
        ) from None
    check_feature(bound[0], names)
    return bound


def check_feature(name: str, names: Sequence[str]) -> None:
    if name not in names:
        raise InputError(f"there is no feature called {name!r}.", suggest(name, names) if names else "Add a --feature.")

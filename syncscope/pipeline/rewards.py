"""Reward rules, and everything that can hold a reward back."""

import math
import operator
import re
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from syncscope.core.errors import InputError, suggest
from syncscope.core.events import Quality
from syncscope.core.frame import Reading
from syncscope.core.layout import Feature
from syncscope.settings.feedback import FeedbackSettings

RECENT_SECONDS = 30.0
"""What a running percentile looks back on."""
_LEAST_RECENT_SECONDS = 5.0
_STAIRCASE_SECONDS = 4.0
_FORM = re.compile(r"(?:(up|down):)?(?:(threshold|z|percentile|staircase):([-+]?[\d.]+(?:e[-+]?\d+)?)|(chance))")
_RANGES = {"percentile": (0, 100), "staircase": (0, 1)}
_DISTURBED = int(Quality.ARTIFACT | Quality.NOISY | Quality.RAILED)


class Rule:
    """One feature's rule. Internally values are signed so that up is always the goal."""

    def __init__(self, feature: Feature, settings: FeedbackSettings, hop: float) -> None:
        match = _FORM.fullmatch(feature.rule.lower().replace(" ", ""))
        try:
            self.kind, self._level = (match[2] or match[4], float(match[3] or 0)) if match else ("", math.nan)
        except ValueError:
            self.kind, self._level = "", math.nan
        low, high = _RANGES.get(self.kind, (-math.inf, math.inf))
        if not match or not low < self._level < high:
            raise InputError(
                f"{feature.rule!r} is not a reward rule for {feature.name}.",
                "Write up: or down:, then threshold:0.4, z:1, percentile:70, staircase:0.6 or chance.",
            )
        self.sign = -1 if match[1] == "down" else 1
        self._hop = hop
        self._dwell_hops = math.ceil(settings.dwell / hop - 1e-6)
        self._refractory_hops = math.ceil(settings.refractory / hop - 1e-6)
        self.reach_hops = math.ceil(2 * feature.delay / hop)
        """How long a sample goes on affecting the value."""
        self._recent: deque[float] = deque(maxlen=max(10, round(RECENT_SECONDS / hop)))
        self._stair = math.nan
        self._held = 0
        self._resting = 0

    def step(self, reading: Reading, norm: tuple[float, float], side: float, allowed: bool) -> Reading:
        """`side` is ±1 if the value is beyond chance upwards or downwards, else 0."""
        value, usable = self.sign * reading.value, allowed and reading.valid
        target = self._target(norm)
        met = usable and (side == self.sign if self.kind == "chance" else value > target)
        self._held = self._held + 1 if met else 0
        earned = self._held > self._dwell_hops
        if usable:
            self._recent.append(value)
            if self.kind == "staircase" and not math.isnan(target):
                step = float(np.std(self._recent)) * self._hop / max(_STAIRCASE_SECONDS, self._hop)
                self._stair = target + step * (earned - self._level)
        self._resting = max(0, self._resting - 1)
        reward = earned and not self._resting
        self._resting = self._refractory_hops if reward else self._resting
        return replace(reading, target=self.sign * target, reward=reward)

    def _target(self, norm: tuple[float, float]) -> float:
        if self.kind == "threshold":
            return self.sign * self._level
        if self.kind == "z":
            return (
                self.sign * norm[0] + abs(self._level) * norm[1] if self.sign < 0 else norm[0] + self._level * norm[1]
            )
        if self.kind == "chance" or len(self._recent) < min(
            _LEAST_RECENT_SECONDS / self._hop, self._recent.maxlen or 0
        ):
            return math.nan
        if self.kind == "percentile":
            return float(np.percentile(self._recent, self._level))
        return float(np.quantile(self._recent, 1 - self._level)) if math.isnan(self._stair) else self._stair


class Rewards:
    """All rules of a run. Invalid data, an inhibit or a closed block gives no reward."""

    def __init__(
        self,
        settings: FeedbackSettings,
        hop: float,
        features: Sequence[Feature],
        tested: Sequence[str],
        *,
        both_ways: bool,
    ) -> None:
        """`tested` names the features that get verdicts, and `both_ways` tells whether a fall gets one too."""
        names = [feature.name for feature in features]
        for name in settings.rewards:
            _check_feature(name, names)
        self._rules = {feature.name: Rule(feature, settings, hop) for feature in features if feature.rule}
        for name, rule in self._rules.items():
            if rule.kind == "chance" and (name not in tested or (rule.sign < 0 and not both_ways)):
                raise InputError(
                    f"feature {name} is not tested in that direction, so it cannot be rewarded beyond chance.",
                    "Use a mean over edges with --null shift for up, or --null baseline for either way and for power.",
                )
        self.block_open = not settings.block_start
        self._by_artifact = any(text.strip().lower() == "artifact" for text in settings.inhibits)
        self._bounds = [_bound(text, names) for text in settings.inhibits if text.strip().lower() != "artifact"]
        self._hops_since_artifact = math.inf
        self._inhibited = False

    def begin_hop(self, values: Mapping[str, float], quality: np.ndarray) -> None:
        disturbed = self._by_artifact and bool((quality & _DISTURBED).any())
        self._hops_since_artifact = 0 if disturbed else self._hops_since_artifact + 1
        # An inhibit that cannot be measured inhibits.
        self._inhibited = not all(within(values[name], limit) for name, within, limit in self._bounds)

    def judge(self, name: str, reading: Reading, norm: tuple[float, float], side: float) -> Reading:
        if (rule := self._rules.get(name)) is None:
            return reading
        allowed = self.block_open and not self._inhibited and self._hops_since_artifact > rule.reach_hops
        return rule.step(reading, norm, side, allowed)


def _bound(text: str, names: Sequence[str]) -> tuple:
    """A feature, the comparison that must hold for a reward, and the limit."""
    try:
        name, sign, limit = re.split(r"([<>])(?!.*[<>])", text)
        bound = name.strip(), operator.le if sign == ">" else operator.ge, float(limit)
    except ValueError:
        raise InputError(f"{text!r} is not an inhibit.", "Write artifact, FEATURE>VALUE or FEATURE<VALUE.") from None
    _check_feature(bound[0], names)
    return bound


def _check_feature(name: str, names: Sequence[str]) -> None:
    if name not in names:
        raise InputError(f"there is no feature called {name!r}.", suggest(name, names) if names else "Add a --feature.")

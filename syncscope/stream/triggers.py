"""Events in a trigger channel, which holds either codes or a voltage with pulses on it."""

import math
from collections import deque

import numpy as np

Onset = tuple[int, str]
"""A sample's position, and the code."""

_WORD = 1 << 16
_CMS_IN_RANGE = 1 << 20
_WATCHED = 64
"""The samples among which changes are counted, to tell a voltage from codes."""
_SIGMAS = 8.0
_SAME_LEVEL = 0.08
_RISE_SECONDS, _RINGING_SECONDS, _DRIFT_SECONDS = 0.01, 0.05, 2.0


class TriggerChannel:
    """Finds each onset from the samples up to it or just after it, however they are cut into chunks."""

    def __init__(self, name: str, sfreq: float) -> None:
        self._sfreq = sfreq
        self._codes = _Codes(name.casefold().rpartition(":")[2], sfreq)
        self._pulses: _Pulses | None = None
        self._recent = np.empty(0)
        self._position = self._read = 0
        self._doubtful: np.ndarray | None = np.array([np.nan])
        """The last sample passed on, and those that wait. None once the first blip has been judged."""

    @property
    def is_analog(self) -> bool:
        return self._pulses is not None

    def push(self, values: np.ndarray) -> list[Onset]:
        values = np.where(np.isfinite(values), values, np.nan)
        if self._doubtful is None:
            return self._decode(values)
        # The first blip is either a code or a converter's last bit, and the second that follows it tells which.
        known = np.r_[self._doubtful, values]
        first = int(np.r_[_blips(known), len(known)][0])
        onsets, self._doubtful = self._decode(known[1:first]), known[first - 1 :]
        if not self._pulses and len(self._doubtful) <= max(self._sfreq, 3):
            return onsets
        return onsets + self._judge()

    def finish(self) -> list[Onset]:
        """What the end of the input leaves undecided."""
        onsets = self._judge()
        if self._pulses:
            return onsets + self._pulses.finish()
        waiting, self._read = self._recent[: 0 if self._read else None], self._position
        return onsets + self._codes.push(waiting, 0) + self._codes.finish(self._position)

    def _judge(self) -> list[Onset]:
        doubtful, self._doubtful = self._doubtful, None
        if doubtful is None:
            return []
        if self._pulses or not _is_flicker(doubtful[: int(self._sfreq) + 1]):
            return self._decode(doubtful[1:])
        unread = np.r_[self._recent[: 0 if self._read else None], doubtful[1:]]
        return self._turn_analog(doubtful[: min(_WATCHED, int(self._sfreq))], unread)

    def _decode(self, values: np.ndarray) -> list[Onset]:
        known = np.r_[self._recent, values]
        start, self._position = self._position - len(self._recent), self._position + len(values)
        if self._pulses:
            return self._pulses.push(known)
        self._recent, changes = known[-_WATCHED:], _noisy_changes(known)
        if not self._read and (len(known) < _WATCHED // 2 or changes[_WATCHED // 2 - 1]):
            if len(known) < _WATCHED:
                return []
            if changes[_WATCHED - 1] >= _WATCHED / 4:
                return self._turn_analog(known[:_WATCHED], known)
        # A sender may begin with zeros, so the noise can also set in later.
        restless = np.flatnonzero(changes[_WATCHED - 1 :] - changes[: 1 - _WATCHED] >= _WATCHED / 2)
        stop = int(restless[0]) + _WATCHED if len(restless) else len(known)
        onsets = self._codes.push(known[self._read - start : stop], self._read)
        self._read = start + stop
        if len(restless):
            onsets += self._turn_analog(known[stop - _WATCHED // 2 : stop], known[stop:])
        return onsets

    def _turn_analog(self, resting: np.ndarray, unread: np.ndarray) -> list[Onset]:
        self._recent, self._pulses = np.empty(0), _Pulses(resting, self._sfreq, self._read)
        return self._pulses.push(unread)


def _noisy_changes(values: np.ndarray) -> np.ndarray:
    """The count up to each sample of the changes that speak for noise.

    One between rest and a whole code does not. One between small fractions counts for four.
    """
    low, high = np.minimum(values[:-1], values[1:]), np.maximum(values[:-1], values[1:])
    is_coded = ((low == 0) | (low == -1)) & (high > 0) & (high % 1 == 0)
    weights = np.where((low > -0.5) & (high < 0.5), 4, 1)
    return np.cumsum(np.r_[0, weights * ((high > low) & ~is_coded)])


def _blips(values: np.ndarray) -> np.ndarray:
    """Where a step of one count or a fraction begins that is undone within two samples, or may yet be."""
    before, step = values[:-1], np.abs(np.diff(values))
    is_least = (step == 1) | ((step > 0) & ((before % 1 > 0) | (values[1:] % 1 > 0)))
    is_undone = np.arange(len(before)) >= len(before) - 2
    for later in (2, 3):
        is_undone[: len(values[later:])] |= values[later:] == values[:-later]
    # Between -1 and 0 lie two kinds of rest.
    return 1 + np.flatnonzero(is_least & is_undone & (before != -1))


def _is_flicker(second: np.ndarray) -> bool:
    """Whether the blips in one second are noise: to both sides of a level, or too many and irregular for codes."""
    blips = _blips(second)
    blips = blips[blips < len(second) - 2]
    if len(blips) < 3:
        return False
    rest = np.nanmedian(second)
    blips = blips[second[blips - 1] == rest]
    steps, gaps = second[blips] - rest, np.diff(np.flatnonzero((second[:-1] == rest) & (second[1:] != rest)))
    on_both_sides = len(blips) >= 3 and np.isclose(steps[:, None], -steps, rtol=0.1, atol=0).any()
    if on_both_sides and rest:
        return True
    return len(gaps) >= (5 if on_both_sides else 19) and bool(gaps.std() > 0.4 * gaps.mean())


class _FirstValue:
    """Whether the value that a channel began with is its rest: it is there most of the time, and leaves it briefly."""

    def __init__(self, value: float, sfreq: float) -> None:
        self._value, self._sfreq = value, sfreq
        self._is_there, self._saw_rest = True, False
        self._came = self._left = self._samples_there = self._brief_absences = 0

    def is_return_to_rest(self, value: float, code: float, position: int) -> bool:
        """To be told of each change."""
        was_there, self._is_there = self._is_there, value == self._value
        if not self._is_there:
            if was_there:
                self._left, self._saw_rest = position, False
                self._samples_there += position - self._came
            self._saw_rest |= not code
            return False
        is_brief = position - self._left <= min(self._sfreq, (self._left - self._came) / 2)
        self._brief_absences += 1 if is_brief and not self._saw_rest else -1
        self._came = position
        return not self._saw_rest and self._brief_absences > 0 and 2 * self._samples_there > position


class _Codes:
    """Each change to a code is an event. A return to rest is none."""

    def __init__(self, label: str, sfreq: float) -> None:
        self._label, self._sfreq = label, sfreq
        self._has_state_bits = label == "status"
        self._first = _FirstValue(math.nan, sfreq)
        self._held: list[Onset] = []
        self._value, self._since, self._code = math.inf, 0, 0.0
        self._begun = self._rests_below = False
        self._samples_below = self._samples_raised = self._stuck = 0
        self._idle = self._largest = 0.0

    def push(self, values: np.ndarray, start: int) -> list[Onset]:
        onsets: list[Onset] = []
        before = np.r_[self._value, values[:-1]]
        for index in np.flatnonzero((values != before) & ~(np.isnan(values) & np.isnan(before))).tolist():
            position, last = start + index, self._code
            self._samples_below += (position - self._since) * (self._value == -1)
            self._samples_raised += (position - self._since) * (not last and _WORD <= abs(self._value) < math.inf)
            if self._held:
                self._rests_below = bool(values[index]) or self._outlasts_zeros(position)
                onsets, self._held = onsets + ([] if self._rests_below else self._held), []
            self._value, self._since = float(values[index]), position
            self._code = code = 0.0 if math.isnan(self._value) else self._code_of(self._value, position)
            # A filtered edge passes through fractions on its way.
            on_the_way = last and (code % 1 or last % 1)
            if not position:
                self._first = _FirstValue(self._value, self._sfreq)
            elif self._first.is_return_to_rest(self._value, code, position):
                self._code = 0.0
            elif code == -1 and not self._largest and not self._samples_below and position <= 2 * self._sfreq:
                # A sender may begin with zeros and then rest at -1. Its length will tell.
                self._held = [(position, "-1")]
            elif code and code != last and not on_the_way:
                onsets.append((position, f"{code:.10g}"))
        return onsets

    def finish(self, position: int) -> list[Onset]:
        held, self._held = self._held, []
        return [] if self._outlasts_zeros(position) else held

    def _outlasts_zeros(self, position: int) -> bool:
        return position - self._since > max(self._since, self._sfreq / 2)

    def _code_of(self, value: float, position: int) -> float:
        if value == -1:
            # Some amplifiers send -1 wherever nothing has changed. Elsewhere it is a code like any other.
            self._rests_below |= position < _WATCHED / 4 or 2 * self._samples_below > position
            return 0.0 if self._rests_below else value
        if not self._begun and (not position or abs(value) >= 0xFF00):
            self._rest_at(value)
        self._begun = True
        if value == 0:
            # What it began with was a code, unless it has rested there.
            self._idle = 0.0
            self._has_state_bits &= self._label == "status" or self._samples_raised > self._sfreq / 2
        self._has_state_bits |= self._label == "trig1" and 0 < value < 1 << 24 and bool(int(value) & _CMS_IN_RANGE)
        # BioSemi keeps the amplifier's own state above the sixteen trigger bits, and the topmost is the sign.
        code = value % _WORD if self._has_state_bits or value <= -_WORD else value
        if self._stuck and not code % 1:
            self._stuck &= int(code)
            code = code % _WORD - self._stuck if self._stuck else code
        self._largest = max(self._largest, abs(code))
        is_flicker = abs(code) < min(0.5, self._largest / 20) and self._largest > 0.5
        return 0.0 if code == self._idle or is_flicker else code

    def _rest_at(self, first: float) -> None:
        if first % 1:
            self._idle = first if abs(first) < 0.5 else 0.0
            return
        self._has_state_bits |= _WORD <= abs(first) < 1 << 24
        word = int(first) % _WORD
        # Inputs that nothing is wired to are high: all of them, or some of the upper eight.
        if word in (0xFF, _WORD - 1):
            self._idle = word
        elif word % 256 == 0 or word >> 8 == 0xFF:
            self._stuck = word & 0xFF00


class _Pulses:
    """Each departure from the resting level that is far beyond its noise is an event, named by its height."""

    def __init__(self, resting: np.ndarray, sfreq: float, position: int) -> None:
        resting = resting[np.isfinite(resting)]
        self._rest = float(np.median(resting))
        steps = np.abs(np.diff(resting))
        # Noise that is cut off at a rail, or is only a converter's last bit, shows in the steps and not in the median.
        spread = 1.5 * np.median(np.abs(resting - self._rest))
        self._noise = float(max(spread, np.percentile(steps, 75) / 1.2, steps[steps > 0].min() / 2))
        self._position, self._start, self._rested = position, position, 0
        self._rise, self._ringing = max(3, round(_RISE_SECONDS * sfreq)), round(_RINGING_SECONDS * sfreq)
        self._memory = max(_WATCHED, round(_DRIFT_SECONDS * sfreq))
        self._edge: list[float] = []
        self._peak = self._tallest = 0.0
        self._rising_until = self._calm_from = 0
        self._levels: dict[float, str] = {}
        self._before = deque([0.0], self._rise + 1)
        """The last samples' departures from rest."""
        self._base = self._sag = 0.0
        self._is_steep = False
        self._polarity = 0.0
        """The sign of its pulses, once it is known to be AC-coupled."""
        self._held: list[Onset] = []

    def push(self, values: np.ndarray) -> list[Onset]:
        onsets: list[Onset] = []
        for position, value in enumerate(values.tolist(), self._position):
            if not math.isfinite(away := value - self._rest):
                away = self._before[-1] if self._peak else 0.0
            self._before.append(away)
            if self._edge:
                onsets += self._rise_to(away - self._base, position)
            elif self._peak:
                onsets += self._stay_at(away - self._base, position)
            elif abs(away) > (
                least := max(_SIGMAS * self._noise, self._tallest / (3 if position < self._calm_from else 20))
            ):
                self._depart(away, least, position)
            elif math.isfinite(value):
                self._rested += 1
                share = 1 / min(_WATCHED + self._rested, self._memory)
                self._rest += share * away
                if abs(away) > self._noise / 4 and not self._polarity:
                    self._noise += share * (1.25 * abs(away) - self._noise)
        self._position += len(values)
        return onsets

    def finish(self) -> list[Onset]:
        return self._name() if self._edge else []

    def _depart(self, away: float, least: float, position: int) -> None:
        # Through a capacitor, the end of a pulse undershoots by as much as its top has sagged.
        if position <= self._calm_from and self._sag and -2 < away / self._sag < 0:
            self._polarity = self._polarity or math.copysign(1, self._sag)
        if self._polarity:
            if min(self._polarity * away, self._polarity * (away - self._before[0])) <= least:
                return
            self._base = self._before[0]
        self._start, self._edge, self._peak = position, [away - self._base], away - self._base
        self._rising_until = position + self._rise

    def _rise_to(self, away: float, position: int) -> list[Onset]:
        self._edge.append(away)
        if abs(away) > 1.1 * abs(self._peak):
            self._peak, self._rising_until = away, position + self._rise
        return self._name() if position >= self._rising_until else []

    def _name(self) -> list[Onset]:
        edge, self._edge = np.array(self._edge) / self._peak, []
        height = self._peak * float(np.median(edge[edge > 0.8]))
        self._is_steep = len(edge) <= 3 * self._rise
        tolerance = max(_SAME_LEVEL * abs(height), _SIGMAS / 2 * self._noise)
        level = next((known for known in self._levels if abs(known - height) <= tolerance), height)
        onset = (
            self._start + int(np.argmax(edge > 0.5)),
            self._levels.setdefault(level, f"{float(f'{level:.2g}'):.10g}"),
        )
        self._tallest = max(self._tallest, abs(height))
        # A first fall to about zero may be the end of a pulse that the input began in. Its length will tell.
        if len(self._levels) == 1 and not self._calm_from and abs(self._rest + height) < abs(self._rest) / 2:
            self._held = [onset]
            return []
        return [onset]

    def _stay_at(self, away: float, position: int) -> list[Onset]:
        if away / self._peak < 0.3:
            top = (self._before[0] - self._base) / self._peak
            self._sag = self._peak * (1 - top) if 0.3 <= top < 1 else 0.0
            if self._is_steep and top >= 0.3 and top - away / self._peak < 0.25:
                # It has faded rather than ended, so its end is still to come.
                self._polarity = self._polarity or math.copysign(1, self._peak)
            held, self._held, self._peak, self._calm_from = self._held, [], 0.0, position + self._ringing
            return held
        if position - self._start > (self._rested if self._held else max(self._rested, 30 * self._memory)):
            # Where it has spent the longer time is where it rests.
            self._levels = {} if self._held else self._levels
            self._rest, self._rested = self._rest + away, position - self._start
            self._held, self._peak = [], 0.0
        return []

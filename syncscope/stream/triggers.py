"""Events in a trigger channel, which holds either codes or a voltage with pulses on it."""

import math

import numpy as np

Onset = tuple[int, str]
"""A sample's position, and the code."""

_WORD = 1 << 16
_WATCHED = 64
"""The samples among which changes are counted, to tell a voltage from codes."""
_SIGMAS = 8.0
_SAME_LEVEL = 0.08
_RISE_SECONDS, _RINGING_SECONDS, _DRIFT_SECONDS = 0.01, 0.05, 2.0


class TriggerChannel:
    """Finds each onset from the samples up to it or just after it, however they are cut into chunks."""

    def __init__(self, name: str, sfreq: float) -> None:
        self._sfreq = sfreq
        self._codes = _Codes(is_status=name.casefold().rpartition(":")[2] == "status")
        self._pulses: _Pulses | None = None
        self._recent = np.empty(0)
        self._position = self._read = 0

    @property
    def is_analog(self) -> bool:
        return self._pulses is not None

    def push(self, values: np.ndarray) -> list[Onset]:
        known = np.r_[self._recent, np.where(np.isfinite(values), values, np.nan)]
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

    def finish(self) -> list[Onset]:
        """What the end of the input leaves undecided."""
        if self._pulses:
            return self._pulses.finish()
        waiting, self._read = self._recent[: 0 if self._read else None], self._position
        return self._codes.push(waiting, 0)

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


class _Codes:
    """Each change to a code is an event. A return to rest is none."""

    def __init__(self, *, is_status: bool) -> None:
        self._is_status = self._has_state_bits = is_status
        self._value, self._since, self._code = math.inf, 0, 0.0
        self._begun = self._rests_below = False
        self._samples_below = self._stuck = 0
        self._idle = self._largest = 0.0

    def push(self, values: np.ndarray, start: int) -> list[Onset]:
        onsets, before = [], np.r_[self._value, values[:-1]]
        for index in np.flatnonzero((values != before) & ~(np.isnan(values) & np.isnan(before))).tolist():
            position, last = start + index, self._code
            self._samples_below += (position - self._since) * (self._value == -1)
            self._value, self._since = float(values[index]), position
            self._code = code = 0.0 if math.isnan(self._value) else self._code_of(self._value, position)
            # A filtered edge passes through fractions on its way.
            on_the_way = last and (code % 1 or last % 1)
            if position and code and code != last and not on_the_way:
                onsets.append((position, f"{code:.10g}"))
        return onsets

    def _code_of(self, value: float, position: int) -> float:
        if value == -1:
            # Some amplifiers send -1 wherever nothing has changed. Elsewhere it is a code like any other.
            self._rests_below |= position < _WATCHED / 4 or 2 * self._samples_below > position
            return 0.0 if self._rests_below else value
        if not self._begun and (not position or abs(value) >= 0xFF00):
            self._rest_at(value)
        self._begun = True
        if value == 0:
            self._idle, self._has_state_bits = 0.0, self._is_status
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
        self._held: list[Onset] = []

    def push(self, values: np.ndarray) -> list[Onset]:
        onsets: list[Onset] = []
        for position, value in enumerate(values.tolist(), self._position):
            if not math.isfinite(away := value - self._rest):
                away = self._edge[-1] if self._edge else self._peak
            if self._edge:
                onsets += self._rise_to(away, position)
            elif self._peak:
                onsets += self._stay_at(away, position)
            elif abs(away) > max(_SIGMAS * self._noise, self._tallest / (3 if position < self._calm_from else 20)):
                self._start, self._edge, self._peak = position, [away], away
                self._rising_until = position + self._rise
            elif math.isfinite(value):
                self._rested += 1
                share = 1 / min(_WATCHED + self._rested, self._memory)
                self._rest += share * away
                self._noise += share * (1.25 * abs(away) - self._noise) * (abs(away) > self._noise / 4)
        self._position += len(values)
        return onsets

    def finish(self) -> list[Onset]:
        return self._name() if self._edge else []

    def _rise_to(self, away: float, position: int) -> list[Onset]:
        self._edge.append(away)
        if abs(away) > 1.1 * abs(self._peak):
            self._peak, self._rising_until = away, position + self._rise
        return self._name() if position >= self._rising_until else []

    def _name(self) -> list[Onset]:
        edge, self._edge = np.array(self._edge) / self._peak, []
        height = self._peak * float(np.median(edge[edge > 0.8]))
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
            held, self._held, self._peak, self._calm_from = self._held, [], 0.0, position + self._ringing
            return held
        if position - self._start > (self._rested if self._held else max(self._rested, 30 * self._memory)):
            # Where it has spent the longer time is where it rests.
            self._levels = {} if self._held else self._levels
            self._rest, self._rested = self._rest + away, position - self._start
            self._held, self._peak = [], 0.0
        return []

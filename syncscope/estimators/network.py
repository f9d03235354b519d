"""The network: lagged coupling that lasts, over a sliding horizon of blocks."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from syncscope.core.errors import InputError
from syncscope.estimators.block_correlation import block_correlation, choose_run
from syncscope.estimators.blocks import Block, cross_spectrum, measure_block
from syncscope.estimators.sign_flips import LEAST_BLOCKS, SignFlips, least_runs, mean_lags, sign_flip_test

HORIZON = 60.0
"""Seconds, by default."""
_HALVED_UP_TO = 15
"""So few blocks have so few patterns of signs that each half of a block gets its own, if the rhythms allow it."""


def block_seconds(bandwidth: float) -> float:
    """Long enough for a band of this many Hz to forget its phase from one block to the next."""
    return max(2.0, 8 / bandwidth)


def least_horizon(bandwidth: float, alpha: float = 0.05) -> float:
    """The seconds of valid data that a first verdict needs."""
    return _least_blocks(alpha) * block_seconds(bandwidth)


@dataclass(frozen=True)
class NetworkVerdict(SignFlips):
    """The test of the horizon that ends with a block. `values` are positive where the row node leads."""

    block: int
    """How many blocks have been completed."""
    seconds: float
    """Of the horizon's blocks in which some edge is valid."""
    run: int
    """How many neighbouring blocks must share a sign."""
    inflation: float
    """The factor by which the correlation that is left between such runs may raise the variance of a sum."""
    cross_spectra: tuple[np.ndarray, ...]
    """The sensors' (channels, channels) complex64 for each block of the horizon, oldest first, if they were given."""


@dataclass(frozen=True)
class NoVerdict:
    reason: str
    seconds: float
    """Until there can be one, if all is valid from now on. Infinite if the horizon is too short for the rhythm."""


class SlidingNetwork:
    """Cuts one band's analytic signals into blocks, and tests the latest of them by sign flips.

    The first block starts at the first sample in which any node is valid, and the rest follow
    without a gap. So nothing depends on the lengths of the pieces that are given.

    Parameters
    ----------
    n_nodes : at least 2
    rate : Hz, of the analytic signals
    bandwidth : Hz
    horizon : seconds, or None to keep every block of a recording
    alpha : the level of the test
    seed : with the block's number, it fixes the signs
    """

    def __init__(
        self,
        n_nodes: int,
        rate: float,
        bandwidth: float,
        horizon: float | None = HORIZON,
        alpha: float = 0.05,
        seed: int = 0,
    ) -> None:
        if n_nodes < 2:
            raise InputError(f"A network needs at least 2 nodes, not {n_nodes}.", "Choose more channels.")
        seconds = block_seconds(bandwidth)
        if horizon is not None and horizon < least_horizon(bandwidth, alpha) - 1e-9:
            raise InputError(
                f"A horizon of {horizon:g} s is too short for a band {bandwidth:.3g} Hz wide: "
                f"its network needs {_least_blocks(alpha)} blocks of {seconds:.3g} s.",
                f"Choose a horizon of at least {math.ceil(least_horizon(bandwidth, alpha))} s.",
            )
        self.block_samples = 2 * math.floor(seconds * rate / 2 + 1e-9)
        kept = None if horizon is None else math.floor(horizon * rate / self.block_samples + 1e-6)
        self._rate, self._alpha, self._seed = rate, alpha, seed
        self._signals = np.empty((self.block_samples, 2, n_nodes), np.float32)
        self._sensors: np.ndarray | None = None
        self._filled = self._completed = 0
        self._blocks: deque[Block] = deque(maxlen=kept)
        self._halves: deque[Block] = deque(maxlen=kept and 2 * kept)
        self._cross_spectra: deque[np.ndarray] = deque(maxlen=kept)

    def push(self, signals: np.ndarray, sensors: np.ndarray | None = None) -> list[NetworkVerdict | NoVerdict]:
        """The outcome at each block that these samples complete.

        `signals` is (samples, 2, nodes) float32: real and imaginary parts, NaN where invalid.
        `sensors` is (samples, 2, channels) for the same samples. Give it always or never.
        """
        return [self.test() for _ in self._cut(signals, sensors)]

    def add(self, signals: np.ndarray, sensors: np.ndarray | None = None) -> int:
        """As `push`, but without testing. Returns how many blocks were completed."""
        return sum(1 for _ in self._cut(signals, sensors))

    def test(self) -> NetworkVerdict | NoVerdict:
        """The outcome for the blocks that are in the horizon now."""
        if remaining := self.seconds_to_fill():
            needed = self._seconds(_least_blocks(self._alpha))
            return NoVerdict(f"the network needs {needed:.0f} s of valid data", remaining)
        run, inflation = _run_for(self._blocks)
        lags = np.array([block.lags for block in self._blocks])
        random = np.random.default_rng([self._seed, self._completed])
        if run == 1 and self._halves and (halved := _run_for(self._halves))[0] == 1:
            flips = self._test_halves(mean_lags(lags), random, halved[1])
        else:
            flips = sign_flip_test(lags, random, self._alpha, run, inflation)
        if not flips.draws:
            return self._withheld(run)
        seconds = self._seconds(sum(1 for block in self._blocks if block.valid.sum() > 1))
        return NetworkVerdict(
            **vars(flips),
            block=self._completed,
            seconds=seconds,
            run=run,
            inflation=inflation,
            cross_spectra=tuple(self._cross_spectra),
        )

    def seconds_to_fill(self) -> float:
        """Until two nodes have enough valid blocks, if all is valid from now on. 0 once they have."""
        valid, least = [block.valid for block in self._blocks], _least_blocks(self._alpha)
        for more in range(least):
            staying = valid if self._blocks.maxlen is None else valid[more - self._blocks.maxlen :]
            if staying and np.count_nonzero(np.sum(staying, axis=0) + more >= least) > 1:
                return self._seconds(more) - self._filled / self._rate if more else 0.0
        return self._seconds(least) - self._filled / self._rate

    def _cut(self, signals: np.ndarray, sensors: np.ndarray | None) -> Iterator[None]:
        """Take the samples in, and pause after each block."""
        start = 0
        if not self._completed and not self._filled:
            live = np.flatnonzero(np.isfinite(signals).any(axis=(1, 2)))
            start = int(live[0]) if len(live) else len(signals)
        while start < len(signals):
            count = min(len(signals) - start, self.block_samples - self._filled)
            place = slice(self._filled, self._filled + count)
            self._signals[place] = signals[start : start + count]
            if sensors is not None:
                if self._sensors is None:
                    self._sensors = np.full((self.block_samples, *sensors.shape[1:]), np.nan, np.float32)
                self._sensors[place] = sensors[start : start + count]
            start, self._filled = start + count, place.stop % self.block_samples
            if not self._filled:
                self._keep_block()
                yield

    def _keep_block(self) -> None:
        self._completed += 1
        self._blocks.append(block := measure_block(self._signals))
        if self._sensors is not None:
            self._cross_spectra.append(cross_spectrum(self._sensors))
        if len(self._blocks) > _HALVED_UP_TO:
            self._halves.clear()
            return
        self._signals[:, :, ~block.valid] = np.nan
        self._halves.extend(map(measure_block, np.split(self._signals, 2)))

    def _test_halves(self, values: np.ndarray, random: np.random.Generator, inflation: float) -> SignFlips:
        """The values, and which edges are tested, stay those of the whole blocks."""
        lags = np.array([half.lags for half in self._halves])
        lags[:, np.isnan(values)] = np.nan
        return replace(sign_flip_test(lags, random, self._alpha, 1, inflation), values=values)

    def _withheld(self, run: int) -> NoVerdict:
        if run == 1:
            return NoVerdict("no two nodes have been valid together for long enough", self._seconds(1))
        blocks = max(run * least_runs(self._alpha), len(self._blocks) + 1)
        fits = self._blocks.maxlen is None or blocks <= self._blocks.maxlen
        return NoVerdict(
            f"the rhythm is so sharp that chance lags last for seconds: "
            f"it needs a horizon of about {self._seconds(blocks):.0f} s",
            self._seconds(blocks - len(self._blocks)) if fits else math.inf,
        )

    def _seconds(self, n_blocks: int) -> float:
        return float(n_blocks * self.block_samples / self._rate)


def _least_blocks(alpha: float) -> int:
    return max(LEAST_BLOCKS, least_runs(alpha))


def _run_for(blocks: deque[Block]) -> tuple[int, float]:
    return choose_run(block_correlation([block.probes for block in blocks]))

"""One person's values on each side: in blocks, or as one mean. This is the piece of work that a worker gets."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from syncscope.comparison.recording import Recording, Values
from syncscope.comparison.sides import Part, Person
from syncscope.comparison.stretches import merged, overlap
from syncscope.core.errors import InputError, SyncscopeError
from syncscope.core.layout import Layout
from syncscope.pipeline.blocks import SHORTEST_BLOCK, Stretch, block_length, blocks_in
from syncscope.replay.inputs import open_input
from syncscope.settings import Settings
from syncscope.thresholds.two_conditions import least_p, units_needed

Side = dict[Recording, list[Stretch]]
_LEAST_VALID_SHARE = 0.5


@dataclass(frozen=True)
class Job:
    person: Person
    settings: Sequence[Settings]
    """For each of the person's parts."""
    alone: bool
    """Whether the test is within this person, on blocks."""
    block_length: float | None
    streams: Sequence[str]
    markers: str | None
    most_seconds: float = math.inf
    """Of each side's valid data."""


@dataclass(frozen=True)
class Measured:
    sides: tuple[Values, ...]
    """A row for each block, or one row in a test across people. Empty for a side that the person is not on."""
    seconds: tuple[float, ...]
    """Of valid data that were used."""
    n_stretches: tuple[int, ...]
    block: float
    layout: Layout
    settings: Settings
    learnt: bool
    references: tuple[str, ...]
    notices: Mapping[str, Sequence[str]]
    """By recording."""


def measure_or_fail(job: Job, _: None = None) -> Measured | SyncscopeError:
    try:
        return measure_person(job)
    except SyncscopeError as error:
        named = not job.person.name or any(part.name in error.cause for part in job.person.parts)
        return error if named else type(error)(f"for {job.person.name}, {error.cause}", error.remedy)


def measure_person(job: Job) -> Measured:
    recordings = _read(job)
    sides = [_chosen(parts, recordings) for parts in job.person.sides]
    for recording in sides[0].keys() & sides[1].keys():
        if shared := overlap(sides[0][recording], sides[1][recording]):
            raise InputError(
                f"{shared:.1f} s of {recording.name} are on both sides.",
                "Choose stretches that do not overlap, such as FILE@0:60 and FILE@60:120.",
            )
    Recording.filter_alike(recordings)
    n_stretches = tuple(sum(map(len, side.values())) for side in sides)
    first, window = recordings[0], max(recording.window for recording in recordings)
    sides = [_usable(side, window, job.most_seconds) for side in sides]
    notices = _clean(recordings, sides, alone=job.alone) if all(any(side.values()) for side in sides if side) else []
    sides = [_usable(side, window, job.most_seconds) for side in sides]
    for parts, side in zip(job.person.sides, sides, strict=True):
        if parts and not any(side.values()):
            raise InputError(
                f"{', '.join(map(str, parts[:3]))} holds no stretch of valid data as long as a window, {window:.3g} s.",
                "Choose longer stretches, or a shorter --window. `syncscope info` shows the markers and bad channels.",
            )
    length = _block_length(job, [[*itertools.chain(*side.values())] for side in sides], window) if job.alone else 0.0
    if job.alone:
        sides = [{recording: blocks_in(own, length) for recording, own in side.items()} for side in sides]
    lengths = [np.array([stop - start for own in side.values() for start, stop in own]) for side in sides]
    values = [_measure(side) for side in sides]
    if not job.alone:
        values = [_as_one_row(side, own) for side, own in zip(values, lengths, strict=True)]
    return Measured(
        tuple(values),
        tuple(float(own.sum()) for own in lengths),
        n_stretches,
        length,
        first.layout,
        first.settings,
        first.calibrates,
        tuple(recording.reference for recording in recordings),
        {recording.name: [*recording.notices, *notices] for recording in recordings},
    )


def _read(job: Job) -> list[Recording]:
    parts: dict[object, list[Part]] = {}
    settings = dict(zip(job.person.parts, job.settings, strict=True))
    for part in job.person.parts:
        parts.setdefault(part.key, []).append(part)
    return [
        Recording(open_input(own[0].source, settings[own[0]], job.streams, job.markers), own, settings[own[0]])
        for own in parts.values()
    ]


def _chosen(parts: Sequence[Part], recordings: Sequence[Recording]) -> Side:
    found = {item: [ends for part in parts for ends in item.chosen.get(part, ())] for item in recordings}
    return {recording: merged(own) for recording, own in found.items() if own}


def _usable(side: Side, window: float, seconds: float) -> Side:
    """Its first so many seconds of valid data, in stretches that hold a window."""
    usable: Side = {recording: [] for recording in side}
    for recording, own in side.items():
        for start, stop in recording.valid(own):
            if (length := min(stop - start, seconds)) >= window - 1e-6:
                usable[recording].append((start, start + length))
                seconds -= length
    return usable


def _clean(recordings: Sequence[Recording], sides: Sequence[Side], *, alone: bool) -> list[str]:
    """Both sides get the same channels, reference and fitted filters, or those would pass for a difference."""
    cuts = [[item.cut(own) for item, own in side.items()] for side in sides if side]
    names = recordings[0].layout.channels
    dead = np.zeros(len(names), bool)
    for side in cuts:
        valid = np.isfinite(np.concatenate([cut[0][:, 0, : len(names)] for cut in side]))
        dead |= valid.sum(axis=0) < _LEAST_VALID_SHARE * len(valid)
    pooled = (
        [np.concatenate(own) for own in zip(*itertools.chain(*cuts), strict=True)] if recordings[0].calibrates else None
    )
    for recording in recordings:
        recording.share_blinks(recordings)
        recording.clean(dead, pooled, as_if_all_good=not alone)
    listed = ", ".join(np.array(names)[dead].tolist())
    return [f"Invalid for most of one side, and so left out of both: {listed}."] * bool(listed)


def _block_length(job: Job, sides: Sequence[Sequence[Stretch]], window: float) -> float:
    alpha, given = job.settings[0].alpha, job.block_length
    if given is not None and not window - 0.05 <= given < math.inf:
        raise InputError(
            f"a block of {given:g} s cannot hold a window of {window:.3g} s.", "Give a longer --block-length."
        )
    length = given or block_length(sides, window, alpha)
    if length and least_p("blocks", *(len(blocks_in(side, length)) for side in sides)) <= alpha:
        return length
    count, length = units_needed("blocks", alpha), given or max(SHORTEST_BLOCK, window)
    first, second = (sum(stop - start for start, stop in side) for side in sides)
    raise InputError(
        f"the sides have {first:.0f} s and {second:.0f} s of valid data, so no p-value can reach {alpha:g}.",
        f"That needs {count} blocks of {length:.3g} s on each side: {math.ceil(count * length)} s of valid data. "
        "About a minute a side finds most of what there is.",
    )


def _measure(side: Side) -> Values:
    each = [recording.measure(blocks) for recording, blocks in side.items() if blocks]
    return {key: np.concatenate([values[key] for values in each]) for key in each[0]} if each else {}


def _as_one_row(values: Values, seconds: np.ndarray) -> Values:
    with np.errstate(invalid="ignore"):
        return {
            key: (seconds @ np.nan_to_num(rows) / (seconds @ np.isfinite(rows)))[None] for key, rows in values.items()
        }

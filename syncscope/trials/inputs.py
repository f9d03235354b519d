"""Spectra from any input: a file, a run folder, an object of MNE-Python, or an array."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from syncscope.core.errors import InputError
from syncscope.replay.inputs import open_input
from syncscope.settings import Settings
from syncscope.settings.notices import unused_settings
from syncscope.settings.options import Scope
from syncscope.sources.cache import Report, report_nothing
from syncscope.stream.input import Input
from syncscope.stream.markers import MarkerPlacer
from syncscope.trials.collection import Samples, TrialCollection
from syncscope.trials.epoching import Epocher
from syncscope.trials.spectra import Spectra
from syncscope.trials.table import read_table

LEAST_TRIALS = 2
_PRIMING_SECONDS = 20


def decompose(source: Any, settings: Settings, report: Report = report_nothing) -> Spectra:
    """The trials of a path, an `mne.io.Raw`, `mne.Epochs` or an array. Times are from the event, with no delay."""
    if hasattr(source, "event_id"):
        trials, conditions = _from_epochs(source, settings, report)
    else:
        trials, conditions = _from_input(open_input(source, settings), settings, report)
    spectra = trials.spectra(conditions) if trials.rows else None
    for condition in conditions:
        if spectra is None or len(spectra.trials_of(condition)) < LEAST_TRIALS:
            reasons = "; ".join(f"{count} for {why}" for why, count in (spectra or trials).dropped.items())
            raise InputError(
                f"{condition} has under {LEAST_TRIALS} usable trials, and one alone makes everything look coupled."
                + (f" Dropped: {reasons}." if reasons else ""),
                "Give a recording with more of them, or a shorter --tmin and --tmax.",
            )
    assert spectra
    return spectra


def _from_input(source: Input, settings: Settings, report: Report) -> tuple[TrialCollection, Sequence[str]]:
    rows = read_table(Path(settings.table)) if settings.table else []
    by_table = bool(rows) and "onset" in rows[0]
    trials = TrialCollection(settings, source.wait_for_header(), report, unused_settings(settings, Scope.TRIALS))
    epocher, sfreq = Epocher(trials), trials.preprocessor.sfreq
    placer = MarkerPlacer(sfreq, trials.preprocessor.selection.triggers, lsl_clock=False)
    if by_table:
        rows = [
            {"condition": "all", **row}
            for row in rows
            if not settings.events or row.get("condition") in settings.events
        ]
        epocher.seen.update(row.get("condition", "all") for row in read_table(Path(settings.table or "")))
        for row in rows:
            epocher.expect(row)
    else:
        epocher.details = iter(rows)
    position = 0
    for chunk in source.chunks():
        epocher.push(chunk)
        for marker in () if by_table else placer.push(chunk):
            epocher.mark(marker)
        position += len(chunk.stamps)
        report("reading the trials", position / source.n_samples)
        if position >= (settings.duration or math.inf) * sfreq:
            break
    for marker in () if by_table else placer.finish():
        epocher.mark(marker)
    epocher.finish()
    if not by_table and rows and epocher.n_events != len(rows):
        raise InputError(
            f"{settings.table} has {len(rows)} rows and no onsets, and the recording has {epocher.n_events} events.",
            "Give one row for each event, in order, or add a column onset.",
        )
    epocher.check_events(named=by_table)
    named = rows and "condition" in rows[0] and not (by_table and settings.events)
    return trials, list(dict.fromkeys(row["condition"] for row in rows)) if named else settings.events


def _from_epochs(epochs: Any, settings: Settings, report: Report) -> tuple[TrialCollection, Sequence[str]]:
    """Times whose filters reach past the epochs' ends are NaN."""
    from syncscope.replay.readers.mne_objects import epoch_bad_spans, header_of

    header, data = header_of(epochs.info, "the epochs"), epochs.get_data(verbose="error")
    conditions = settings.events or tuple(epochs.event_id)
    if absent := [name for name in conditions if name not in epochs.event_id]:
        raise InputError(f"the epochs have no event {absent[0]!r}.", f"They have: {', '.join(epochs.event_id)}.")
    sfreq, first = settings.sfreq or header.sfreq, round(epochs.times[0] * header.sfreq)
    ends = {"tmin": first / sfreq, "tmax": (first + data.shape[2] - 1) / sfreq}
    ends = {name: time for name, time in ends.items() if name not in settings.model_fields_set}
    adjusted = settings.changed(**ends, pooled=not isinstance(settings.calibration, Path))
    trials = TrialCollection(adjusted, header, report, unused_settings(settings, Scope.EPOCHS))
    wanted = np.arange(trials.bank.first, trials.bank.stop) - first
    outside = ((wanted < 0) | (wanted >= data.shape[2]))[:, None]

    def checked(index: int) -> Samples:
        hops = trials.preprocessor.push_epoch(data[index], bad_spans[index])
        return Samples.joined([Samples.of(hop) for hop in hops], wanted.clip(0, data.shape[2] - 1))

    bad_spans, names = epoch_bad_spans(epochs), {code: name for name, code in epochs.event_id.items()}
    # An artifact is judged against a channel's usual size, which must be known by the first epoch.
    for index in range(min(len(data), math.ceil(_PRIMING_SECONDS * sfreq / data.shape[2]))):
        list(trials.preprocessor.front_end.push_epoch(data[index], bad_spans[index]))
    for index, (onset, _, code) in enumerate(epochs.events):
        samples = checked(index)
        if names[code] in conditions:
            behaviour = {} if epochs.metadata is None else epochs.metadata.iloc[index].to_dict()
            row = {**behaviour, "condition": names[code], "onset": onset / sfreq}
            trials.add(row, samples._replace(invalid=samples.invalid | outside))
    trials.finish()
    return trials, conditions

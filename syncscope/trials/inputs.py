"""Spectra from a file, a run folder, or an object of MNE-Python."""

from collections.abc import Callable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from syncscope.core.errors import InputError
from syncscope.preprocessing.channels import select_channels
from syncscope.preprocessing.quality import Screen
from syncscope.replay.pacing import ReplayInput, open_replay
from syncscope.replay.readers.mne_formats import MneRecording, channels_of
from syncscope.settings.model import Settings
from syncscope.stream.input import Input
from syncscope.stream.markers import MarkerPlacer
from syncscope.trials.collection import Assembly
from syncscope.trials.epoching import Cutter
from syncscope.trials.spectra import Spectra
from syncscope.trials.table import read_table

Report = Callable[[str, float], None]
LEAST_TRIALS = 2


def decompose(source: Any, settings: Settings, report: Report = lambda step, share: None) -> Spectra:
    """The trials of a path, an `mne.io.Raw` or `mne.Epochs`. Times are from the event, with no filter delay."""
    if hasattr(source, "event_id"):
        assembly, conditions = _from_epochs(source, settings, report)
    elif isinstance(source, str | PathLike):
        assembly, conditions = _from_input(open_replay(Path(source), sfreq=settings.sfreq), settings, report)
    else:
        stream = (
            source if isinstance(source, Input) else ReplayInput(MneRecording(source, "the recording", settings.sfreq))
        )
        assembly, conditions = _from_input(stream, settings, report)
    spectra = assembly.spectra(conditions) if assembly.rows else None
    for condition in conditions:
        if spectra is None or len(spectra.trials_of(condition)) < LEAST_TRIALS:
            reasons = "; ".join(f"{count} for {why}" for why, count in (spectra or assembly).dropped.items())
            raise InputError(
                f"{condition} has under {LEAST_TRIALS} usable trials, and one alone makes everything look coupled."
                + (f" Dropped: {reasons}." if reasons else ""),
                "Give a recording with more of them, or a shorter --tmin and --tmax.",
            )
    assert spectra
    return spectra


def _from_input(source: Input, settings: Settings, report: Report) -> tuple[Assembly, Sequence[str]]:
    while source.header is None:
        source.read()
    rows = read_table(Path(settings.table)) if settings.table else []
    by_table = bool(rows) and "onset" in rows[0]
    cutter = Cutter(settings, source.header, report)
    sfreq = settings.sfreq or source.header.sfreq
    placer = MarkerPlacer(sfreq, cutter.selection.triggers, lsl_clock=False)
    if by_table:
        rows = [
            {"condition": "all", **row}
            for row in rows
            if not settings.events or row.get("condition") in settings.events
        ]
        cutter.seen.update(row.get("condition", "all") for row in read_table(Path(settings.table or "")))
        for row in rows:
            cutter.expect(row)
    else:
        cutter.details = iter(rows)
    position = 0
    while not source.finished and position < (settings.duration or np.inf) * sfreq:
        if (chunk := source.read()) is not None:
            cutter.push(chunk)
            for marker in () if by_table else placer.push(chunk):
                cutter.mark(marker)
            position += len(chunk.stamps)
            report("reading the trials", position / source.n_samples)
    for marker in () if by_table else placer.finish():
        cutter.mark(marker)
    cutter.finish()
    if not by_table and rows and cutter.n_events != len(rows):
        raise InputError(
            f"{settings.table} has {len(rows)} rows and no onsets, and the recording has {cutter.n_events} events.",
            "Give one row for each event, in order, or add a column onset.",
        )
    cutter.check_events(named=by_table)
    named = rows and "condition" in rows[0] and not (by_table and settings.events)
    return cutter.assembly, list(dict.fromkeys(row["condition"] for row in rows)) if named else settings.events


def _from_epochs(epochs: Any, settings: Settings, report: Report) -> tuple[Assembly, Sequence[str]]:
    """Times whose filters reach past the epochs' ends are NaN."""
    sfreq, data = float(epochs.info["sfreq"]), epochs.get_data(verbose="error")
    given = settings.model_fields_set
    ends = {
        name: float(time) for name, time in (("tmin", epochs.times[0]), ("tmax", epochs.times[-1])) if name not in given
    }
    settings = settings.changed(**ends, pooled=not isinstance(settings.calibration, Path)).resolved(sfreq)
    selection = select_channels(channels_of(epochs.info), settings)
    assembly = Assembly(settings, sfreq, selection, "the epochs", report)
    names = {code: name for name, code in epochs.event_id.items()}
    conditions = settings.events or tuple(epochs.event_id)
    if absent := [name for name in conditions if name not in epochs.event_id]:
        raise InputError(f"the epochs have no event {absent[0]!r}.", f"They have: {', '.join(epochs.event_id)}.")
    wanted = np.arange(assembly.bank.first, assembly.bank.stop) - round(epochs.times[0] * sfreq)
    outside = ((wanted < 0) | (wanted >= data.shape[2]))[:, None]
    for index, (onset, _, code) in enumerate(epochs.events):
        if names[code] in conditions:
            screen = Screen(len(selection.picks), sfreq)
            samples, _ = screen.step(data[index, selection.picks] * selection.scales[:, None])
            behaviour = {} if epochs.metadata is None else epochs.metadata.iloc[index].to_dict()
            row = {**behaviour, "condition": names[code], "onset": onset / sfreq}
            assembly.add(row, samples[wanted.clip(0, len(samples) - 1)], outside | (screen.valid_from > 0))
    return assembly, conditions

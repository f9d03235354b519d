"""Recordings of every format, as a header and chunks."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from syncscope.core.errors import InputError
from syncscope.replay.readers import formats
from syncscope.replay.readers.failures import wrong_start
from syncscope.replay.readers.named_trigger import with_trigger
from syncscope.settings.files import SETTINGS_FILE, fingerprint, read_document
from syncscope.storage.folder import INPUT_FILE, continued, fresh_starts, is_run_folder
from syncscope.stream.chunks import Recording


def open_recording(
    path: Path,
    stream: str | None = None,
    markers: str | None = None,
    sfreq: float | None = None,
    encoding: str | None = None,
) -> Recording:
    """Open a file or a run folder.

    `stream` and `markers` choose within an XDF file, and `stream` among the variables of a MATLAB or NumPy file.
    In other formats `markers` names a trigger channel. `sfreq` sets the rate, and `encoding` is that of a text file.
    """
    if path.is_symlink() and not path.exists():
        raise InputError(f"{path} is a link to a file that is not there.", formats.FETCH)
    if not path.exists():
        raise InputError(f"{path} does not exist.", "Check the path; it should name a recording or a run folder.")
    if is_run_folder(path):
        return _open_run_input(path, stream, markers, sfreq, encoding)
    file = formats.identify(path)
    recording: Any
    # Each reader is imported when needed: mne alone takes a second.
    match file.format:
        case formats.XDF:
            from syncscope.replay.readers.xdf import XdfRecording

            if not file.format.starts(file.head):
                raise wrong_start(file)
            recording = XdfRecording(file.path, stream, markers, sfreq)
        case formats.TEXT | formats.EASY:
            from syncscope.replay.readers.text import TextRecording

            recording = TextRecording(file.path, sfreq, encoding)
        case formats.MATLAB | formats.NUMPY:
            from syncscope.replay.readers.variables import open_variables

            recording = open_variables(file, stream, sfreq)
        case formats.NWB:
            raise file.refusal(
                "there is no reader for that format here",
                "Convert it to FIF: read its ElectricalSeries with pynwb (pip install pynwb), and save it with mne.",
            )
        case _:
            from syncscope.replay.readers.mne_files import open_with_mne

            recording = open_with_mne(file, sfreq, markers)
    if file.format != formats.XDF:
        recording.header = with_trigger(recording.header, markers)
    recording.header = replace(recording.header, notices=(*file.notices, *recording.header.notices))
    return recording


def _open_run_input(
    folder: Path, stream: str | None, markers: str | None, sfreq: float | None, encoding: str | None
) -> Recording:
    if (folder / INPUT_FILE).exists():
        recording: Any = open_recording(folder / INPUT_FILE, markers=markers, sfreq=sfreq)
        later = [
            f"The session began afresh in {part}, which is not read here. Give that folder for it."
            for part in fresh_starts(folder)
        ]
        recording.header = replace(recording.header, notices=(*later, *recording.header.notices))
        return recording
    if whole := continued(folder):
        raise InputError(f"{folder} is a later part of the run in {whole}, which has the input.", "Give that folder.")
    document = read_document(folder / SETTINGS_FILE)
    origin = document.get("input", {})
    source = Path(origin.get("file", folder / INPUT_FILE))
    remedy = f"Replay the recording itself, with --config {folder / SETTINGS_FILE}."
    if not source.exists() or source.resolve() == folder.resolve():
        raise InputError(f"the input of the run in {folder} is not at {source}.", remedy)
    if "fingerprint" in origin and origin["fingerprint"] != fingerprint(source):
        raise InputError(f"{source} has changed since the run in {folder} read it.", remedy)
    return open_recording(
        source,
        stream or next(iter(origin.get("streams", ())), None),
        markers or origin.get("markers"),
        sfreq,
        encoding or document.get("encoding"),
    )

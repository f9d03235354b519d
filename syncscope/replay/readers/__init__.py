"""Recordings of every format, as a header and chunks."""

from pathlib import Path

from syncscope.core.errors import InputError
from syncscope.core.textfile import open_text
from syncscope.settings.files import SETTINGS_FILE, fingerprint, read_document
from syncscope.storage.folder import INPUT_FILE, is_run_folder
from syncscope.stream.chunks import Recording

_XDF_SUFFIXES = (".xdf", ".xdfz", ".xdf.gz")
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".tab")
_SHARED_SUFFIXES = (".dat", ".asc")
_OTHER_STARTS = ("BCI2000V", "HeaderLen", "** CONVERTED FROM")
"""BCI2000, new and old, and EyeLink."""


def open_recording(
    path: Path, stream: str | None = None, markers: str | None = None, sfreq: float | None = None
) -> Recording:
    """Open a file or a run folder. `stream` and `markers` choose within an XDF file; `sfreq` sets the rate."""
    if not path.exists():
        raise InputError(f"{path} does not exist.", "Check the path; it should name a recording or a run folder.")
    if is_run_folder(path):
        return _open_run_input(path, stream, markers, sfreq)
    name = path.name.lower()
    # Each reader is imported when needed: mne alone takes a second.
    if name.endswith(_XDF_SUFFIXES):
        from syncscope.replay.readers.xdf import XdfRecording

        recording: Recording = XdfRecording(path, stream, markers, sfreq)
    elif _is_table(path):
        from syncscope.replay.readers.text import TextRecording

        recording = TextRecording(path, sfreq)
    else:
        from syncscope.replay.readers.mne_formats import MneRecording

        recording = MneRecording.open(path, sfreq)
    return recording


def _is_table(path: Path) -> bool:
    """Some of mne's formats share a table's suffix. They have a header file beside them, or start in their own way."""
    if path.suffix.lower() not in _SHARED_SUFFIXES:
        return path.name.lower().endswith(_TEXT_SUFFIXES)
    if path.suffix.lower() == ".dat" and any(path.with_suffix(suffix).exists() for suffix in (".vhdr", ".dap", ".lay")):
        return False
    with open_text(path) as file:
        return not file.read(32).startswith(_OTHER_STARTS)


def _open_run_input(folder: Path, stream: str | None, markers: str | None, sfreq: float | None) -> Recording:
    if (folder / INPUT_FILE).exists():
        return open_recording(folder / INPUT_FILE, sfreq=sfreq)
    origin = read_document(folder / SETTINGS_FILE).get("input", {})
    source = Path(origin.get("file", folder / INPUT_FILE))
    remedy = f"Replay the recording itself, with --config {folder / SETTINGS_FILE}."
    if not source.exists() or source.resolve() == folder.resolve():
        raise InputError(f"the input of the run in {folder} is not at {source}.", remedy)
    if "fingerprint" in origin and origin["fingerprint"] != fingerprint(source):
        raise InputError(f"{source} has changed since the run in {folder} read it.", remedy)
    return open_recording(
        source, stream or next(iter(origin.get("streams", ())), None), markers or origin.get("markers"), sfreq
    )

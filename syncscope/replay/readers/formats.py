"""Which format a file is in, by its name and its first bytes."""

import gzip
import re
import zlib
from dataclasses import dataclass
from pathlib import Path

from syncscope.core.errors import InputError

_HEAD_BYTES = 1024


@dataclass(frozen=True)
class Format:
    name: str
    suffixes: tuple[str, ...]
    """In small letters, the usual one first."""
    signature: bytes = b""
    """A pattern for the first bytes, if they tell this format from all others."""
    parts: tuple[str, ...] = ()
    """The suffixes of the files that belong with it, and lead to it."""

    def starts(self, head: bytes) -> bool:
        return bool(self.signature and re.match(self.signature, head, re.DOTALL))


XDF = Format("XDF", (".xdf", ".xdfz", ".xdf.gz"), rb"XDF:")
EDF = Format("EDF", (".edf", ".rec"), rb"0 {7}[^\n]{160}\d\d\D\d\d\D\d{4}\D\d\d\D\d\d.{8}(?!24BIT|BDF)")
BDF = Format("BDF", (".bdf",), rb"\xffBIOSEMI")
GDF = Format("GDF", (".gdf",), rb"GDF \d\.\d")
FIF = Format("FIF", (".fif", ".fif.gz"), rb"\0\0\0d\0\0\0\x1f")
BRAINVISION = Format(
    "BrainVision",
    (".vhdr", ".ahdr"),
    rb"(\xef\xbb\xbf)?Brain ?Vision[^\n]*Header File",
    (".eeg", ".vmrk", ".amrk", ".dat"),
)
MATLAB = Format("MATLAB", (".mat",), rb"MATLAB \d\.\d MAT-file")
EEGLAB = Format("EEGLAB", (".set",), MATLAB.signature, (".fdt",))
NUMPY = Format("NumPy", (".npy", ".npz"), rb"\x93NUMPY|PK\x03\x04.{26}[^\0]{1,200}\.npy")
CNT = Format("ANT or Neuroscan CNT", (".cnt",), rb"RIFF.{4}CNT |RF64.{8}CNT |Version [34]\.\d\0")
EGI = Format("EGI simple binary", (".raw",), rb"\0\0\0[\2-\7]\x07.\0[\0-\x0c]\0[\0-\x1f]")
CURRY = Format(
    "Curry", (".cdt", ".dap"), parts=(".cdt.dpa", ".cdt.dpo", ".cdt.cef", ".cdt.ceo", ".dat", ".rs3", ".cef", ".ceo")
)
BCI2000 = Format("BCI2000", (".dat",), rb"BCI2000V|HeaderLen")
EASY = Format("Neuroelectrics text", (".easy",), parts=(".info",))
TEXT = Format("a text table", (".csv", ".tsv", ".txt", ".tab", ".dat", ".asc"))
NWB = Format("NWB", (".nwb",))
MFF = Format("EGI MFF", (".mff",))
CTF = Format("CTF", (".ds",))
MEF = Format("MEF", (".mefd",))
KIT = Format("KIT", (".con", ".sqd"))
NEDF = Format("Neuroelectrics NEDF", (".nedf",))
NICOLET = Format("Nicolet", (".data",), parts=(".head",))
FOLDER_FORMATS = (MFF, CTF, MEF)
_FORMATS = (
    *(XDF, EDF, BDF, GDF, FIF, BRAINVISION, MATLAB, EEGLAB, NUMPY, CNT, EGI, CURRY, EASY, TEXT, BCI2000, NWB),
    *(*FOLDER_FORMATS, KIT, NEDF, NICOLET),
    Format("Nihon Kohden", (".eeg",), rb"(EEG|QI|DAE)-\d{3,4}[A-Z]? +V\d"),
    Format("Persyst", (".lay",), parts=(".dat",)),
    Format("Blackrock NSx", (".ns3",)),
    Format("eXimia", (".nxe",)),
    Format("Artemis or FIL OPM", (".bin",)),
    Format("EyeLink", (".asc",), rb"\*\* CONVERTED FROM"),
    Format("NIRx", (".hdr",)),
    Format("SNIRF", (".snirf",)),
)
FETCH = "Fetch the file itself, with `git lfs pull`, `git annex get` or `datalad get`."
# What is often found under a recording's name: its first bytes, what it is, and the remedy.
_NO_RECORDINGS = (
    (rb"version https://git-lfs|(\.\./|/|\.git/)*annex/objects/", "a Git placeholder for a large file", FETCH),
    (rb"(?i)\s*<(!doctype html|html)", "a web page", "Download the recording itself, not the page that links to it."),
    (rb"\0\x05\x16\x07", "macOS's note about another file", "Give the file of the same name without the ._ before it."),
    (rb"PK\x03\x04.{26}(\[Content_Types|_rels/|docProps/|xl/|mimetype)", "an office document", "Save it as CSV."),
    (rb"PK\x03\x04|7z\xbc\xaf|Rar!\x1a|BZh\d1AY|\xfd7zXZ|\x1f\x8b", "a compressed archive", "Unpack it first."),
    (rb"%PDF-|\x89PNG|\xff\xd8\xff", "a picture or a PDF", "Give the recording itself."),
)
_KNOWN = "EDF, BDF, GDF, BrainVision, EEGLAB, FIF, CNT, EGI, XDF, MATLAB, NumPy or CSV"
COPY_AGAIN = "Copy it again, or export it again from the program that recorded it."


@dataclass(frozen=True)
class RecordingFile:
    path: Path
    """The file that its reader starts from."""
    format: Format
    head: bytes = b""
    """Its first bytes, unzipped."""
    notices: tuple[str, ...] = ()

    def refusal(self, cause: str, remedy: str = COPY_AGAIN) -> InputError:
        return InputError(f"{self.path} cannot be read as {self.format.name}: {cause}.", remedy)


def identify(path: Path) -> RecordingFile:
    """The first bytes count for more than the name. Raises InputError for what is plainly no recording."""
    path = _main_file(path)
    named = format_by_name(path)
    if path.is_dir():
        if named not in FOLDER_FORMATS or not named:
            raise InputError(
                f"{path} is a folder, and neither a run nor a recording.",
                "Give one of the files in it, or use `syncscope batch` for them all.",
            )
        return RecordingFile(path, named)
    stored, head = _first_bytes(path)
    found = next((item for item in (named, *_FORMATS) if item and item.starts(head)), None)
    if (named, found) == (BDF, EDF) and _needs_24_bits(path):
        found = BDF
    if found and (stored == head or found in (XDF, FIF)):
        mislabelled = named and not path.name.lower().endswith(found.suffixes)
        notice = f"{path.name} is in {found.name} format, whatever its name says, and is read as that."
        return RecordingFile(path, found, head, (notice,) if mislabelled else ())
    problems = [
        (f"it is {what}", remedy) for start, what, remedy in _NO_RECORDINGS if re.match(start, stored, re.DOTALL)
    ]
    if named and named.signature and path.name.lower().endswith("z"):
        # Its format is itself zipped, so unpacking is no remedy.
        problems = [problem for problem in problems if "archive" not in problem[0]]
    if not stored:
        problems = [("the file is empty", COPY_AGAIN)]
    if named in FOLDER_FORMATS:
        problems.append(("it is a file, and a recording of that format is a folder", "Copy the whole folder."))
    if not named:
        cause, remedy = problems[0] if problems else _unknown(path)
        raise InputError(f"{path} cannot be read as a recording: {cause}.", remedy)
    if problems:
        raise RecordingFile(path, named).refusal(*problems[0])
    if path.suffix.lower() == ".eeg":
        raise _without_header(path, BRAINVISION, ", and it does not start as a Nihon Kohden file does")
    return RecordingFile(path, named, head)


def format_by_name(path: Path) -> Format | None:
    return next((item for item in _FORMATS if path.name.lower().endswith(item.suffixes)), None)


def beside(path: Path, name: str) -> Path | None:
    """The file of that name in the same folder, in any letter case."""
    if (exact := path.with_name(name)).exists():
        return exact
    try:
        return next((item for item in sorted(path.parent.iterdir()) if item.name.lower() == name.lower()), None)
    except OSError:
        return None


def _main_file(path: Path) -> Path:
    """Of a recording in several files, the one that names the others."""
    for item in _FORMATS:
        if part := next((part for part in item.parts if path.name.lower().endswith(part)), None):
            for suffix in item.suffixes:
                if main := beside(path, path.name[: -len(part)] + suffix):
                    return main
    return path


def _unknown(path: Path) -> tuple[str, str]:
    if owner := next((item for item in _FORMATS if path.name.lower().endswith(item.parts)), None):
        raise _without_header(path, owner)
    ending = f"the ending {path.suffix}" if path.suffix else "its name"
    return (
        f"neither {ending} nor its first bytes are those of a known format",
        f"Export it as {_KNOWN}. If it is a table of numbers already, let its name end in .txt.",
    )


def _without_header(path: Path, owner: Format, besides: str = "") -> InputError:
    return RecordingFile(path, owner).refusal(
        f"there is no {owner.suffixes[0]} file of the same name beside it{besides}",
        "Keep all the files of a recording in one folder.",
    )


def _needs_24_bits(path: Path) -> bool:
    """Some programs start a BDF file as EDF starts. The largest digital values still tell them apart."""
    with path.open("rb") as file:
        count = file.read(256)[252:].strip(b" \0")
        n_signals = int(count) if count.isdigit() else 0
        file.seek(256 + 128 * n_signals)
        return any(int(b"0" + re.sub(rb"\..*|\D", b"", file.read(8))) > 1 << 16 for _ in range(n_signals))


def _first_bytes(path: Path) -> tuple[bytes, bytes]:
    """As they are stored, and unzipped."""
    try:
        with path.open("rb") as file:
            stored = file.read(_HEAD_BYTES)
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror or error}.", "Check the path and its permissions."
        ) from error
    if not stored.startswith(b"\x1f\x8b"):
        return stored, stored
    try:
        with gzip.open(path) as unzipped:
            return stored, unzipped.read1(_HEAD_BYTES)
    except (OSError, EOFError, zlib.error):
        return stored, b""

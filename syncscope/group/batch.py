"""Many recordings with one set of settings."""

import hashlib
import os
import shutil
import uuid
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from syncscope.core.errors import InputError, SyncscopeError
from syncscope.core.skew import caution_among
from syncscope.core.workers import run_each
from syncscope.outputs.folder import RunFolder
from syncscope.replay.inputs import open_input
from syncscope.session.session import Session
from syncscope.settings import Settings
from syncscope.settings.files import SETTINGS_FILE, read_document, write_settings
from syncscope.storage.datasets import TRIALS_FILE, load_dataset, notices_of, save_dataset
from syncscope.storage.folder import RESULTS_FILE, is_run_folder, stored_options
from syncscope.storage.run import load

_SUFFIXES = (
    ".edf",
    ".bdf",
    ".gdf",
    ".vhdr",
    ".set",
    ".fif",
    ".cnt",
    ".xdf",
    ".xdfz",
    ".mff",
    ".ds",
    ".raw",
    ".con",
    ".sqd",
)
_STAMP_FILE = "batch-stamp.txt"


@dataclass(frozen=True)
class Job:
    file: Path
    folder: Path
    settings: Settings

    @property
    def stamp(self) -> str:
        """Changes with the settings or the file."""
        size = self.file.stat().st_size if self.file.is_file() else 0
        return hashlib.sha256(f"{self.file.name} {size} {self.settings.model_dump_json()}".encode()).hexdigest()

    @property
    def is_stored_alike(self) -> bool:
        """Whether its folder is of this file and these settings, as one from before an upgrade is."""
        try:
            stored, own = Settings(**stored_options(self.folder)), self.settings
            if (self.folder / RESULTS_FILE).is_file():
                sfreq = load(self.folder).layout.sfreq
                stored, own = stored.resolved(sfreq), own.resolved(sfreq)
            return stored == own and read_document(self.folder / SETTINGS_FILE)["input"]["file"] == str(self.file)
        except (InputError, KeyError):
            return False

    @property
    def skew_caution(self) -> str:
        try:
            if (self.folder / RESULTS_FILE).is_file():
                return caution_among(load(self.folder).notices)
            with load_dataset(self.folder, lazy=True) as stored:
                return caution_among(notices_of(stored))
        except InputError:
            return ""


@dataclass(frozen=True)
class Outcome:
    job: Job
    state: str
    """`done`, `kept` from an earlier batch, or `failed`."""
    reason: str = ""
    """Why it failed, or a caution about its results."""


def find_recordings(paths: Sequence[Path]) -> list[Path]:
    """Files as they are; of a BIDS folder, its raw recordings; of any other folder, every recording under it."""
    found = []
    for path in paths:
        if not path.is_dir() or path.suffix.lower() in _SUFFIXES or is_run_folder(path):
            found.append(path)
            continue
        is_bids = (path / "dataset_description.json").is_file()
        inside = [
            item for item in sorted(path.glob("sub-*/**/*" if is_bids else "**/*")) if item.suffix.lower() in _SUFFIXES
        ]
        inside = [item for item in inside if not is_bids or item.stem.endswith(("_eeg", "_ieeg", "_meg"))]
        if not inside:
            raise InputError(f"{path} holds no recording.", "Give the files themselves, or a BIDS folder.")
        found += inside
    return list(dict.fromkeys(path.resolve() for path in found))


def run_batch(
    files: Sequence[Path],
    out: Path,
    settings: Settings,
    *,
    force: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Iterator[Outcome]:
    """One folder a file under `out`: trials if the settings name events, else a replay. Finished ones are kept."""
    stems = [file.stem for file in files]
    common = Path(os.path.commonpath([file.parent for file in files]))
    names = stems if len(set(stems)) == len(stems) else ["_".join(file.relative_to(common).parts) for file in files]
    waiting = []
    for job in (Job(file, out.resolve() / name, settings) for file, name in zip(files, names, strict=True)):
        stamp = job.folder / _STAMP_FILE
        if stamp.is_file() and stamp.read_text() == job.stamp and not force:
            yield Outcome(job, "kept", job.skew_caution)
        elif job.folder.exists() and not (
            stamp.is_file() and (force or job.is_stored_alike) and job.folder not in (job.file, *job.file.parents)
        ):
            yield Outcome(
                job, "failed", f"{job.folder} holds other results. Give --force to replace a batch's, or another --out."
            )
        else:
            waiting.append(job)
    for index, result in run_each(_run_job, waiting, jobs=min(jobs, max(1, len(waiting))), scheduler=scheduler):
        yield (
            Outcome(waiting[index], "failed", " ".join(str(result).split()))
            if result
            else Outcome(waiting[index], "done", waiting[index].skew_caution)
        )
    for draft in out.glob(".partial-*"):
        shutil.rmtree(draft, ignore_errors=True)


def _run_job(job: Job, _: None) -> str:
    """Why it failed, or nothing. The folder appears only when it is whole."""
    draft, origin = job.folder.with_name(f".partial-{uuid.uuid4().hex}"), {"file": str(job.file)}
    try:
        if job.settings.events or job.settings.table:
            from syncscope.trials import analyse

            save_dataset(analyse(job.file, job.settings), draft / TRIALS_FILE)
            write_settings(draft, job.settings, origin)
        else:
            Session(open_input(job.file, job.settings), job.settings, [RunFolder(draft, origin)]).run()
        (draft / _STAMP_FILE).write_text(job.stamp)
        if (job.folder / _STAMP_FILE).is_file():
            # Only what a batch wrote is replaced; the user's own files in the folder stay.
            for file in sorted(draft.iterdir(), key=lambda file: file.name == _STAMP_FILE):
                file.replace(job.folder / file.name)
        else:
            draft.rename(job.folder)
    except SyncscopeError as error:
        return str(error)
    except Exception as error:
        return f"{type(error).__name__}: {error}"
    return ""

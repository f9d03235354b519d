"""Links under the names that mne expects: most of its readers go by a suffix in small letters."""

import re
import shutil
import tempfile
import weakref
from pathlib import Path

from syncscope.replay.readers.formats import BRAINVISION, FIF, RecordingFile, beside


class Alias:
    """`path` leads to the recording for as long as this object lives."""

    def __init__(self, file: RecordingFile) -> None:
        given, suffixes = file.path, file.format.suffixes
        suffix = next((item for item in suffixes if given.name.lower().endswith(item)), "")
        stem = given.name[: -len(suffix)] if suffix else given.stem
        if file.format == FIF:
            with given.open("rb") as content:
                suffix = suffixes[-1 if content.read(2) == b"\x1f\x8b" else 0]
        name = stem + (suffixes[0] if suffix in ("", ".rec") else suffix)
        self.path = given.with_name(name)
        parts = (given.with_name(stem + part) for part in file.format.parts)
        in_other_case = any(not part.exists() and beside(given, part.name) for part in parts)
        if self.path.exists() and self.path.samefile(given) and not in_other_case:
            return
        folder = Path(tempfile.mkdtemp(prefix="syncscope-"))
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        self.path = folder / name
        if given.is_dir():
            self.path.mkdir()
            _link_all(self.path, stem, list(given.iterdir()))
            return
        _link(self.path, given)
        _link_all(folder, stem, [item for item in given.parent.iterdir() if item.name.lower().startswith(stem.lower())])
        if file.format == BRAINVISION:
            for named in re.findall(r"(?m)^(?:Data|Marker)File=([^\r\n/\\]+)", given.read_text("utf-8", "replace")):
                if target := beside(given, named):
                    _link(folder / named, target)


def _link_all(folder: Path, stem: str, targets: list[Path]) -> None:
    for target in targets:
        _link(folder / target.name, target)
        if target.name.lower().startswith(f"{stem.lower()}."):
            _link(folder / (stem + target.name[len(stem) :].lower()), target)


def _link(link: Path, target: Path) -> None:
    if link.exists() or not target.exists():
        return
    try:
        link.symlink_to(target.absolute())
    except OSError:
        # Windows lets few users make links.
        (shutil.copytree if target.is_dir() else shutil.copyfile)(target, link)

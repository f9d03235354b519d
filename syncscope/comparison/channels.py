"""The settings that each recording is read with, so that all have the same channels in the same order."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from syncscope.comparison.sides import Part
from syncscope.core.errors import InputError
from syncscope.core.labels import labels_in_common, matching_labels
from syncscope.core.phrases import first_few
from syncscope.preprocessing.channels import select_channels
from syncscope.settings import Settings
from syncscope.settings.model import OPTIONS
from syncscope.settings.options import Scope
from syncscope.storage.folder import stored_options
from syncscope.stream.chunks import Header

_OF_ONE_RECORDING = ("sfreq", "unit", "labels", "encoding", "channels", "exclude", "duration", "skew", "ica")
"""Each run folder keeps its own of these."""
_NOT_INHERITED = (*_OF_ONE_RECORDING, "calibration", "permutations")


def inherited_options(parts: Sequence[Part]) -> dict[str, Any]:
    """What the first run folder was analysed with, as far as it bears on a comparison."""
    stored = next(filter(None, map(_stored, parts)), {})
    return {
        name: value
        for name, value in stored.items()
        if name in OPTIONS and Scope.COMPARE in OPTIONS[name].scope and name not in _NOT_INHERITED
    }


def own_settings(part: Part, settings: Settings) -> Settings:
    kept = {name: value for name, value in _stored(part).items() if name in _OF_ONE_RECORDING}
    return settings.changed(**{name: value for name, value in kept.items() if name not in settings.model_fields_set})


def with_common_channels(
    headers: Mapping[Part, Header], settings: Settings
) -> tuple[dict[object, Settings], list[str]]:
    """Each recording's settings by its key, and what to tell of the channels that are lost by that."""
    own = {part: own_settings(part, settings) for part in headers}
    names = {part: _analysed(part, header, own[part]) for part, header in headers.items()}
    kept = dict(zip(names, labels_in_common([*names.values()]), strict=True))
    common = next(iter(kept.values()))
    if not common:
        some = "; ".join(f"{part.name} has {first_few(found, 4)}" for part, found in list(names.items())[:3])
        raise InputError(f"the recordings have no channel in common: {some}.", "Name them alike with --labels.")
    lost: list[str] = []
    for part, found in names.items():
        lost += [name for name in found if name not in kept[part] and not matching_labels(name, lost)]
    listed = first_few(lost, 12)
    notices = [f"Only the {len(common)} channels that all recordings have are used, which leaves out {listed}."]
    rates = sorted({own[part].sfreq or header.sfreq for part, header in headers.items()})
    notices = notices * bool(lost) + [
        f"The recordings are sampled at {' and '.join(f'{rate:g}' for rate in rates)} Hz. If that means different "
        "amplifiers, those can make a difference of their own."
    ] * (rates[-1] > 1.01 * rates[0])
    return {
        part.key: own[part] if kept[part] == names[part] else own[part].changed(channels=kept[part], exclude=())
        for part in headers
    }, notices


def _analysed(part: Part, header: Header, settings: Settings) -> list[str]:
    try:
        return [channel.name for channel in select_channels(header.channels, settings).brain]
    except InputError as error:
        raise InputError(f"in {part.name}, {error.cause}", error.remedy) from None


def _stored(part: Part) -> dict[str, Any]:
    return stored_options(part.source) if isinstance(part.source, Path) else {}

"""Which of an input's channels are brain signals: by what each says of itself, and by the company that it keeps.

A label alone does not tell. `ROC1` is an eye channel beside a cap and a contact among depth electrodes, and `EXG1`
is a spare input beside a cap and the EEG where there is nothing else. Streams and files are judged alike.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field

from syncscope.core.labels import derivation, is_bipolar, is_scalp_site, shared_reference
from syncscope.stream.channel_kinds import BODY_SENSOR, SLOW, TRIGGER, brain_kind, other_kind, unit_scale
from syncscope.stream.chunks import Channel

_LEAST_FOR_A_CAP = 8
"""A small headset may give half of its electrodes names of its own."""
_LEAST_CONTACTS = 4
_NUMBERED = re.compile(r"(\D*?)[\s_#.-]*(\d+)(\s*-.*)?")
_ANY_CHANNEL = re.compile(r"|e|(eeg|exg)?[ _]?(ch|chan|channel|el|electrode|col|column)|eeg")
_SPARE_INPUT = re.compile(r"bip(olar)?|dc|exg?|ext|ain|\$[a-z]+")
_ANY_INPUT = re.compile(r"x|in|inp|input|sens|sensor")
_CHAINED = re.compile(r"^\d-(?=exg?\s*\d)")
"""Chained BioSemi boxes put their own number first."""
_SIDE = re.compile(r"[ _-](l|r|left|right)$")
_SPARE_ALONE = re.compile(r"cms?|drl|gnd|ground|hr|mk")
_SAYS_BRAIN = re.compile("eeg|ecog|lfp")
_NEVER_A_SHAFT = re.compile(r".*(eog|ecg|ekg|emg|aux|misc|trig|trg|sti|gyr|mkr|digi).*|din|dio|.{6,}")
_NO_SITE = "not a scalp site"


@dataclass
class Roles:
    left_out: dict[int, str] = field(default_factory=dict)
    """Row → why it is no brain signal."""
    triggers: list[int] = field(default_factory=list)
    unplaced: list[int] = field(default_factory=list)
    """Those of `left_out` against which nothing speaks but an unknown label."""
    doubtful: list[int] = field(default_factory=list)
    """Taken as EEG, although their labels are unlike those of the scalp sites beside them."""
    unlike: list[int] = field(default_factory=list)
    """Taken as EEG, but labelled so unlike the rest that a large size is enough to tell against them."""


@dataclass(frozen=True)
class _Label:
    row: int
    text: str
    stem: str
    """Without its number."""
    number: int | None
    is_site: bool
    is_pair: bool
    """Whether it names a reference of its own."""
    says_brain: bool


def judge_channels(channels: Sequence[Channel]) -> Roles:
    """Each person's channels are judged among themselves."""
    roles = Roles()
    for person in dict.fromkeys(channel.person for channel in channels):
        _judge({row: channel for row, channel in enumerate(channels) if channel.person == person}, roles)
    return roles


def _judge(channels: dict[int, Channel], roles: Roles) -> None:
    kinds = {row: other_kind(channel) for row, channel in channels.items()}
    labels = [_parse(row, item.label) for row, item in channels.items() if brain_kind(item.kind) == "eeg"]
    kinds |= dict.fromkeys(_depth_contacts(labels, kinds), "")
    roles.triggers += [row for row, kind in kinds.items() if kind == TRIGGER]
    reasons = {row: f"{kind} channel" for row, kind in kinds.items() if kind}

    def left() -> list[_Label]:
        return [label for label in labels if label.row not in reasons]

    reasons |= dict.fromkeys(_axes(left()), "motion sensor channel")
    reasons |= (in_other_units := _other_units(left(), channels))
    reasons |= _spare_inputs(left())
    reasons |= dict.fromkeys(_other_derivations(left()), "bipolar, unlike the others")
    is_polygraph = len(reasons) >= 2 and bool(in_other_units or {BODY_SENSOR, SLOW} & set(kinds.values()))
    unplaced = [row for row in _strangers(left(), is_polygraph) if not channels[row].position]
    roles.left_out |= reasons | dict.fromkeys(unplaced, _NO_SITE)
    roles.unplaced += unplaced
    kept = [label for label in left() if label.row not in unplaced]
    if len(_on_the_scalp(kept)) >= max(2, len(kept) / 5):
        roles.doubtful += [x.row for x in kept if not (x.is_site or x.says_brain or channels[x.row].position)]
    roles.unlike += [row for row in _unlike(kept) if not channels[row].position]


def _parse(row: int, label: str) -> _Label:
    electrode, reference = (part.casefold() for part in derivation(label))
    match = _NUMBERED.fullmatch(_CHAINED.sub("", electrode))
    stem, number = (match[1], int(match[2])) if match else (electrode, None)
    says_brain = bool(_SAYS_BRAIN.search(label.casefold())) or any(map(is_scalp_site, re.split(r"[\W_]+", label)))
    return _Label(row, label, stem, number, is_scalp_site(electrode), is_scalp_site(reference), says_brain)


def _is_any_channel(label: _Label) -> bool:
    """Whether it is a bare number, or one after a word for any channel."""
    return label.number is not None and bool(_ANY_CHANNEL.fullmatch(label.stem))


def _series(labels: Iterable[_Label]) -> dict[str, list[_Label]]:
    """Channels that differ only in their number."""
    by_stem = defaultdict(list)
    for label in labels:
        if label.number is not None:
            by_stem[label.stem].append(label)
    return {stem: own for stem, own in by_stem.items() if len({item.number for item in own}) >= _LEAST_CONTACTS}


def _on_the_scalp(labels: Sequence[_Label]) -> list[_Label]:
    """The scalp sites, without the rows of a numbered cap and the depth electrodes that share their names."""
    has_midline = sum(label.is_site and label.number is None for label in labels) >= 3
    runs = {
        stem
        for stem, members in _series(labels).items()
        if {item.number for item in members} >= {1, 2, 3, 4}
        and not (has_midline and all(item.is_site for item in members))
    }
    return [label for label in labels if label.is_site and label.stem not in runs]


def _depth_contacts(labels: Sequence[_Label], kinds: dict[int, str]) -> list[int]:
    """Among depth electrodes, a run of contacts is one more, even if its region's initials spell another sensor."""
    # A row of a numbered cap is longer than any shaft.
    shafts = [
        members
        for stem, members in _series(labels).items()
        if not (_is_any_channel(members[0]) or _SPARE_INPUT.fullmatch(stem) or all(item.is_site for item in members))
        and len(members) < 32
    ]
    alike = [members for members in shafts if kinds[members[0].row]]
    possible = [members for members in alike if not _NEVER_A_SHAFT.fullmatch(_SIDE.sub("", members[0].stem))]
    contacts = [item.row for members in possible for item in members]
    others = [label for label in labels if not kinds[label.row]]
    # No eye has four electrodes, and no headset has several rows of sensors for a few sites.
    is_depth = any(kinds[members[0].row] == "EOG" for members in possible) or (
        len(possible) >= 2 and len(contacts) > 4 * len(others)
    )
    return contacts if len(shafts) > len(alike) or is_depth or not others else []


def _axes(labels: Sequence[_Label]) -> list[int]:
    """Channels that differ only in a last x, y and z, or w. Shafts are also called by those letters."""
    by_stem = defaultdict(list)
    shafts = {stem for stem in _series(labels) if len(stem) <= 2}
    for label in labels:
        if label.stem.endswith(("w", "x", "y", "z")) and not label.is_site and label.stem not in shafts:
            by_stem[label.stem[:-1]].append(label)
    axes = [x.row for own in by_stem.values() if {x.stem[-1] for x in own} >= set("xyz") for x in own]
    return axes if len(axes) < len(labels) else []


def _other_units(labels: Sequence[_Label], channels: dict[int, Channel]) -> dict[int, str]:
    """Where the EEG states a voltage, a channel that states something else is no EEG."""
    units = {label.row: channels[label.row].stated_unit.strip() for label in labels}
    voltages = [label for label in labels if unit_scale(units[label.row])]
    if 2 * len(voltages) <= len(labels) and not any(label.is_site or label.says_brain for label in voltages):
        return {}
    stems = {label.stem for label in voltages}
    return {
        label.row: f"in {units[label.row]}, not in volts" if units[label.row] else "without the others' unit"
        for label in labels
        if not (unit_scale(units[label.row]) or label.is_site or label.says_brain)
        and (units[label.row] or label.stem not in stems)
    }


def _spare_inputs(labels: Sequence[_Label]) -> dict[int, str]:
    """What amplifiers call the inputs beside their cap. Alone, or as the greater part, such inputs carry the EEG."""
    sizes = Counter(label.stem for label in labels)
    spare = [
        x for x in labels if _SPARE_INPUT.fullmatch(x.stem) or (_SPARE_ALONE.fullmatch(x.stem) and sizes[x.stem] < 3)
    ]
    others = [label for label in labels if label not in spare]
    if len(others) < min(len(spare), _LEAST_FOR_A_CAP):
        spare = [label for label in spare if not label.stem.startswith("ex")]
    reasons = dict.fromkeys((label.row for label in spare if len(spare) < len(labels)), "spare input of the amplifier")
    # Sleep studies call the eyes E1 and E2.
    eyes = [label for label in others if label.stem == "e"]
    if {label.number for label in eyes} == {1, 2} and any(label.is_site for label in others):
        reasons |= dict.fromkeys((label.row for label in eyes), "EOG channel")
    return reasons


def _other_derivations(labels: Sequence[_Label]) -> list[int]:
    """Differences of two sites, among channels that share one reference."""
    sites = _on_the_scalp(labels)
    if shared := shared_reference([label.text for label in sites]):
        return [x.row for x in sites if x.is_pair and derivation(x.text)[1].casefold() != shared.casefold()]
    pairs = [label.row for label in sites if label.is_pair]
    if len(sites) - len(pairs) >= max(_LEAST_FOR_A_CAP, 3 * len(pairs)):
        return pairs
    # Against one ear or the other, the cap is referential, and the two ears' difference is not part of it.
    if len(sites) > _LEAST_FOR_A_CAP and not is_bipolar([label.text for label in sites]):
        return [label.row for label in sites if label.is_pair and label.stem in ("a", "m")]
    return []


def _unlike(labels: Sequence[_Label]) -> list[int]:
    """Beside a cap or numbered electrodes: labels that belong to no row, and a row with a name for any input."""
    series = _series(labels)
    # Among shafts that are called by letters, X is one more.
    is_lettered = sum(len(stem) == 1 and not all(x.is_site for x in own) for stem, own in series.items()) > 2
    rows = {stem for stem in series if is_lettered or not _ANY_INPUT.fullmatch(stem)}
    unlike = [x.row for x in labels if not (x.is_site or x.says_brain or x.stem in rows)]
    return unlike if len(labels) - len(unlike) >= _LEAST_FOR_A_CAP else []


def _strangers(labels: Sequence[_Label], is_polygraph: bool) -> Collection[int]:
    """Channels whose labels are of another kind than those of the EEG."""
    sites, series = _on_the_scalp(labels), _series(labels)
    # Other systems than 10-20 also number their rows outwards from a z on the midline.
    rows = {
        stem
        for label in labels
        if label.stem.endswith("z") and label.stem[:-1] in series
        for stem in (label.stem, label.stem[:-1])
    }
    others = [label for label in labels if not (label.is_site or label.stem in rows)]
    if len(sites) >= _LEAST_FOR_A_CAP and 2 * len(sites) > len(labels):
        return [label.row for label in others]
    alone = [x for x in others if not (x.says_brain or x.stem in series or _is_any_channel(x))]
    if is_polygraph and any(label.is_site or label.says_brain for label in labels):
        return [label.row for label in alone]
    numbered = sum(map(len, series.values()))
    if (len(sites) >= 2 and 2 * len(sites) > len(labels)) or (numbered >= _LEAST_FOR_A_CAP and numbered > len(alone)):
        return [label.row for label in alone if label.number is None]
    return []

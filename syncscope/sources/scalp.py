"""Regions of the scalp, read from 10-05 names."""

import re
from collections.abc import Sequence

from syncscope.core.labels import electrode_name, electrode_names
from syncscope.stream.chunks import Channel

_ROWS = {
    "frontal": r"fp|afp?|aff|f|ffc|fft",
    "central": r"fc|fcc|c|ccp|cp",
    "temporal": r"ft|ftt|t|ttp|tp",
    "parietal": r"cpp|tpp|p|ppo",
    "occipital": r"po|poo|o|oi|i",
}
_NAME = re.compile(r"([a-z]+?)(z|[1-9]|10)h?")
# Letter-and-number caps, such as BioSemi's, share A1, C3 and F4 with the 10-20 system, but no such name as these.
_NUMBERED_CAP = re.compile(r"a([3-9]|\d\d)|[bdegh]\d+|[cf](1[1-9]|[23]\d)")


def is_numbered_cap(labels: Sequence[str]) -> bool:
    return sum(bool(_NUMBERED_CAP.fullmatch(electrode_name(label))) for label in labels) >= 2


def scalp_regions(channels: Sequence[Channel]) -> dict[str, tuple[int, ...]]:
    """`lh`, `rh` and `midline`; each row of the cap; each row on each side, such as `frontal-lh`; and each person."""
    regions: dict[str, list[int]] = {}
    electrodes = electrode_names([channel.label for channel in channels])
    numbered = is_numbered_cap(electrodes)
    for index, channel in enumerate(channels):
        match = None if numbered else _NAME.fullmatch(electrodes[index])
        row = match and next((row for row, letters in _ROWS.items() if re.fullmatch(letters, match[1])), None)
        names = []
        if match and row:
            side = "midline" if match[2] == "z" else ("rh", "lh")[int(match[2]) % 2]
            names = [side, row, f"{row}-{side}"]
        for region in [channel.person, *(f"{channel.person}:{name}" for name in names)] if channel.person else names:
            regions.setdefault(region, []).append(index)
    return {region: tuple(members) for region, members in regions.items()}

"""Names as figures show them."""

import re
import textwrap
from collections import Counter
from collections.abc import Sequence

from matplotlib.axes import Axes

from syncscope.core.labels import electrode_name

_ELECTRODE = re.compile(r"(?<![a-z0-9])((?!a\d)[acfinopt]{1,3})(z|\d{1,2}h?)(?![a-z0-9])", re.IGNORECASE)


def clean_names(labels: Sequence[str]) -> list[str]:
    """`Fc5.` as `FC5` and `EEG FP1-REF` as `Fp1`, unless two would then be alike."""
    cleaned = [_clean(label) for label in labels]
    counts = Counter(cleaned)
    return [name if counts[name] == 1 else label for name, label in zip(cleaned, labels, strict=True)]


def _clean(label: str) -> str:
    person, colon, own = label.rpartition(":")
    for match in _ELECTRODE.finditer(own):
        if electrode_name(match[0]) == electrode_name(own):
            return person + colon + match[1].upper().replace("FP", "Fp") + match[2].lower()
    return label


def short(text: str, most: int) -> str:
    """On one line, and cut in the middle, since a name's end often tells it from its neighbours."""
    text = "".join(letter if letter.isprintable() else " " for letter in str(text))
    return text if len(text) <= most else f"{text[: most - 5]}…{text[-4:]}"


def wrapped(text: str, width: int) -> str:
    return "\n".join(part for line in text.split("\n") for part in textwrap.wrap(short(line, 3 * width), width))


def set_title(axes: Axes, title: str, width: int = 40) -> None:
    axes.set_title(wrapped(title, width), parse_math=False)

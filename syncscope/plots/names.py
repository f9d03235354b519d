"""Names as figures show them."""

import textwrap
from collections import Counter
from collections.abc import Sequence

from matplotlib.axes import Axes

from syncscope.core.labels import derivation, is_scalp_site, shared_reference


def clean_names(labels: Sequence[str]) -> list[str]:
    """`Fc5.` as `FC5` and `EEG FP1-REF` as `Fp1`, without a reference that all share, unless two would be alike."""
    shared = shared_reference([label.rpartition(":")[2] for label in labels])
    cleaned = [_clean(label, shared) for label in labels]
    counts = Counter(cleaned)
    return [name if counts[name] == 1 else label for name, label in zip(cleaned, labels, strict=True)]


def _clean(label: str, shared: str) -> str:
    person, colon, own = label.rpartition(":")
    electrode, reference = derivation(own)
    if not is_scalp_site(electrode):
        return label
    sites = [electrode] if reference.casefold() in ("", shared.casefold()) else [electrode, reference]
    return person + colon + "-".join(_spelt(site) if is_scalp_site(site) else site for site in sites)


def _spelt(site: str) -> str:
    return site.upper().replace("FP", "Fp").replace("Z", "z").replace("H", "h")


def short(text: str, most: int) -> str:
    """On one line, and cut in the middle, since a name's end often tells it from its neighbours."""
    text = "".join(letter if letter.isprintable() else " " for letter in str(text))
    return text if len(text) <= most else f"{text[: most - 5]}…{text[-4:]}"


def wrapped(text: str, width: int) -> str:
    return "\n".join(part for line in text.split("\n") for part in textwrap.wrap(short(line, 3 * width), width))


def set_title(axes: Axes, title: str, width: int = 40) -> None:
    axes.set_title(wrapped(title, width), parse_math=False)

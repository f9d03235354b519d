"""Channel names as figures and sentences show them."""

from collections import Counter
from collections.abc import Sequence

from syncscope.core.labels import derivation, is_scalp_site, shared_reference


def clean_names(labels: Sequence[str]) -> list[str]:
    """`Fc5.` as `FC5` and `EEG FP1-REF` as `Fp1`, without a reference that all share, unless two would be alike."""
    shared = shared_reference([label.rpartition(":")[2] for label in labels])
    cleaned = [_clean(label, shared) for label in labels]
    if sum(is_scalp_site(derivation(label)[0]) for label in labels) <= max(1, 0.8 * len(labels)):
        # Outside a cap, a bare name in small letters is the user's own, although `n1` could be a site.
        cleaned = [label if label == name.lower() else name for name, label in zip(cleaned, labels, strict=True)]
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

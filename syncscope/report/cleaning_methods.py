"""What a methods paragraph says of the Laplacian and of the removal of blinks."""

import re
from collections.abc import Sequence

from syncscope.core.layout import Layout

LAPLACIAN = (
    "EEG was transformed to current source density by a spherical-spline surface Laplacian of the valid channels "
    "(Perrin and others, 1989; stiffness 4, smoothing 1e-5, 50 Legendre terms)."
)
_FOUND = re.compile(r"Blinks are taken out\. The calibration had (.+), where their pattern is largest\.")


def of_blinks(notices: Sequence[str], layout: Layout | None) -> str:
    """Trials have no layout, so there it is read from the notices."""
    if layout is not None and layout.blinks:
        found = [blinks.amount for blinks in layout.blinks]
    else:
        found = list(dict.fromkeys(match[1] for text in notices if (match := _FOUND.search(text))))
    if not found:
        if layout is None and not any(text.startswith(("No blinks", "Blinks", "The frontal")) for text in notices):
            return "Blinks were removed by a minimum-variance spatial filter wherever the calibration held enough."
        return "No pattern of blinks was found, so blinks were not removed."
    return (
        "Blinks were found at the frontal channels, and their average pattern was removed by a fixed "
        f"minimum-variance spatial filter ({'; '.join(found) if len(found) <= 2 else 'one for each person'})."
    )

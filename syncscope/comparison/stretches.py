"""From `START:END`, `NAME` or `FIRST:LAST` to stretches of one recording."""

import math
import re
import unicodedata
from collections.abc import Sequence

from syncscope.core.blocks import Block
from syncscope.core.errors import InputError, suggest
from syncscope.core.events import Marker
from syncscope.core.phrases import first_few
from syncscope.pipeline.blocks import Stretch

_SAME_SECONDS = 0.02
_LEAST_SPAN_SECONDS = 1.0
"""A shorter annotation gives the length of its cue or its trigger pulse, not of a condition."""
_OF_THE_RECORDING = re.compile(r"bad|edge|boundary|new segment", re.IGNORECASE)


def span_of(selection: str) -> Stretch | None:
    """None unless it is in seconds. Either end may be left out."""
    first, colon, last = selection.partition(":")
    try:
        span = float(first.replace(",", ".") or 0), float(last.replace(",", ".") or math.inf)
    except ValueError:
        return None
    return span if colon or not selection else None


def stretches_of(
    selection: str,
    name: str,
    seconds: float,
    markers: Sequence[Marker],
    spans: Sequence[tuple[str, Stretch]],
    notices: list[str],
    blocks: Sequence[Block] = (),
) -> list[Stretch]:
    """`spans` are the annotations that have a length. Any other marker lasts until the next of another name.

    The timed `blocks` of a run go before markers of the same name, and their pauses are left out.
    """
    timed = dict.fromkeys(block.name for block in blocks)
    texts = list(timed | dict.fromkeys(marker.text for marker in markers))
    if selection not in texts and (span := span_of(selection)):
        if not 0 <= span[0] < min(span[1], seconds):
            raise InputError(
                f"{name}@{selection} is empty: the recording runs from 0 to {seconds:.1f} s.",
                "Write START:END in seconds, such as @10:70.",
            )
        return [(span[0], min(span[1], seconds))]
    opening = _named(selection, texts)
    if opening & timed.keys():
        own = [ends for block in blocks if block.name in opening for ends in block.stretches if ends[0] < seconds]
        # A list may name markers too.
        others = [text for text in opening - timed.keys() if not _named(text, list(timed))]
        own += [ends for text in others for ends in stretches_of(text, name, seconds, markers, spans, notices)]
        return merged([(start, min(stop, seconds)) for start, stop in own])
    if opening:
        if own := [span for text, span in spans if text in opening and span[1] - span[0] >= _LEAST_SPAN_SECONDS]:
            starts = (marker.time for marker in markers if marker.text in opening)
            if all(any(start - _SAME_SECONDS <= time <= stop for start, stop in own) for time in starts):
                return merged([(start, min(stop, seconds)) for start, stop in own])
        closing = {text for text in texts if text not in opening and not _OF_THE_RECORDING.match(text)}
        if len(closing) > 1:
            notices.append(
                f"Each stretch of {selection} ends at the next marker, which can be {first_few(sorted(closing), 6)}. "
                f"To go on until one of them alone, write @{selection}:NAME."
            )
        return _between(markers, opening, closing, seconds)
    for cut in (place for place, letter in enumerate(selection) if letter == ":"):
        if (opening := _named(selection[:cut], texts)) and (closing := _named(selection[cut + 1 :], texts)):
            begun = [Marker(block.start, math.nan, block.name) for block in blocks]
            return _without_pauses(_between([*markers, *begun], opening, closing, seconds), blocks)
    raise InputError(
        f"{name} has no marker or block called {selection!r}.",
        f"{suggest(selection, texts)} Or write @START:END in seconds." if texts else "Write @START:END in seconds.",
    )


def merged(stretches: Sequence[Stretch]) -> list[Stretch]:
    """In order, with those that overlap or touch joined."""
    joined: list[Stretch] = []
    for start, stop in sorted(stretches):
        if joined and start <= joined[-1][1] + 1e-9:
            joined[-1] = joined[-1][0], max(stop, joined[-1][1])
        else:
            joined.append((start, stop))
    return joined


def overlap(first: Sequence[Stretch], second: Sequence[Stretch]) -> float:
    """The longest that they share, in seconds, beyond what rounding explains."""
    shared = max((min(a[1], b[1]) - max(a[0], b[0]) for a in first for b in second), default=0.0)
    return shared if shared > _SAME_SECONDS else 0.0


def _named(wanted: str, texts: Sequence[str]) -> set[str]:
    """Under the strictest reading that matches any. A comma list names several."""

    def loose(text: str) -> str:
        return "".join(unicodedata.normalize("NFC", text).casefold().split())

    for reading in (str, loose, lambda text: loose(text).rpartition("/")[2]):
        if found := {text for text in texts if reading(text) in (wanted, loose(wanted))}:
            return {wanted} if wanted in found else found
    each = [_named(name, texts) for name in wanted.split(",")] if "," in wanted else []
    return set().union(*each) if all(each) else set()


def _without_pauses(stretches: list[Stretch], blocks: Sequence[Block]) -> list[Stretch]:
    for first, last in (pause for block in blocks for pause in block.pauses):
        pieces = (ends for start, stop in stretches for ends in ((start, min(stop, first)), (max(start, last), stop)))
        stretches = [(start, stop) for start, stop in pieces if start < stop]
    return stretches


def _between(markers: Sequence[Marker], opening: set[str], closing: set[str], seconds: float) -> list[Stretch]:
    ends = [marker.time for marker in markers if marker.text in closing]
    starts = [max(marker.time, 0.0) for marker in markers if marker.text in opening and marker.time < seconds]
    # A marker at the same moment, such as the end of the block before, closes nothing.
    return merged([(start, min([seconds, *(end for end in ends if end > start + _SAME_SECONDS)])) for start in starts])

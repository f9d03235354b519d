"""What is wrong with each channel, and what to try."""

from syncscope.core.events import Quality
from syncscope.display.check.signals import Grade, Signals

_REASONS = {
    "missing": "Its samples are not arriving. Check the link to the amplifier.",
    "flat": "Its signal does not change, or hardly. Check the lead, and whether it is the reference.",
    "bridged": "A few samples were lost and filled in. It stays in use.",
    "gap": "The timestamps show that samples were lost.",
    "wrong rate": "Samples come at another rate than the stated one. --sfreq gives the true one.",
    "railed": "It is at the end of the amplifier's range. Check its contact.",
    "counter": "It counts up like a sample number, so it is not EEG.",
    "noisy": "It is far larger than the others, as a loose electrode is. Check its contact.",
    "excluded": "Left out by you. A click takes it back in.",
    "artifact": "It is far larger than usual just now, as in a blink or a movement.",
    "implausible": "Its size is unlike EEG. Check its contact, and the unit.",
    "line noise": "Most of its power is mains. Check its contact, the ground and nearby cables.",
    "annotated": "The recording marks this stretch as bad.",
    "muscle": "It has much fast activity, as from a tense jaw, neck or forehead.",
    "no data": "No samples are coming.",
}


def reason_lines(signals: Signals) -> list[str]:
    """A line for each fault with its channels, the unusable first, and then one for the good channels."""
    names, unusable = signals.cap.names, Quality.unusable().words.split(", ")
    by_word: dict[str, list[str]] = {}
    for channel, name in enumerate(names):
        for word in signals.words(channel).split(", "):
            by_word.setdefault(word, []).append(name)
    lines = []
    for word in sorted(by_word, key=lambda word: (word == "good", word not in unusable, word)):
        own = by_word[word]
        listed = f"all {len(own)} channels" if len(own) == len(names) > 1 else ", ".join(own)
        lines.append(f"{word.capitalize()}: {listed}. {_REASONS.get(word, '')}".strip())
    return lines


def channel_line(signals: Signals, channel: int) -> str:
    words = signals.words(channel)
    reasons = [_REASONS[word] for word in words.split(", ") if word in _REASONS]
    hint = ["A click or X excludes it."] * (signals.samples is not None and signals.grades[channel] != Grade.EXCLUDED)
    return " ".join([f"{signals.cap.names[channel]}: {words}.", *reasons, *hint])

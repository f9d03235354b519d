"""How much an analysis may ask for. The limits lie well above real use, and guard against a slip of the hand."""

from syncscope.core.errors import InputError

MOST_CHANNELS = 2048
HIGHEST_RATE = 100_000.0
MOST_BYTES = 8e9


def check_rate(sfreq: float) -> None:
    if not 0 < sfreq < float("inf"):
        raise InputError(f"a sampling rate of {sfreq} Hz cannot work.", "Give the true rate with --sfreq.")


def check_input(n_channels: int, sfreq: float) -> None:
    check_rate(sfreq)
    if n_channels > MOST_CHANNELS or sfreq > HIGHEST_RATE:
        memory = n_channels * sfreq * 4 * 5 + n_channels**2 * 8 * 60
        raise InputError(
            f"{n_channels} channels at {sfreq:g} Hz would take {size_text(memory)} or more, and the limits are "
            f"{MOST_CHANNELS} channels and {HIGHEST_RATE:g} Hz.",
            "Choose fewer with --channels, or correct the rate with --sfreq.",
        )


def check_memory(what: str, n_bytes: float, remedy: str) -> None:
    if n_bytes > MOST_BYTES:
        raise InputError(
            f"{what} would take {size_text(n_bytes)} of memory, and the limit is {size_text(MOST_BYTES)}.", remedy
        )


def size_text(n_bytes: float) -> str:
    return f"{n_bytes / 1e9:,.1f} GB" if n_bytes >= 1e8 else f"{n_bytes / 1e6:.0f} MB"

"""How much a run may ask for. The limits lie well above real use, and guard against a slip of the hand."""

from collections.abc import Sequence

from syncscope.core.errors import InputError
from syncscope.core.measures import MEASURES
from syncscope.pipeline.plan import Plan
from syncscope.settings.model import Settings
from syncscope.thresholds.sequential import pool_size
from syncscope.thresholds.shift import history_span

MOST_CHANNELS = 2048
HIGHEST_RATE = 100_000.0
LONGEST_WINDOW = 3600.0
MOST_EDGES = 50_000_000
MOST_BYTES = 8e9
_BYTES_A_CELL = {"modulation": 72 * 3, "information": 256, "orthogonal": 56, "power": 0}


def check_input(n_channels: int, sfreq: float) -> None:
    if not 0 < sfreq < float("inf"):
        raise InputError(f"a sampling rate of {sfreq} Hz cannot work.", "Give the true rate with --sfreq.")
    if n_channels > MOST_CHANNELS or sfreq > HIGHEST_RATE:
        memory = n_channels * sfreq * 4 * 5 + n_channels**2 * 8 * 60
        raise InputError(
            f"{n_channels} channels at {sfreq:g} Hz would take {_size(memory)} or more, and the limits are "
            f"{MOST_CHANNELS} channels and {HIGHEST_RATE:g} Hz.",
            "Choose fewer with --channels, or correct the rate with --sfreq.",
        )


def check_size(settings: Settings, plans: Sequence[Plan], n_channels: int, n_nodes: int, n_rows: int) -> None:
    sfreq = plans[0].filters[0].sfreq
    longest_filter = max(plan.filters[0].n_taps for plan in plans)
    memory = (longest_filter + settings.hop * sfreq) * max(n_channels, 32) * 4 * 8
    edges = 0
    for plan in plans:
        cells = n_rows * (1 if plan.kernel == "power" else n_nodes)
        size = cells // (1 if MEASURES[plan.measures[0]].symmetry in ("directed", "node") else 2) * len(plan.measures)
        drawn = settings.null in ("shift", "mixing") and plan.kernel != "power"
        samples = 6 * plan.length + history_span(settings, plan.length, plan.rate) if drawn else 3 * plan.length
        memory += samples * 16 * max(n_nodes, 8) + cells * _BYTES_A_CELL.get(plan.kernel, 12) * (1 + drawn)
        memory += size * 4 * (pool_size(settings) + 10 if drawn else 2)
        if isinstance(settings.calibration, float):
            memory += settings.calibration * plan.rate * 16 * len(plan.filters) * n_channels
        edges += size
    longest = max(max(plan.seconds for plan in plans), settings.hop)
    if memory > MOST_BYTES or edges > MOST_EDGES or longest > LONGEST_WINDOW:
        raise InputError(
            f"these settings would take about {_size(memory)} of memory, for {edges:,} edges a frame and windows of "
            f"up to {longest:g} s. The limits are {_size(MOST_BYTES)}, {MOST_EDGES:,} edges and {LONGEST_WINDOW:g} s.",
            "Shorten --window, --history or --calibration, widen narrow bands, or use fewer bands or --seeds.",
        )


def check_result(n_bytes: float) -> None:
    if n_bytes > MOST_BYTES:
        raise InputError(
            f"the result would take {_size(n_bytes)} of memory, and the limit is {_size(MOST_BYTES)}.",
            "Use a longer --hop, a shorter stretch from --tmin to --tmax, or fewer bands, measures or nodes.",
        )


def _size(n_bytes: float) -> str:
    return f"{n_bytes / 1e9:,.1f} GB" if n_bytes >= 1e8 else f"{n_bytes / 1e6:.0f} MB"

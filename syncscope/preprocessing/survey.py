"""One pass over a recording, to say what it holds."""

from collections import Counter
from typing import Any

import numpy as np

from syncscope.core.events import Quality
from syncscope.pipeline.limits import check_input
from syncscope.preprocessing.amplitude import IMPLAUSIBLE_NOTICE
from syncscope.preprocessing.channels import select_channels
from syncscope.preprocessing.filters import BandFilter
from syncscope.preprocessing.preprocessor import FrontEnd
from syncscope.settings.model import Settings
from syncscope.sources.electrodes import electrode_positions
from syncscope.stream.input import Input
from syncscope.stream.markers import MarkerPlacer

_LASTING_SHARE = 0.2


def survey(source: Input, settings: Settings) -> dict[str, Any]:
    """`faults` names each channel that is flagged for a fifth of the time or more."""
    while source.header is None:
        source.read()
    header = source.header
    sfreq, selection = settings.sfreq or header.sfreq, select_channels(header.channels, settings)
    check_input(len(selection.channels), sfreq)
    placer = MarkerPlacer(sfreq, selection.triggers, lsl_clock=False)
    hop = max(1, round(0.1 * sfreq))
    front_end = FrontEnd(
        (BandFilter((sfreq / 8, sfreq / 4), sfreq, 3, hop),), [item.kind for item in selection.channels], hop, settings
    )
    bits = np.array([flag.value for flag in Quality], np.uint16)
    flagged = np.zeros((len(selection.channels), len(bits)), int)
    markers: Counter[str] = Counter()
    n_samples, rates = 0, []
    while not source.finished:
        if (chunk := source.read()) is not None:
            n_samples += len(chunk.stamps)
            markers.update(marker.text for marker in placer.push(chunk))
            for done in front_end.push(chunk.data[selection.picks] * selection.scales[:, None], chunk.stamps):
                flagged += done.quality[:, None] & bits > 0
                rates += [front_end.clock.measured_rate] if done.quality[0] & Quality.WRONG_RATE else []
    markers.update(marker.text for marker in placer.finish())
    lasting = [Quality(int(bits[row > _LASTING_SHARE * n_samples / hop].sum())) for row in flagged]
    notices = [*header.notices, *selection.notices]
    if len(rates) > _LASTING_SHARE * n_samples / hop:
        notices.append(
            f"The stamps give about {np.median(rates):.0f} Hz, not {sfreq:g} Hz. Give the true rate with --sfreq."
        )
    if 2 * sum(Quality.IMPLAUSIBLE in flags for flags in lasting) > len(lasting):
        notices.append(IMPLAUSIBLE_NOTICE)
    return {
        "sfreq": sfreq,
        "n_samples": n_samples,
        "channels": [channel.name for channel in selection.brain],
        "left_out": selection.left_out,
        "n_markers": markers.total(),
        "markers": dict(markers.most_common()),
        "faults": {name: flags.words for name, flags in zip(selection.names, lasting, strict=True) if flags},
        "n_gaps": int(flagged[0, list(Quality).index(Quality.GAP)]),
        "n_positions": int(np.isfinite(electrode_positions(selection.brain, settings.montage)[:, 0]).sum()),
        "notices": notices,
    }

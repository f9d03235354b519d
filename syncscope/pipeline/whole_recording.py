"""The networks of a whole recording, tested once at its end."""

import math

from syncscope.core.errors import InputError
from syncscope.core.limits import check_memory
from syncscope.core.network import Network
from syncscope.pipeline.network_plan import NetworkPlan
from syncscope.pipeline.networks import Networks
from syncscope.pipeline.plan import make_plans
from syncscope.preprocessing.preprocessor import Preprocessor
from syncscope.settings import Settings
from syncscope.stream.input import Input


def whole_networks(source: Input, settings: Settings) -> dict[str, Network]:
    header = source.wait_for_header()
    sfreq = settings.sfreq or header.sfreq
    settings = settings.changed(horizon="all").resolved(sfreq)
    plan = NetworkPlan(settings, make_plans(settings, sfreq, header.name), sfreq, header.name)
    preprocessor = Preprocessor(settings, header, tuple(plan.filters.values()), settings.hop)
    sizes = len(preprocessor.selection.channels), len(preprocessor.nodes.names)
    plan.check_size(*sizes)
    if math.isfinite(seconds := min(source.n_samples / sfreq, settings.duration or math.inf)):
        remedy = "Give a shorter --duration, or fewer bands or nodes."
        check_memory(f"the networks of all {seconds:.0f} s of {header.name}", plan.memory(*sizes, seconds), remedy)
    networks, time = Networks(settings, plan, preprocessor), 0.0
    preprocessor.calibrate(settings.hop)
    for hop in (hop for chunk in source.chunks() for hop in preprocessor.push_chunk(chunk)):
        if hop.end > (settings.duration or math.inf) * sfreq + 0.5:
            break
        networks.add(hop)
        time = (hop.end - 1) / sfreq
    if preprocessor.front_end.waiting or not preprocessor.cleaning.ready:
        raise InputError(
            f"{header.name} ended before its calibration or the search for its skew was done.",
            "Give a shorter --calibration, the delays themselves as --skew, or a longer recording.",
        )
    preprocessor.finish()
    found = {}
    for band in plan.filters:
        if not isinstance(outcome := networks.renew(band, time), Network):
            raise InputError(f"{header.name} has no network in {band}: {outcome.reason}.", "Give a longer recording.")
        found[band] = outcome
    return found

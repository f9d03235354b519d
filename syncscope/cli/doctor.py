"""What `doctor` tries."""

import asyncio
import math
import os
import tempfile
from pathlib import Path
from typing import Literal, NamedTuple

from syncscope.core.errors import RunError
from syncscope.core.jit import cache_place
from syncscope.core.simd import multiply
from syncscope.display.probe import window_obstacle
from syncscope.outputs.address import BrokerAddress
from syncscope.outputs.mqtt_client import FAILURES, explain, round_trip
from syncscope.sources.cache import cache_folder
from syncscope.stream.lsl import load_pylsl

_LARGE_PACKET_BYTES = 1e6


class Check(NamedTuple):
    name: str
    verdict: Literal["ok", "limited", "FAILED"]
    finding: str


def run_checks(broker: BrokerAddress | None) -> list[Check]:
    obstacle = window_obstacle()
    return [
        _liblsl(),
        Check("Qt", "limited", f"{obstacle}. --headless works without it.")
        if obstacle
        else Check("Qt", "ok", "a window can open"),
        Check("numba cache", "ok", place)
        if (place := cache_place(multiply))
        else Check("numba cache", "limited", "no folder is writable, so every start compiles. Set NUMBA_CACHE_DIR."),
        _head_cache(),
        *([_broker(broker)] if broker and not broker.embedded else []),
    ]


def _liblsl() -> Check:
    try:
        version = load_pylsl().library_version()
    except RunError as error:
        return Check("liblsl", "FAILED", f"{error.cause} {error.remedy}")
    config = os.environ.get("LSLAPICFG")
    if config and not Path(config).is_file():
        return Check(
            "liblsl", "FAILED", f"LSLAPICFG names {config}, which does not exist, so it is ignored. Correct it."
        )
    return Check(
        "liblsl", "ok", f"version {version // 100}.{version % 100}" + (f", configured by {config}" if config else "")
    )


def _head_cache() -> Check:
    try:
        cache_folder().mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=cache_folder()).close()
    except OSError as error:
        return Check(
            "head cache",
            "limited",
            f"{cache_folder()}: {error.strerror}, so --source starts slowly. Set SYNCSCOPE_CACHE.",
        )
    return Check("head cache", "ok", str(cache_folder()))


def _broker(address: BrokerAddress) -> Check:
    try:
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            trip = runner.run(round_trip(address))
    except FAILURES as error:
        trouble = explain(error, was_connected=False)
        remedy = " Check that it runs and listens there, or use --mqtt embedded." * trouble.startswith("is ")
        return Check("broker", "FAILED", f"{address} {trouble}.{remedy}")
    acl = f"Its ACL must let this user read and write {address.prefix}/#."
    if not (trip.taken or trip.returned):
        return Check("broker", "FAILED", f"{address} accepts the connection, but a test message was lost. {acl}")
    if not trip.returned:
        return Check("broker", "limited", f"{address} takes a test message, but does not give it back. {acl}")
    if math.isfinite(trip.packet_limit):
        return Check(
            "broker",
            "limited" if trip.packet_limit < _LARGE_PACKET_BYTES else "ok",
            f"{address} gave a test message back, and takes at most {trip.packet_limit:.0f} bytes in one."
            " A matrix needs about 12 for each edge; max_packet_size sets the limit.",
        )
    return Check("broker", "ok", f"{address} accepts the connection, and gave a test message back")

"""What the benchmarks share."""

import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import syncscope

LOOPBACK = Path(syncscope.__file__).parent / "stream" / "loopback.cfg"
COMMAND = [sys.executable, "-m", "syncscope"]
IMAGES = Path(__file__).parents[1] / "docs" / "images"
os.environ.setdefault("LSLAPICFG", str(LOOPBACK))


def print_table(headings, rows):
    """As Markdown, ready for the docs."""
    for row in (headings, ["---"] * len(headings), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)


def median_seconds(work, repeats):
    work()
    spans = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        spans.append(time.perf_counter() - started)
    return float(np.median(spans))


def megabytes(field="VmHWM", process="self"):
    """Peak memory, or with `VmRSS` the present one. Linux only."""
    return int(re.search(rf"{field}:\s*(\d+)", Path(f"/proc/{process}/status").read_text())[1]) / 1024


def cap_outlet(name, sfreq):
    """64 channels in microvolts."""
    import pylsl

    from syncscope.sources.electrodes import read_montage

    info = pylsl.StreamInfo(name, "EEG", 64, sfreq, "float32", name)
    info.set_channel_labels(list(read_montage("biosemi64")))
    info.set_channel_units("microvolts")
    return pylsl.StreamOutlet(info)


class Broker:
    """Mosquitto on a free port of this machine."""

    def __init__(self):
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.url = f"mqtt://127.0.0.1:{self.port}"

    def __enter__(self):
        with tempfile.NamedTemporaryFile("w") as config:
            config.write(f"listener {self.port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\n")
            config.flush()
            program = shutil.which("mosquitto", path=os.environ["PATH"] + ":/usr/sbin")
            self._process = subprocess.Popen([program, "-c", config.name], stderr=subprocess.DEVNULL)
            time.sleep(0.5)
        return self

    def __exit__(self, *exception):
        self._process.kill()
        self._process.wait()

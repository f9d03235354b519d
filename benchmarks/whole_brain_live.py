"""306 channels at 600 Hz over LSL to 400 parcels and 38 wavelets, with their networks, the window and MQTT.

The sender, the broker and a subscriber to every topic share the machine with the monitor. Linux only.
Needs Mosquitto, and a screen or Xvfb. Further options, such as `--horizon off`, go to the monitor.
"""

import argparse
import contextlib
import json
import os
import re
import subprocess
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from unittest import mock

import nibabel
import numpy as np
import paho.mqtt.client as mqtt
import pylsl
from common import COMMAND, Broker, megabytes, print_table
from scipy import signal

from syncscope.sources.electrodes import read_montage

SFREQ, CHUNK, N_CHANNELS = 600, 12, 306
ANALYSIS = "--morlet 3-120:38 --measure plv,iplv --null off --horizon 60 --source eloreta"


def amplifier():
    """An outlet, and its chunks: noise, common sources, and alpha under C3 that leads alpha under P4 by 25 ms."""
    montage = read_montage("standard_1005")
    names = list(montage)[:N_CHANNELS]
    info = pylsl.StreamInfo(name := f"whole-brain-{os.getpid()}", "EEG", N_CHANNELS, SFREQ, "float32", name)
    info.set_channel_labels(names)
    info.set_channel_units("microvolts")
    places, random = np.array([montage[name] for name in names]), np.random.default_rng(0)
    centres = [montage["C3"], montage["P4"], *random.choice(places, 30)]
    patterns = np.array([1 / (1 + np.sum((places - centre) ** 2, axis=1) / 0.04**2) for centre in centres])

    def chunks(seconds):
        noise = random.normal(size=round(seconds * SFREQ) + CHUNK + 15)
        alpha = 10 * signal.sosfilt(signal.butter(2, (8, 13), "bandpass", fs=SFREQ, output="sos"), noise)
        for start in range(0, round(seconds * SFREQ), CHUNK):
            sources = np.c_[alpha[start + 15 :][:CHUNK], alpha[start:][:CHUNK], random.normal(size=(CHUNK, 30))]
            yield (8 * sources @ patterns + 4 * random.normal(size=(CHUNK, N_CHANNELS))).astype(np.float32)

    return pylsl.StreamOutlet(info), chunks


class Subscriber:
    """Takes every message whole, and reads only the head of the large ones."""

    def __init__(self, port):
        self.meta, self.statuses, self.delays, self.bytes = None, [], [], 0
        self.seqs, self.renewals = defaultdict(list), defaultdict(list)
        self.client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
        self.client.on_message = lambda _, __, message: self._hear(message.topic.partition("/")[2], message.payload)
        self.client.on_connect = lambda client, *_: client.subscribe("syncscope/#")
        self.client.connect_async("127.0.0.1", port)
        self.client.reconnect_delay_set(0.2, 0.2)
        self.client.loop_start()

    def _hear(self, topic, payload):
        self.bytes += len(payload)
        if topic == "meta":
            self.meta = json.loads(payload)
        elif topic == "status":
            self.statuses.append(json.loads(payload))
        elif head := re.search(rb'"seq":(\d+),"time":([^,]+),"lsl_time":([^,]+)', payload[:200]):
            self.seqs[topic].append(int(head[1]))
            if topic.startswith("feature/"):
                self.delays.append(pylsl.local_clock() - float(head[3]))
            elif topic.startswith("network/") and b'"pending":""' in payload[-1000:]:
                self.renewals[topic].append(float(head[2]))


@contextlib.contextmanager
def screen():
    """Without a real one there would be no unsaved session on disk, which is part of the load."""
    if os.environ.get("DISPLAY"):
        yield os.environ["DISPLAY"]
        return
    command = "Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "1280x720x24"
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            yield f":{server.stdout.readline().strip()}"
        finally:
            server.terminate()


def processor_seconds(process):
    fields = Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def send(outlet, chunks):
    start = pylsl.local_clock()
    for index, chunk in enumerate(chunks, 1):
        due = start + index * CHUNK / SFREQ
        time.sleep(max(0, due - pylsl.local_clock()))
        outlet.push_chunk(chunk, due)
        yield


def measure(seconds, broker, embedded, folder, atlas, options):
    """The subscriber, the monitor's processor share and its peak memory."""
    (outlet, chunks), subscriber = amplifier(), Subscriber(broker.port)
    arguments = ["monitor", "--stream", outlet.get_info().name(), *ANALYSIS.split(), "--duration", str(seconds)]
    parcels = [name.decode() for name in nibabel.freesurfer.read_annot(atlas)[2]]
    arguments += ["--atlas", str(atlas), "--feature", f"f=iplv:9.924Hz:{parcels[50]}-lh/{parcels[150]}-lh"]
    arguments += ["--mqtt", f"embedded:{broker.port}" if embedded else broker.url, *options]
    with screen() as display, (folder / "log").open("w") as log:
        own = {"DISPLAY": display, "QT_QPA_PLATFORM": "xcb", "SYNCSCOPE_WINDOW_FILE": os.devnull}
        environment = os.environ | own | {"SYNCSCOPE_UNSAVED": str(folder / "unsaved")}
        with subprocess.Popen(
            [*COMMAND, *arguments], env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log
        ) as monitor:
            try:
                while not outlet.wait_for_consumers(1):
                    assert monitor.poll() is None, (folder / "log").read_text()
                before = processor_seconds(monitor.pid)
                for _ in send(outlet, chunks(seconds)):
                    assert monitor.poll() is None, (folder / "log").read_text()
                share, memory = (processor_seconds(monitor.pid) - before) / seconds, megabytes(process=monitor.pid)
                monitor.wait(180)
            finally:
                monitor.kill()
    subscriber.client.loop_stop()
    return subscriber, share, memory


def received(subscriber, seconds):
    """How many of each kind came, of those that `meta` promises."""
    meta, seqs = subscriber.meta, subscriber.seqs
    n_frames = round(seconds / meta["hop"])
    due = {item["topic"]: range(item["offset"], n_frames, item["every"]) for item in meta["series"]}
    matrices = sum(len({*seqs[topic]} & {*wanted}) for topic, wanted in due.items())
    blocks = {item["topic"]: item["block"] for item in meta["networks"]}
    # A band is renewed once a block from its first verdict on. The last may not have been tested yet.
    renewals = {topic: sorted({*times}) for topic, times in subscriber.renewals.items()}
    expected = sum(max(len(times), 1 + int((seconds - 1.5 - times[0]) / blocks[t])) for t, times in renewals.items())
    return [
        ("features received", f"{len({*seqs['feature/f']})} of {n_frames} frames"),
        ("matrices received", f"{matrices} of {sum(map(len, due.values()))} due"),
        ("network renewals received", f"{sum(map(len, renewals.values()))} of {expected} due"),
        ("bands with a verdict", f"{len(renewals)} of {len(blocks)}"),
        ("received", f"{subscriber.bytes / seconds / 1e6:.0f} MB a second"),
    ]


def spread(values, unit, factor):
    median, high, most = factor * np.percentile([value for value in values if value is not None], [50, 99, 100])
    return f"median {median:.0f}{unit}, 99th percentile {high:.0f}{unit}, most {most:.0f}{unit}"


def main():
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("seconds", type=int, nargs="?", default=300)
    parser.add_argument("--embedded", action="store_true", help="use the embedded broker instead of Mosquitto")
    parser.add_argument("--atlas", type=Path, help="an lh.*.annot with 200 parcels; by default one is made")
    chosen, options = parser.parse_known_args()
    with tempfile.TemporaryDirectory() as name, contextlib.ExitStack() as stack:
        broker, folder = Broker() if chosen.embedded else stack.enter_context(Broker()), Path(name)
        # That module holds its process to one thread, which the monitor must not inherit.
        with mock.patch.dict(os.environ):
            from speed import write_atlas
        atlas = chosen.atlas or write_atlas(folder)
        subscriber, share, memory = measure(chosen.seconds, broker, chosen.embedded, folder, atlas, options)
        kept = sum(path.stat().st_size for path in (folder / "unsaved").rglob("*") if path.is_file())
        warnings = re.findall(r".*(?:keep(?:ing)? up|WARNING|FAILED|error:).*", (folder / "log").read_text())
    statuses = [status for status in subscriber.statuses if status["time"]]
    rows = [
        ("analysed", f"{statuses[-1]['time']:.1f} s of {chosen.seconds} s"),
        ("drops", statuses[-1]["drops"]),
        ("lag", spread((status["lag"] for status in statuses), " ms", 1e3)),
        ("sample to feature at the subscriber", spread(subscriber.delays, " ms", 1e3)),
        ("load", spread((status["load"] for status in statuses), "%", 100)),
        *received(subscriber, chosen.seconds),
        ("the monitor's processor share", f"{share:.2f} of {len(os.sched_getaffinity(0))} cores"),
        ("its peak memory", f"{memory:.0f} MB"),
        ("the unsaved session on disk", f"{kept / 1e6:.0f} MB"),
        ("warnings", " ".join(dict.fromkeys(warnings)) or "none"),
    ]
    print_table(("whole brain, live", "found"), rows)


if __name__ == "__main__":
    main()

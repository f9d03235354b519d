"""From the last sample pushed to LSL to the feature at an MQTT subscriber, beside a bare relay; and start-up times.

Needs Mosquitto. Run it with nothing else running.
"""

import json
import subprocess
import sys
import tempfile
import time

import numpy as np
import paho.mqtt.client as mqtt
import pylsl
from common import COMMAND, Broker, cap_outlet, median_seconds, print_table

SFREQ, HOP, SECONDS = 500, 50, 50


def relay(port):
    """The least that any program must do: pull, and publish each hop's last stamp."""
    client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
    client.connect("127.0.0.1", port)
    client.loop_start()
    inlet, count = pylsl.StreamInlet(pylsl.resolve_byprop("name", "latency")[0]), 0
    while True:
        _, stamps = inlet.pull_chunk(0.05, min_samples=1, as_numpy=True)
        if len(stamps) and (count := count + len(stamps)) % HOP == 0:
            client.publish("syncscope/feature/f", json.dumps({"lsl_time": stamps[-1]}))


def delays(port, command):
    """Milliseconds, once the thresholds are at work."""
    outlet, arrivals, random = cap_outlet("latency", SFREQ), [], np.random.default_rng(0)
    client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
    client.on_message = lambda _, __, message: arrivals.append(
        pylsl.local_clock() - json.loads(message.payload)["lsl_time"]
    )
    client.connect("127.0.0.1", port)
    client.subscribe("syncscope/feature/f")
    client.loop_start()
    data = 10 * (
        random.normal(size=(SECONDS * SFREQ, 64))
        + random.normal(size=(SECONDS * SFREQ, 4)) @ random.normal(size=(4, 64))
    )
    # The feature's pair is lagged, so that its test always takes all 199 draws.
    data[12:, 1] = data[:-12, 0]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        outlet.wait_for_consumers(120)
        start = time.monotonic()
        for index, chunk in enumerate(np.split(data.astype(np.float32), SECONDS * SFREQ // HOP)):
            time.sleep(max(0, start + (index + 1) * HOP / SFREQ - time.monotonic()))
            outlet.push_chunk(chunk, pylsl.local_clock())
        process.terminate()
    client.loop_stop()
    return 1e3 * np.array(arrivals[150:])


def start_up():
    def to_the_open_inlet():
        outlet, started = cap_outlet("start", SFREQ), time.perf_counter()
        with subprocess.Popen(
            [*COMMAND, "monitor", "--headless", "--stream", "start"],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        ) as process:
            while not outlet.have_consumers():
                time.sleep(0.005)
            spans.append(time.perf_counter() - started)
            process.terminate()

    spans = []
    for _ in range(5):
        to_the_open_inlet()
    help_time = median_seconds(
        lambda: subprocess.run([*COMMAND, "monitor", "--help"], capture_output=True, check=True), 5
    )
    head = """
import syncscope, mne, time
names = mne.channels.make_standard_montage("biosemi64").ch_names
pipeline, started = syncscope.Pipeline, time.perf_counter()
pipeline(syncscope.Settings(source="lcmv"), 250, names)
print(time.perf_counter() - started)
"""
    with tempfile.TemporaryDirectory() as folder:
        # As the command line sets them.
        empty = {
            "SYNCSCOPE_CACHE": folder,
            "NUMBA_CACHE_DIR": folder,
            "OPENBLAS_NUM_THREADS": "1",
            "MNE_USE_NUMBA": "false",
        }
        heads = [
            float(subprocess.run([sys.executable, "-c", head], env=empty, capture_output=True, check=True).stdout)
            for _ in range(2)
        ]
    rows = [("`monitor --help`", help_time, 0.5), ("a warm start to the open inlet", np.median(spans), 3)]
    rows += [("the template head, with empty caches", heads[0], 20), ("the template head, cached", heads[1], 2)]
    print_table(("step", "seconds", "target"), [(step, f"{seconds:.2f}", target) for step, seconds, target in rows])


if __name__ == "__main__":
    if sys.argv[1:]:
        relay(int(sys.argv[1]))
    with Broker() as broker:
        monitor = [
            *COMMAND,
            "monitor",
            "--headless",
            "--stream",
            "latency",
            "--feature",
            "f=iplv:alpha:Fp1/AF7",
            "--mqtt",
            broker.url,
        ]
        found = {
            "bare relay": delays(broker.port, [sys.executable, __file__, str(broker.port)]),
            "syncscope": delays(broker.port, monitor),
        }
    print_table(
        ("path", "messages", "median", "99th percentile"),
        [(name, len(ms), *(f"{x:.1f} ms" for x in np.percentile(ms, [50, 99]))) for name, ms in found.items()],
    )
    start_up()

"""Long runs: `hours` (8 at full speed), `live` (20 minutes of faults), `lengths` and `kills` (20). Linux only.

A count may follow the name, as in `python benchmarks/soak.py kills 3`.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import mne
import numpy as np
import pylsl
from common import COMMAND, Broker, cap_outlet, megabytes, print_table

import syncscope
from syncscope.replay.readers import open_recording
from syncscope.storage.xdf_writer import XdfWriter
from syncscope.stream.chunks import Channel, Chunk, Header

QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
NAMES = [f"n{k}" for k in range(64)]


def hours(count=8):
    """The last minute is also given to a new pipeline, which has had no time to drift."""
    settings = syncscope.Settings(measures="plv,iplv,aec", bands="alpha", features="f=iplv:alpha:n0/n1")
    pipeline, random, memory, started = (
        syncscope.Pipeline(settings, 500, NAMES),
        np.random.default_rng(0),
        [],
        time.perf_counter(),
    )
    for minute in range(60 * count):
        data = 1e-5 * random.standard_normal((64, 30_240), np.float32) + 0.05
        last = [pipeline.push(chunk)[-1] for chunk in np.split(data, 60, axis=1)][-1]
        memory += [megabytes("VmRSS")] if minute % 60 == 59 else []
    # 30,240 samples are a whole number of the filter's steps, and 480 of them a whole number of hops.
    fresh = syncscope.Pipeline(settings, 500, NAMES).push(np.c_[data[:, :360], data])[-1]
    drift = max(
        np.nanmax(np.abs(last.values(*series.key) - fresh.values(*series.key))) for series in last.layout.series
    )
    print_table(
        ("data", "took", "memory after 1 h", "at the end", "largest drift"),
        [
            (
                f"{last.time / 3600:.1f} h",
                f"{time.perf_counter() - started:.0f} s",
                f"{memory[0]:.0f} MB",
                f"{memory[-1]:.0f} MB",
                f"{drift:.1g}",
            )
        ],
    )


def send(log):
    """Channel 0 counts the samples, and each count is logged before it is sent."""
    outlet, random = cap_outlet("soak", 250), np.random.default_rng()
    outlet.wait_for_consumers(120)
    count, start = int(Path(log).read_text().split()[-1]), time.monotonic()
    with Path(log).open("a", buffering=1) as file:
        for index in range(10**9):
            time.sleep(max(0, start + index / 25 - time.monotonic()))
            chunk = 10 * random.standard_normal((10, 64), np.float32)
            chunk[:, 0] = count + np.arange(10)
            print(count := count + 10, file=file)
            outlet.push_chunk(chunk, pylsl.local_clock())


def sender(log):
    return subprocess.Popen([sys.executable, __file__, "send", log], **QUIET)


def received(folder):
    return np.concatenate([chunk.data[0] for chunk in open_recording(folder).chunks()]).astype(int)


def wait_for_results(folder, monitor):
    """A first start compiles, for longer than any pause here."""
    while not (folder / "results.h5").exists():
        assert monitor.poll() is None
        time.sleep(0.1)


def live(minutes=20):
    random, broker = np.random.default_rng(0), Broker()
    with tempfile.TemporaryDirectory() as scratch:
        (log := Path(scratch) / "sent").write_text("0\n")
        out, ends, memory = Path(scratch) / "run", [], []
        options = [
            "--headless",
            "--stream",
            "soak",
            "--band",
            "alpha",
            "--exclude",
            "Fp1",
            "--mqtt",
            broker.url,
            "--out",
            out,
        ]
        monitor, deadline = subprocess.Popen([*COMMAND, "monitor", *options], **QUIET), time.monotonic() + 60 * minutes
        while time.monotonic() < deadline:
            amplifier = sender(log)
            with broker:
                wait_for_results(out, monitor)
                time.sleep(random.uniform(15, 35))
            time.sleep(random.uniform(3, 15))
            amplifier.kill()
            amplifier.wait()
            ends.append(int(log.read_text().split()[-1]))
            memory.append(megabytes("VmRSS", monitor.pid))
        time.sleep(1)
        monitor.terminate()
        assert monitor.wait() == 0
        counts, run = received(out), syncscope.load(out)
        lost = np.setdiff1d(np.arange(ends[-1]), counts)
        assert np.all(np.diff(counts) > 0) and len(run.times) == len(counts) // 25
        at_kills = sum(any(0 < end - count <= 10 for end in ends) for count in lost)
        gaps = int(np.count_nonzero(run.quality[:, 0] & syncscope.Quality.GAP))
    print_table(
        (
            "kills of sender and broker",
            "samples sent",
            "recorded",
            "in flight at a kill",
            "lost otherwise",
            "gaps marked",
            "memory at 5 min, at the end",
        ),
        [
            (
                len(ends),
                ends[-1],
                len(counts),
                at_kills,
                len(lost) - at_kills,
                gaps,
                f"{memory[len(memory) // 4]:.0f} MB, {memory[-1]:.0f} MB",
            )
        ],
    )


def kills(count=20):
    random, behind = np.random.default_rng(0), []
    for _ in range(count):
        with tempfile.TemporaryDirectory() as scratch:
            (log := Path(scratch) / "sent").write_text("0\n")
            amplifier, out = sender(log), Path(scratch) / "run"
            monitor = subprocess.Popen([*COMMAND, "monitor", "--headless", "--stream", "soak", "--out", out], **QUIET)
            wait_for_results(out, monitor)
            time.sleep(random.uniform(4, 9))
            for process in (monitor, amplifier):
                process.kill()
                process.wait()
            sent, run = int(log.read_text().split()[-1]) / 250, syncscope.load(out)
            assert len(list(run.frames())) == len(run.times)
            behind.append((sent - len(received(out)) / 250, sent - run.times[-1]))
    print_table(
        ("kills", "most input missing", "most results missing"),
        [(count, *(f"{x:.2f} s" for x in np.max(behind, axis=0)))],
    )


def lengths():
    measure = (
        "import sys, time, json, syncscope, common; t = time.perf_counter();"
        "sum(1 for _ in syncscope.analyse(sys.argv[1], syncscope.Settings(null='off')));"
        "print(json.dumps([time.perf_counter() - t, common.megabytes()]))"
    )
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        for kind in ("fif", "xdf", "csv"):
            costs = []
            for minutes in (3, 30):
                data, path = (
                    10 * np.random.default_rng(0).standard_normal((32, minutes * 15_000), np.float32),
                    Path(scratch) / f"a_raw.{kind}",
                )
                if kind == "fif":
                    mne.io.RawArray(1e-6 * data, mne.create_info(32, 250, "eeg"), verbose="error").save(
                        path, overwrite=True, verbose="error"
                    )
                elif kind == "csv":
                    np.savetxt(path, data.T, "%.2f", ",", header="Sample Rate = 250")
                else:
                    writer = XdfWriter(path, Header("x", 250, tuple(map(Channel, NAMES[:32]))))
                    for start in range(0, data.shape[1], 125):
                        writer.write(Chunk(data[:, start : start + 125], np.arange(start, start + 125) / 250))
                    writer.close()
                costs.append(
                    json.loads(
                        subprocess.run(
                            [sys.executable, "-c", measure, path],
                            cwd=Path(__file__).parent,
                            capture_output=True,
                            check=True,
                        ).stdout
                    )
                )
            rows.append((kind, *(f"{seconds:.1f} s, {memory:.0f} MB" for seconds, memory in costs)))
    print_table(("format, 32 channels", "3 minutes", "30 minutes"), rows)


if __name__ == "__main__":
    if sys.argv[1] == "send":
        send(sys.argv[2])
    else:
        {"hours": hours, "live": live, "lengths": lengths, "kills": kills}[sys.argv[1]](*map(int, sys.argv[2:]))

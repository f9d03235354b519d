"""What the benchmarks share."""

import os
import time
from pathlib import Path

import numpy as np

import syncscope

LOOPBACK = Path(syncscope.__file__).parent / "stream" / "loopback.cfg"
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

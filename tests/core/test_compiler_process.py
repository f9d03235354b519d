"""The second process of a first start, with a cache of its own."""

import gc
import sys
import threading
import time
import traceback
from pathlib import Path

import pytest
from filelock import FileLock

from syncscope import Settings
from syncscope.core import compiler_process
from syncscope.core.compiler_process import compiling_beside, is_compiling_for, note_compiled
from syncscope.core.jit import cache_place, kernel
from syncscope.pipeline import warm_up
from syncscope.sources.cache import report_nothing
from tests.support import wait_for

SETTINGS = Settings(bands="alpha")
AFTER_IT = """
import numpy as np
from numba.core import event
from syncscope import Pipeline, Settings
from syncscope.core import compiler_process
with compiler_process.compiling_beside(Settings(), warms_up=False):
    (process,) = compiler_process._running
    assert process.wait() == 0
with event.install_recorder("numba:compile") as compiled, compiler_process.compiling_beside(Settings(), warms_up=True):
    frame = Pipeline(Settings(), 200, list("ABCDEFGH")).push(np.random.default_rng(0).normal(0, 1e-5, (8, 4600)))[-1]
    print(frame.network("alpha").seconds, len(compiled.buffer), len(compiler_process._running))
"""


@pytest.fixture
def first_start(monkeypatch, tmp_path):
    """Gives a function that sets what the second process does."""
    monkeypatch.setenv("SYNCSCOPE_THREADS", "2")
    monkeypatch.setattr(compiler_process, "cache_place", lambda _: tmp_path)
    monkeypatch.setattr(warm_up, "_rehearsed", set())
    monkeypatch.setattr(compiler_process, "_PROGRAM", "import time; time.sleep(200)")
    return lambda program: monkeypatch.setattr(compiler_process, "_PROGRAM", program)


def starts_one():
    with compiling_beside(SETTINGS, warms_up=True):
        return is_compiling_for(SETTINGS)


def test_it_ends_with_the_command_and_an_interrupted_start_stays_a_first_one(first_start):
    with pytest.raises(KeyboardInterrupt), compiling_beside(SETTINGS, warms_up=True):
        (process,) = compiler_process._running
        assert is_compiling_for(SETTINGS) and not is_compiling_for(Settings())
        raise KeyboardInterrupt
    assert process.poll() is not None and starts_one()


def test_only_a_first_start_with_a_cache_and_a_second_core_has_one(first_start, monkeypatch):
    note_compiled()
    assert not starts_one()
    monkeypatch.setattr(compiler_process, "code_fingerprint", lambda: "upgraded")
    assert starts_one()
    monkeypatch.setenv("SYNCSCOPE_THREADS", "1")
    assert not starts_one()
    monkeypatch.setenv("SYNCSCOPE_THREADS", "2")
    monkeypatch.setattr(compiler_process, "cache_place", lambda _: None)
    assert not starts_one()


def test_the_warm_up_leaves_later_kernels_to_it_unless_it_has_failed(first_start, monkeypatch):
    monkeypatch.setattr(warm_up, "_WINDOWS_IN_HAND", 1000)
    with compiling_beside(SETTINGS, warms_up=True):
        warm_up.warm_up(SETTINGS, report_nothing)
    assert not warm_up._rehearsed
    first_start("raise SystemExit(1)")
    with compiling_beside(SETTINGS, warms_up=True):
        wait_for(lambda: not is_compiling_for(SETTINGS))
        warm_up.warm_up(SETTINGS, report_nothing)
    assert warm_up._rehearsed and compiler_process._is_first_start()


def test_the_warm_up_waits_for_every_kernel_if_the_second_process_has_been_slow(first_start):
    with compiling_beside(SETTINGS, warms_up=True):
        (process,) = compiler_process._running
        compiler_process._running[process] = SETTINGS, time.monotonic() - 15
        warm_up.warm_up(SETTINGS, report_nothing)
    assert warm_up._rehearsed


@pytest.mark.slow
def test_after_it_a_run_compiles_nothing_and_the_next_start_needs_none(spawn, tmp_path):
    environment = {"NUMBA_CACHE_DIR": str(tmp_path), "SYNCSCOPE_THREADS": "2"}
    seconds, compiled, processes = spawn("-c", AFTER_IT, python=True, env=environment).succeed().split()
    assert float(seconds) >= 20 and (compiled, processes) == ("0", "0")


def test_a_kernel_that_another_process_is_compiling_is_waited_for():
    @kernel
    def doubled(value):
        return 2 * value

    results = []
    caller = threading.Thread(target=lambda: results.append(doubled(2)))
    with FileLock(Path(cache_place(doubled)) / f"{__name__}.doubled.lock"):
        caller.start()
        wait_for(lambda: any("acquire" in line for line in traceback.format_stack(sys._current_frames()[caller.ident])))
        assert not doubled.signatures
    caller.join()
    assert results == [4] and gc.isenabled()

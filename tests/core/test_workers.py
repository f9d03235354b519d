import operator
import sys
from concurrent.futures import ThreadPoolExecutor

from syncscope.core import workers
from tests.support.files import write_fif
from tests.support.processes import start_scheduler
from tests.support.signals import noise


def test_windows_is_never_asked_for_more_processes_than_it_can_wait_on(monkeypatch):
    sizes = []
    monkeypatch.setattr(workers, "ProcessPoolExecutor", lambda size, _: sizes.append(size) or ThreadPoolExecutor(1))
    for platform in ("linux", "win32"):
        with monkeypatch.context() as patch:
            patch.setattr(sys, "platform", platform)
            results = dict(workers.run_each(operator.add, [1, 2], 10, jobs=128))
        assert results == {0: 11, 1: 12}
    assert sizes == [128, 61]


def test_a_scheduler_without_workers_is_named_and_its_loss_is_a_plain_error(spawn, tmp_path):
    scheduler, address = start_scheduler(spawn)
    path = write_fif(tmp_path / "a_raw.fif", noise(2, 4))
    batch = spawn("batch", path, "--out", tmp_path / "out", "--scheduler", address)
    batch.wait_to_say(f"dask worker {address}")
    scheduler.kill()
    assert batch.finish() == 1
    assert len(batch.text.splitlines()) == 3, batch.text
    note, error, _ = batch.text.splitlines()
    assert note.startswith("note: waiting for a worker")
    assert error == f"error: the Dask scheduler at {address} was lost."

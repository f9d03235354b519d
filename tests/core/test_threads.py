import threading

import pytest

from syncscope.core.errors import InputError
from syncscope.core.threads import map_in_threads, thread_count


@pytest.mark.parametrize("count", [1, 2, 5])
def test_as_many_threads_work_at_once_as_were_asked_for_and_the_order_holds(monkeypatch, count):
    monkeypatch.setenv("SYNCSCOPE_THREADS", str(count))
    meeting, seen = threading.Barrier(count, timeout=30), set()

    def square(number):
        seen.add(threading.get_ident())
        meeting.wait()
        return number**2

    assert map_in_threads(square, range(20)) == [number**2 for number in range(20)]
    assert len(seen) == count and threading.get_ident() in seen


def test_an_error_in_another_thread_reaches_the_caller(monkeypatch):
    monkeypatch.setenv("SYNCSCOPE_THREADS", "2")
    meeting, caller = threading.Barrier(2, timeout=30), threading.get_ident()

    def fail_elsewhere(_):
        meeting.wait()
        if threading.get_ident() != caller:
            raise ValueError("in the other thread")

    with pytest.raises(ValueError, match="in the other thread"):
        map_in_threads(fail_elsewhere, range(2))


def test_work_can_share_out_work_of_its_own(monkeypatch):
    monkeypatch.setenv("SYNCSCOPE_THREADS", "2")
    assert map_in_threads(lambda count: sum(map_in_threads(abs, range(count))), [3, 4, 5]) == [3, 6, 10]


@pytest.mark.parametrize("text", ["0", "two", "-1", "1.5"])
def test_a_wrong_count_is_named(monkeypatch, text):
    monkeypatch.setenv("SYNCSCOPE_THREADS", text)
    with pytest.raises(InputError, match="SYNCSCOPE_THREADS"):
        thread_count()

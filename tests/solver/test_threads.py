import threading

import pytest

from napari_cyclic_inpaint.solver import threads


def test_nested_work_keeps_its_order(monkeypatch):
    monkeypatch.setattr(threads, "cores", lambda: 2)

    def inner(n):
        return n * n

    found = threads.thread_map(lambda n: threads.thread_map(inner, range(n)), range(40))
    assert found == [[k * k for k in range(n)] for n in range(40)]


def test_a_busy_core_is_not_offered_again(monkeypatch):
    monkeypatch.setattr(threads, "cores", lambda: 2)
    seen = []
    with threads.holding_core():
        assert threads.free_threads() == 2
        other = threading.Thread(target=lambda: seen.append(threads.free_threads()))
        other.start()
        other.join()
    assert seen == [1]


def test_a_failure_stops_the_rest_and_reaches_the_caller():
    begun = []

    def fail(n):
        begun.append(n)
        raise KeyError(n)

    with pytest.raises(KeyError):
        threads.thread_map(fail, range(1000))
    assert len(begun) <= threads.cores()

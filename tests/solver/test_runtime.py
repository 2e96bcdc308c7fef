import os
import subprocess
import sys
import threading

import pytest

from napari_cyclic_inpaint.solver import runtime


def run_fresh(code, **environment):
    done = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_a_small_job_in_a_fresh_process_compiles_nothing():
    code = """if True:
        import sys
        from napari_cyclic_inpaint import inpaint, samples
        inpaint(*samples.vortex()[1:3])
        print("numba" in sys.modules)
    """
    assert run_fresh(code) == "False"


def test_the_kernels_compile_where_no_cache_can_be_written():
    code = """if True:
        import numba.core.caching
        numba.core.caching.CacheImpl._locator_classes = []
        from napari_cyclic_inpaint.solver import runtime
        print(len(runtime.load_compiled("laplace").laplace.signatures))
    """
    assert run_fresh(code) == "1"


def test_nested_work_keeps_its_order(monkeypatch):
    monkeypatch.setattr(runtime, "cores", lambda: 2)

    def inner(n):
        return n * n

    found = runtime.side_by_side(lambda n: runtime.side_by_side(inner, range(n)), range(40))
    assert found == [[k * k for k in range(n)] for n in range(40)]


def test_a_busy_core_is_not_offered_again(monkeypatch):
    monkeypatch.setattr(runtime, "cores", lambda: 2)
    seen = []
    with runtime.occupied():
        assert runtime.free_threads() == 2
        other = threading.Thread(target=lambda: seen.append(runtime.free_threads()))
        other.start()
        other.join()
    assert seen == [1]


def test_a_failure_stops_the_rest_and_reaches_the_caller():
    begun = []

    def fail(n):
        begun.append(n)
        raise KeyError(n)

    with pytest.raises(KeyError):
        runtime.side_by_side(fail, range(1000))
    assert len(begun) <= runtime.cores()

import os
import subprocess
import sys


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
        from napari_cyclic_inpaint.solver.kernels import loader
        print(len(loader.load_compiled("laplace").laplace.signatures))
    """
    assert run_fresh(code) == "1"

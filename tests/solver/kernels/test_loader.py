import os
import shutil
import subprocess
import sys
from pathlib import Path

import napari_cyclic_inpaint


def run_fresh(code, **environment):
    done = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_a_small_job_in_a_fresh_process_compiles_nothing(tmp_path):
    code = """if True:
        import sys
        from napari_cyclic_inpaint import inpaint, samples
        inpaint(*samples.vortex()[1:3])
        print("numba" in sys.modules)
    """
    assert run_fresh(code, NUMBA_CACHE_DIR=str(tmp_path)) == "False"


def test_the_kernels_compile_where_no_cache_can_be_written():
    code = """if True:
        import numba.core.caching
        numba.core.caching.CacheImpl._locator_classes = []
        from napari_cyclic_inpaint.solver.kernels import loader
        print(len(loader.load_compiled("laplace").laplace.signatures))
    """
    assert run_fresh(code) == "1"


def test_without_the_jit_the_default_back_end_is_numpy():
    code = """if True:
        from napari_cyclic_inpaint import Settings, inpaint, job, samples
        from napari_cyclic_inpaint.solver.kernels import loader
        loader.COMPILE_SECONDS = loader.IMPORT_SECONDS = 0
        job.warm_up()
        arguments, settings = samples.vortex()[1:3], Settings(start="fringes", cycles=8)
        results = [inpaint(*arguments, settings=settings, backend=b) for b in ("auto", "numpy")]
        print((results[0] == results[1]).all())
        try:
            inpaint(*arguments, backend="numba")
        except ValueError as error:
            print("NUMBA_DISABLE_JIT" in str(error))
    """
    assert run_fresh(code, NUMBA_DISABLE_JIT="1").split() == ["True", "True"]


def test_a_change_in_an_imported_file_is_not_served_from_the_cache(tmp_path):
    package = tmp_path / "napari_cyclic_inpaint"
    source = Path(napari_cyclic_inpaint.__file__).parent
    shutil.copytree(source, package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "solver/cppa/probe_numba.py").write_text(
        "from .probe import FACTOR\n"
        "from ..kernels.vectors import compiled\n"
        "@compiled('i8(i8)')\n"
        "def scaled(x):\n"
        "    return FACTOR * x\n"
    )
    code = """if True:
        from napari_cyclic_inpaint.solver.kernels import loader
        loader.FOLDERS["probe"] = "cppa"
        print(loader._is_cached("probe"), loader.load_compiled("probe").scaled(1))
    """
    said = []
    for factor in 2, 2, 30:
        (package / "solver/cppa/probe.py").write_text(f"FACTOR = {factor}\n")
        said.append(run_fresh(code, PYTHONPATH=str(tmp_path)))
    assert said == ["False 2", "True 2", "False 30"]

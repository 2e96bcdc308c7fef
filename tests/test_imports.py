"""Imports run one way, and the core needs no Qt, napari or numba."""

import ast
import subprocess
import sys
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import napari_cyclic_inpaint

ROOT = Path(napari_cyclic_inpaint.__file__).parent
LEVELS = [
    {"errors", "samples", "version"},
    {"validation"},
    {"noise_model"},
    {"settings"},
    {"solver", "options"},
    {"axis_roles"},
    {"values", "progress"},
    {"stacks"},
    {"analysis"},
    {"masks"},
    {"job"},
    {"api"},
    {"__init__", "measure"},
    {"files"},
    {"layers", "batch"},
    {"plugin", "cli"},
]
LEVEL = {part: level for level, parts in enumerate(LEVELS) for part in parts}


def _imported(path):
    package = ".".join(path.relative_to(ROOT.parent).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def _edges():
    """Yield each part of the package with every other part that it imports."""
    for path in ROOT.rglob("*.py"):
        part = path.relative_to(ROOT).parts[0].removesuffix(".py")
        for top, other, *_ in (f"{name}.".split(".") for name in _imported(path)):
            if top == ROOT.name and other != part:
                yield part, other if other in LEVEL else "__init__"


def test_imports_run_one_way():
    edges = set(_edges())
    assert ("stacks", "values") in edges
    assert not {(part, other) for part, other in edges if LEVEL[other] >= LEVEL[part]}


def _cycle(edges):
    try:
        sorter = TopologicalSorter()
        for edge in edges:
            sorter.add(*edge)
        sorter.prepare()
    except CycleError as error:
        return error.args[1]


def _siblings():
    """Yield, for each import, the two parts of the smallest package that holds both its ends."""
    for path in ROOT.rglob("*.py"):
        own = path.relative_to(ROOT.parent).with_suffix("").parts
        for other in (tuple(name.split(".")) for name in _imported(path)):
            shared = sum(own[:n] == other[:n] for n in range(1, len(own) + 1))
            if 0 < shared < len(own):
                yield ".".join(own[: shared + 1]), ".".join(other[: shared + 1])


def test_no_package_has_parts_that_import_each_other():
    edges = set(_siblings())
    assert (f"{ROOT.name}.solver.fill", f"{ROOT.name}.solver.primitives") in edges
    assert _cycle({("a", "b"), ("b", "a")})
    assert not _cycle(edges)


def _python(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_importing_the_package_loads_no_qt_napari_or_numba():
    loaded = _python("import sys, napari_cyclic_inpaint; print(*sys.modules)").split()
    heavy = ("napari", "numba", "qtpy", "magicgui", "PyQt5", "PyQt6", "PySide2", "PySide6")
    assert "numpy" in loaded
    assert not set(heavy) & set(loaded)


WITHOUT_NUMBA = """
import sys
sys.modules["numba"] = None
import dask.array as da, numpy as np
from napari_cyclic_inpaint import denoise, denoise_rgb, inpaint, job
from napari_cyclic_inpaint.solver.kernels import loader

loader.COMPILE_SECONDS = 0  # As for work long enough that "auto" would turn to numba.
job.warm_up()
image = np.random.default_rng(0).normal(0, 10, (40, 40)) % 360
image[10:20, 10:20] = np.nan
for repair in inpaint, denoise:
    assert np.array_equal(repair(da.from_array(image, 9)), repair(image, backend="numpy"))
assert np.isfinite(denoise_rgb(np.dstack([image, image.T, image]) / 360, space="lch")).all()
try:
    inpaint(image, backend="numba")
except ValueError as error:
    print(error)
"""


def test_everything_works_without_numba():
    assert "use 'numpy'" in _python(WITHOUT_NUMBA)

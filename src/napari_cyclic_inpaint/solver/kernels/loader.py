"""Chooses between a kernel's NumPy and numba twins, and imports numba only when it pays."""

import importlib
import math
import os
import zlib
from collections import defaultdict
from functools import cache
from pathlib import Path
from types import ModuleType

COMPILE_SECONDS = 0.6
"""What NumPy may cost before kernels are compiled. That takes twice as long, but is paid once."""

IMPORT_SECONDS = 0.3
"""What NumPy may cost before numba is imported to read its cache, which takes about as long."""

LOAD_SECONDS = 0.02
"""The same once numba is imported."""

COMPILE_TIME_RATIOS = {"prediction": 3}
"""The modules that take so many times as long to compile."""

FOLDERS = {"laplace": "kernels", "prediction": "kernels", "sweeps": "cppa"}
"""The solver's folder that holds each pair of twins, `<name>_numpy.py` and `<name>_numba.py`."""

_SOLVER = Path(__file__).parents[1]

_numpy_seconds: defaultdict[str, float] = defaultdict(float)
_compiled: dict[str, ModuleType] = {}


@cache
def stamp(folder: Path) -> str:
    """Return a checksum of the source that a folder's kernels are compiled from.

    It goes into their names in numba's cache, which by itself notices a change in one file only.
    So a kernel may take constants and code only from its own folder and from this one.
    """
    sources = sorted({*folder.glob("*.py"), *Path(__file__).parent.glob("*.py")})
    return f"{zlib.crc32(b''.join(source.read_bytes() for source in sources)):08x}"


@cache
def _is_cached(name: str) -> bool:
    """Look for a cache where numba first tries to keep it, without the cost of importing numba."""
    home = _SOLVER / FOLDERS[name]
    folder = Path(os.environ.get("NUMBA_CACHE_DIR") or home / "__pycache__")
    pattern = f"{name}_numba.*_{stamp(home)}-*.nbi"
    return any(any(folder.glob(inside + pattern)) for inside in ("", "*/"))


def _seconds_to_load(name: str) -> float:
    if not _is_cached(name):
        return COMPILE_SECONDS * COMPILE_TIME_RATIOS.get(name, 1)
    return LOAD_SECONDS if _compiled else IMPORT_SECONDS


def _import(name: str, backend: str) -> ModuleType:
    return importlib.import_module(f"..{FOLDERS[name]}.{name}_{backend}", __package__)


def load_compiled(name: str) -> ModuleType:
    """Import a module of numba kernels, which compiles them or reads their cache."""
    if name not in _compiled:
        import numba

        if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
            raise ImportError("NUMBA_DISABLE_JIT is set")
        _compiled[name] = _import(name, "numba")
    return _compiled[name]


def load(name: str, backend: str, numpy_seconds: float) -> ModuleType:
    """Return the module `name` of a back end, for work that NumPy does in about that time.

    "auto" turns to numba once NumPy has cost this process a like amount of time.
    """
    if backend == "numba":
        return load_compiled(name)
    if backend == "auto":
        _numpy_seconds[name] += numpy_seconds
        if name in _compiled or _numpy_seconds[name] > _seconds_to_load(name):
            try:
                return load_compiled(name)
            except ImportError:
                _numpy_seconds[name] = -math.inf  # No working numba: do not try again.
    return _import(name, "numpy")


def load_all() -> None:
    """Compile every numba kernel, or load it from its cache."""
    for name in FOLDERS:
        load_compiled(name)

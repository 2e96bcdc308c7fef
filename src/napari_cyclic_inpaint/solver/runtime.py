"""How a solve runs, as opposed to what it computes: back end, threads and progress."""

import importlib
import itertools
import math
import os
import sys
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

BACKENDS = ("auto", "numpy", "numba")

COMPILE_SECONDS, IMPORT_SECONDS, LOAD_SECONDS = 0.6, 0.3, 0.02
"""What NumPy may cost before kernels are compiled, or numba is imported, or its cache is read.

Compiling takes about twice the first, but is paid once for all later processes too.
"""

Progress = Callable[[float], object]

_lock = threading.Lock()
_busy: set[int] = set()
_numpy_seconds: defaultdict[str, float] = defaultdict(float)
_compiled: dict[str, ModuleType] = {}


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def occupied() -> Iterator[None]:
    """Count this thread as busy, so that solves side by side share the cores."""
    thread = threading.get_ident()
    already = thread in _busy
    _busy.add(thread)
    try:
        yield
    finally:
        if not already:
            _busy.discard(thread)


@contextmanager
def waiting() -> Iterator[None]:
    """Give up this thread's core while it waits for another."""
    thread = threading.get_ident()
    was_busy = thread in _busy
    _busy.discard(thread)
    try:
        yield
    finally:
        if was_busy:
            _busy.add(thread)


def cluster_worker() -> Any:
    """Return the dask.distributed worker that runs this thread's task, if there is one."""
    try:
        return sys.modules["distributed.worker"].get_worker()
    except (KeyError, AttributeError, ValueError):
        return None


def free_threads() -> int:
    """Return how many threads one solve may use now. No result depends on it."""
    if cluster_worker():
        return 1  # The cluster has already shared out the cores.
    return max(1, cores() // len(_busy | {threading.get_ident()}))


@cache
def _pool(_process: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(cores(), "cyclic-inpaint")


def side_by_side(function: Callable[..., Any], items: Sequence[Any]) -> list[Any]:
    """Call a function on each item, on free threads and this one, and keep the order."""
    threads = min(len(items), free_threads())
    if threads <= 1:
        return [function(item) for item in items]
    results: list[Any] = [None] * len(items)
    todo = list(enumerate(items))[::-1]

    @occupied()
    def work() -> None:
        while True:
            with _lock:
                if not todo:
                    return
                index, item = todo.pop()
            try:
                results[index] = function(item)
            except BaseException:
                with _lock:
                    todo.clear()
                raise

    # Keyed by process, since a forked child inherits the pool but not its threads.
    helpers = [_pool(os.getpid()).submit(work) for _ in range(threads - 1)]
    try:
        work()
    finally:
        # A helper that never started may be queued behind this very thread.
        started = [helper for helper in helpers if not helper.cancel()]
        wait(started)
    for helper in started:
        helper.result()
    return results


@cache
def _is_cached(name: str) -> bool:
    """Look for a cache where numba first tries to keep it, without the cost of importing numba."""
    folder = Path(os.environ.get("NUMBA_CACHE_DIR") or Path(__file__).with_name("__pycache__"))
    return any(any(folder.glob(f"{inside}{name}_numba.*.nbi")) for inside in ("", "*/"))


def _seconds_to_load(name: str) -> float:
    if not _is_cached(name):
        return COMPILE_SECONDS
    return LOAD_SECONDS if _compiled else IMPORT_SECONDS


def load_compiled(name: str) -> ModuleType:
    """Import a module of numba kernels, which compiles them or reads their cache."""
    if name not in _compiled:
        _compiled[name] = importlib.import_module(f"{__package__}.{name}_numba")
    return _compiled[name]


@dataclass(frozen=True)
class Runtime:
    """The caller's back end, and its progress callback with this stage's share of it."""

    backend: str = BACKENDS[0]
    progress: Progress | None = None
    begin: float = 0.0
    width: float = 1.0

    def __post_init__(self) -> None:
        if not (self.progress is None or callable(self.progress)):
            raise ValueError(f"progress must be a function; got {self.progress!r:.60}.")

    def report(self, fraction: float) -> None:
        if self.progress is not None:
            self.progress(min(1.0, self.begin + self.width * fraction))

    def stage(self, begin: float, end: float) -> "Runtime":
        return replace(
            self, begin=self.begin + self.width * begin, width=self.width * (end - begin)
        )

    def part(self, index: int, count: int) -> "Runtime":
        return self.stage(index / count, (index + 1) / count)

    def split(self, *sizes: float) -> list["Runtime"]:
        ends = [sum(sizes[:i]) / sum(sizes) for i in range(len(sizes) + 1)]
        return [self.stage(*pair) for pair in itertools.pairwise(ends)]

    def kernels(self, name: str, numpy_seconds: float) -> ModuleType:
        """Return the module `name` of the back end, for work that NumPy does in about that time.

        "auto" turns to numba once NumPy has cost this process a like amount of time.
        """
        if self.backend == "numba":
            return load_compiled(name)
        if self.backend == "auto":
            _numpy_seconds[name] += numpy_seconds
            if name in _compiled or _numpy_seconds[name] > _seconds_to_load(name):
                try:
                    return load_compiled(name)
                except ImportError:
                    _numpy_seconds[name] = -math.inf  # No working numba: do not try again.
        return importlib.import_module(f"{__package__}.{name}_numpy")


class Shares:
    """Splits a stage among parts that run side by side, and reports their rising total."""

    def __init__(self, runtime: Runtime, sizes: Sequence[float]) -> None:
        self._runtime, self._sizes, self._total = runtime, sizes, sum(sizes)
        self._done, self._sum = [0.0] * len(sizes), 0.0
        self._lock = threading.Lock()

    def __getitem__(self, index: int) -> Runtime:
        def report(fraction: float) -> None:
            with self._lock:
                gain = max(0.0, fraction - self._done[index])
                self._done[index] += gain
                self._sum += gain * self._sizes[index]
                self._runtime.report(self._sum / self._total)

        return Runtime(self._runtime.backend, report if self._runtime.progress else None)

"""How a solve runs, as opposed to what it computes: back end and progress."""

import itertools
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from types import ModuleType
from typing import Any

from .kernels import loader
from .threads import thread_map

BACKENDS = ("auto", "numpy", "numba")


Progress = Callable[[float], object]


@dataclass(frozen=True)
class Runtime:
    """The caller's back end, and its progress callback with the span of it that this work has."""

    backend: str = BACKENDS[0]
    progress: Progress | None = None
    begin: float = 0.0
    width: float = 1.0

    def __post_init__(self) -> None:
        if not (self.progress is None or callable(self.progress)):
            raise ValueError(f"progress must be a function; got {self.progress!r:.60}.")

    def report(self, fraction: float) -> None:
        if self.progress is not None:
            # Rounded, since shares that are added up can end just short of 1.
            self.progress(min(1.0, round(self.begin + self.width * fraction, 9)))

    def span(self, begin: float, end: float) -> "Runtime":
        return replace(
            self, begin=self.begin + self.width * begin, width=self.width * (end - begin)
        )

    def part(self, index: int, count: int) -> "Runtime":
        return self.span(index / count, (index + 1) / count)

    def split(self, *sizes: float) -> list["Runtime"]:
        ends = [sum(sizes[:i]) / (sum(sizes) or 1) for i in range(len(sizes) + 1)]
        return [self.span(*pair) for pair in itertools.pairwise(ends)]

    def map(self, function: Callable[..., Any], items: Sequence, sizes: Sequence = ()) -> list[Any]:
        """Call `function(item, runtime)` on free threads, and share the progress out by `sizes`."""
        shares = ParallelProgress(self, sizes or [1] * len(items))

        def call(index: int) -> Any:
            result = function(items[index], shares[index])
            shares[index].report(1)
            return result

        return thread_map(call, range(len(items)))

    def kernels(self, name: str, numpy_seconds: float) -> ModuleType:
        """Return the back end's module `name`, for work that NumPy does in about that time."""
        return loader.load(name, self.backend, numpy_seconds)


class ParallelProgress:
    """Splits a span among parts that run side by side, and reports their rising total."""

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

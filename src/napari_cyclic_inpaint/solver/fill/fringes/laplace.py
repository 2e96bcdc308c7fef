"""Harmonic fills by multigrid conjugate gradients, and their bending towards biharmonic ones.

The preconditioner is a V-cycle that merges pairs of cells, with one damped Jacobi step before and
after. `demodulation` has the reference for the fills, and `chebyshev` that for the bending.
Fields are float32 arrays of the shape (channels, pixels). Nothing is stored as a matrix.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from types import ModuleType

import numpy as np

from ...primitives.grids import expand_axis, reduce_axis
from ...problem import neighbours
from ...runtime import Runtime
from ..chebyshev import chebyshev_steps

TOLERANCE = 1e-4
"""The largest correction at which a fill counts as solved: far below any seam that shows."""

MIN_TOLERANCE = 1e-6
"""The least tolerance that float32 can meet."""

MAX_ITERATIONS = 100
"""Ends a solve that rounding keeps from its tolerance."""

JACOBI_DAMPING = 0.8
"""The share of a Jacobi step that is taken. A whole one would not damp a chequerboard."""

MIN_RIM_COUPLING = 0.1
"""If every free pixel is tied to the rim by this share, Jacobi suffices without a coarser grid."""

MAX_ANISOTROPY = 3
"""An axis whose links are this many times weaker than the strongest is not coarsened yet."""

COARSE_LINK_SHARE = 0.55
"""A link across twice the distance is about half as strong."""

COARSE_LEAK_SHARE = 0.7
"""The fixed rim recedes less than that. Allowing for it saves a third of the iterations."""

STEPS_PER_WAVE = 8
"""Steps of bending that pass through memory together. More need more rows to stay in cache."""

MIN_THREADED_PIXELS = 100_000
"""The channels of a larger field get a core each. Smaller ones share the cost of the calls."""

PASSES_PER_FILL = 40
NUMPY_SECONDS_PER_VALUE = 3e-9
NUMPY_SECONDS_PER_PASS = 2e-5
"""These three estimate NumPy's time, and so decide when numba is worth loading."""

Kernel = Callable[..., None]


@dataclass(frozen=True)
class _Grid:
    """A Laplacian: `links[a]` joins free neighbours along axis a, and `leak` to fixed ones."""

    leak: np.ndarray
    links: np.ndarray
    strengths: tuple[float, ...]

    @classmethod
    def of(cls, free: np.ndarray, present: np.ndarray, spacing: tuple[float, ...]) -> "_Grid":
        leak = np.zeros(free.shape, np.float32)
        links = np.zeros((free.ndim, *free.shape), np.float32)
        fixed = present & ~free
        for axis, size in enumerate(spacing):
            here, there = neighbours(axis)
            strength = np.float32(size**-2)
            np.multiply(free[here] & free[there], strength, out=links[axis][here])
            if fixed.any():
                leak[here] += (free[here] & fixed[there]) * strength
                leak[there] += (fixed[here] & free[there]) * strength
        return cls(leak, links, tuple(size**-2 for size in spacing))

    @cached_property
    def arguments(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        shape = self.leak.shape
        strides = np.array([math.prod(shape[a + 1 :]) for a in range(len(shape))], np.int64)
        return self.leak.ravel(), self.links.reshape(len(shape), -1), strides

    @cached_property
    def damping(self) -> np.ndarray:
        """Jacobi's weight over the diagonal; 0 for pixels that are not free."""
        diagonal = self.leak + self.links.sum(axis=0)
        for axis, link in enumerate(self.links):
            here, there = neighbours(axis)
            diagonal[there] += link[here]
        return (np.float32(JACOBI_DAMPING) * (diagonal > 0) / np.maximum(diagonal, 1e-30)).ravel()

    @cached_property
    def free(self) -> np.ndarray:
        return (self.damping > 0).astype(np.float32)

    @cached_property
    def halved(self) -> list[int]:
        """The axes to coarsen: the strongly coupled ones, and none once no hole is deep."""
        is_tied = self.leak.ravel() * self.damping > MIN_RIM_COUPLING
        if np.count_nonzero(self.damping) == np.count_nonzero(is_tied):
            return []
        long = {a: s for a, s in enumerate(self.strengths) if self.leak.shape[a] > 1}
        return [a for a, strength in long.items() if strength > max(long.values()) / MAX_ANISOTROPY]

    @cached_property
    def coarser(self) -> "_Grid":
        """The grid with pairs of cells merged."""
        leak, links = self.leak * np.float32(COARSE_LEAK_SHARE), list(self.links)
        for axis in self.halved:
            leak = reduce_axis(leak, axis, 2, np.add)
            for a, link in enumerate(links):
                if a == axis:
                    link = link * np.float32(COARSE_LINK_SHARE)
                    link[(slice(None),) * axis + (slice(0, None, 2),)] = 0
                links[a] = reduce_axis(link, axis, 2, np.add)
        strengths = [s / 4 if a in self.halved else s for a, s in enumerate(self.strengths)]
        return _Grid(leak, np.stack(links), tuple(strengths))


def _dot(a: np.ndarray, b: np.ndarray) -> float:
    # Not BLAS, whose threads would compete with dask's and change the rounding.
    return float(np.einsum("cp,cp->", a, b))


def _cycle(laplace: Kernel, grid: _Grid, b: np.ndarray) -> np.ndarray:
    """Approximate the solution of L x = b by one V-cycle. It is junk where no pixel is free."""
    x, change = b * grid.damping, np.empty_like(b)
    if grid.halved:  # Solve for the error of x on the coarser grid.
        laplace(change, 1.0, b, -1.0, x, grid.free, grid.arguments)
        change = change.reshape(-1, *grid.leak.shape)
        for axis in grid.halved:
            change = reduce_axis(change, axis + 1, 2, np.add)
        change = _cycle(laplace, grid.coarser, change.reshape(len(b), -1)).reshape(change.shape)
        for axis in reversed(grid.halved):
            change = expand_axis(change, axis + 1, 2, grid.leak.shape[axis])
        change = change.reshape(b.shape)
        x += change
    laplace(change, 1.0, b, -1.0, x, grid.damping, grid.arguments)
    x += change
    return x


def _solve(
    laplace: Kernel,
    grid: _Grid,
    x: np.ndarray,
    residual: np.ndarray,
    tolerance: float,
    runtime: Runtime,
) -> None:
    """Correct x by conjugate gradients, with the V-cycle as preconditioner."""
    direction, before = np.zeros_like(x), math.inf
    for iteration in range(MAX_ITERATIONS):
        change = _cycle(laplace, grid, residual)
        change *= grid.free
        now = _dot(residual, change)
        if now <= 0 or max(change.max(), -change.min()) < tolerance:
            break
        direction *= np.float32(now / before)
        direction += change
        laplace(change, 0.0, x, 1.0, direction, grid.free, grid.arguments)
        length, before = np.float32(now / _dot(direction, change)), now
        change *= length
        residual -= change
        x += np.multiply(direction, length, out=change)
        del change
        runtime.report(1 - 0.8**iteration)


class Laplacian:
    """Fills the `free` pixels of fields from the other `present` ones."""

    def __init__(
        self, free: np.ndarray, present: np.ndarray, spacing: tuple[float, ...], zoom: int
    ) -> None:
        self._tolerance = max(TOLERANCE / 2**zoom, MIN_TOLERANCE)
        self._holes = _Grid.of(free, present, spacing)
        self._present, self._spacing = present, spacing

    def _whole(self) -> _Grid:
        """Built anew for each use: it is cheap, and too large to keep during the V-cycles."""
        return _Grid.of(self._present, self._present, self._spacing)

    def fill(self, x: np.ndarray, runtime: Runtime) -> None:
        """Make fields harmonic at the free pixels, in place, from their values there."""
        laplace, residual = _kernels(x, PASSES_PER_FILL, runtime).laplace, np.empty_like(x)
        laplace(residual, 0.0, x, -1.0, x, self._holes.free, self._whole().arguments)

        def solve(c: slice, share: Runtime) -> None:
            _solve(laplace, self._holes, x[c], residual[c], self._tolerance, share)

        runtime.map(solve, _channels(x))

    def bend(self, x: np.ndarray, stops: tuple[int, ...], runtime: Runtime) -> Iterator[int]:
        """Lower the sum of squared Laplacians in place, and yield after so many steps.

        n steps carry slopes about sqrt(n) / 2 pixels into a hole. Stopping there is a tension
        that keeps noise on the rim from swinging through the whole hole.
        """
        bend, whole = _kernels(x, 2 * stops[-1], runtime).bend, self._whole()
        steps, present = chebyshev_steps(stops[-1]), self._present.ravel().astype(np.float32)
        steps[:, 1] /= -((4 * sum(whole.strengths)) ** 2)
        moves, spans = np.zeros_like(x), runtime.split(*np.diff(stops, prepend=0).tolist())

        def advance(some: np.ndarray, c: slice, share: Runtime) -> None:
            for done in range(0, len(some), STEPS_PER_WAVE):
                wave = some[done : done + STEPS_PER_WAVE]
                bend(x[c], moves[c], wave, self._holes.free, present, whole.arguments)
                share.report(done / len(some))

        for stop, some, span in zip(stops, np.split(steps, stops[:-1]), spans, strict=True):
            span.map(partial(advance, some), _channels(x))
            yield stop


def _channels(x: np.ndarray) -> list[slice]:
    is_large = x.shape[1] > MIN_THREADED_PIXELS
    return [slice(c, c + 1) for c in range(len(x))] if is_large else [slice(None)]


def _kernels(x: np.ndarray, passes: int, runtime: Runtime) -> ModuleType:
    seconds = passes * (NUMPY_SECONDS_PER_VALUE * x.size + NUMPY_SECONDS_PER_PASS)
    return runtime.kernels("laplace", seconds)

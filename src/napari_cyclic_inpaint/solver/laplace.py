"""Harmonic fills by multigrid conjugate gradients, and their bending towards biharmonic ones.

Fields are float32 arrays of the shape (channels, pixels). Nothing is stored as a matrix.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .grids import reduce_axis
from .problem import neighbours
from .runtime import Runtime

TOLERANCE = 2e-4
"""The largest correction at which a fill counts as solved: far below any seam that shows."""

MOST_ITERATIONS = 100


def chebyshev_steps() -> Iterator[tuple[np.float32, np.float32]]:
    """Yield (a, b) for the iteration `move = a move - b gradient`, on a spectrum within 0..1.

    These are the Chebyshev polynomials of the fourth kind. Unlike conjugate gradients they
    take no sums over the image, so a pixel's result depends only on its surroundings.
    """
    for k in itertools.count():
        yield np.float32(max(2 * k - 1, 0) / (2 * k + 3)), np.float32((8 * k + 4) / (2 * k + 3))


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
        return (np.float32(0.8) * (diagonal > 0) / np.maximum(diagonal, 1e-30)).ravel()

    @cached_property
    def halved(self) -> list[int]:
        """The axes to coarsen: the strongly coupled ones, and none once no hole is deep."""
        if np.count_nonzero(self.damping) == np.count_nonzero(
            self.leak.ravel() * self.damping > 0.1
        ):
            return []
        long = {a: s for a, s in enumerate(self.strengths) if self.leak.shape[a] > 1}
        return [a for a, strength in long.items() if strength > max(long.values()) / 3]

    @cached_property
    def coarser(self) -> "_Grid":
        """Merge pairs of cells. A coupling across twice the distance is half as strong."""
        leak, links = self.leak * np.float32(0.55), list(self.links)
        for axis in self.halved:
            leak = reduce_axis(leak, axis, 2, np.add)
            for a, link in enumerate(links):
                if a == axis:
                    link = link * np.float32(0.55)
                    link[(slice(None),) * axis + (slice(0, None, 2),)] = 0
                links[a] = reduce_axis(link, axis, 2, np.add)
        strengths = [s / 4 if a in self.halved else s for a, s in enumerate(self.strengths)]
        return _Grid(leak, np.stack(links), tuple(strengths))


def _dot(a: np.ndarray, b: np.ndarray) -> float:
    # Not BLAS, whose threads would compete with dask's and change the rounding.
    return float(np.einsum("cp,cp->", a, b))


class Laplacian:
    """Fills the `free` pixels of fields from the other `present` ones."""

    def __init__(
        self, free: np.ndarray, present: np.ndarray, spacing: tuple[float, ...], runtime: Runtime
    ) -> None:
        self._free, self._runtime = free.ravel().astype(np.float32), runtime
        self._holes = _Grid.of(free, present, spacing)
        self._whole = _Grid.of(present, present, spacing)

    def _kernel(self, fields: np.ndarray, passes: int) -> Callable[..., None]:
        return self._runtime.kernels("laplace", passes * (3e-9 * fields.size + 3e-5)).laplace

    def _cycle(self, laplace: Callable[..., None], grid: _Grid, b: np.ndarray) -> np.ndarray:
        """Approximate the solution of L x = b by one V-cycle."""
        x, rest = b * grid.damping, np.empty_like(b)
        one = np.float32(1)
        if grid.halved:
            laplace(rest, one, b, -one, x, *grid.arguments)
            coarse = rest.reshape(-1, *grid.leak.shape)
            for axis in grid.halved:
                coarse = reduce_axis(coarse, axis + 1, 2, np.add)
            change = self._cycle(laplace, grid.coarser, coarse.reshape(len(b), -1))
            change = change.reshape(coarse.shape)
            for axis in reversed(grid.halved):
                change = change.repeat(2, axis + 1)
            pixels = x.reshape(-1, *grid.leak.shape)
            pixels += change[tuple(map(slice, pixels.shape))]
        laplace(rest, one, b, -one, x, *grid.arguments)
        rest *= grid.damping
        x += rest
        return x

    def fill(self, x: np.ndarray, runtime: Runtime, tolerance: float = TOLERANCE) -> None:
        """Make fields harmonic at the free pixels, in place, from their values there."""
        laplace, zero, one = self._kernel(x, 30), np.float32(0), np.float32(1)
        residual, direction, before = np.empty_like(x), np.zeros_like(x), math.inf
        laplace(residual, zero, x, -one, x, *self._whole.arguments)
        residual *= self._free
        for iteration in range(MOST_ITERATIONS):
            change = self._cycle(laplace, self._holes, residual)
            change *= self._free
            now = _dot(residual, change)
            if now <= 0 or max(change.max(), -change.min()) < tolerance:
                break
            direction *= np.float32(now / before)
            direction += change
            laplace(change, zero, x, one, direction, *self._holes.arguments)
            length, before = np.float32(now / _dot(direction, change)), now
            change *= length
            residual -= change
            x += np.multiply(direction, length, out=change)
            del change
            runtime.report(1 - 0.8**iteration)

    def bend(self, x: np.ndarray, stops: tuple[int, ...], runtime: Runtime) -> Iterator[int]:
        """Lower the sum of squared Laplacians in place, and yield after so many steps.

        n steps carry slopes about sqrt(n) pixels into a hole. Stopping there is a tension that
        keeps noise on the rim from swinging through the whole hole.
        """
        laplace = self._kernel(x, 2 * stops[-1])
        largest = np.float32((4 * sum(self._whole.strengths)) ** 2)
        move, curvature = np.zeros_like(x), np.empty_like(x)
        for step, (a, b) in enumerate(chebyshev_steps()):
            if step in stops:
                yield step
            if step == stops[-1]:
                return
            laplace(curvature, np.float32(0), x, np.float32(1), x, *self._whole.arguments)
            laplace(move, a, move, -b / largest, curvature, *self._whole.arguments)
            move *= self._free
            x += move
            runtime.report(step / stops[-1])

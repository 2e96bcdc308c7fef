"""Axes whose ends meet, for any method.

The image is solved twice: as it is, and rolled by half, so that its ends lie side by side in the
middle. Each solution serves the half that lies furthest from its own borders.
"""

import itertools
from functools import cached_property, reduce
from typing import Any, Protocol

import numpy as np

from ...solver.problem import Box
from ...solver.runtime import Runtime
from ..source.planes import Plane, Source
from .tile_map import Tiled

FADE_PX = 24
"""The width over which one solution fades into the other. Wider hides more, and solves more."""


class Rollable(Tiled, Protocol):
    def rolled(self, source: Source, shifts: tuple[int, ...]) -> Tiled:
        """Return the like of this for `source.rolled(shifts)`."""

    def mixed(self, first: np.ndarray, second: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """Return pixels that lie these shares of the way from the first to the second."""


def _rolled_shares(part: slice, length: int) -> np.ndarray:
    """Return the rolled solution's share of each pixel in a part of an axis."""
    middles = np.arange(part.start, part.stop) + 0.5
    beyond = np.minimum(middles, length - middles) - length / 4
    return (0.5 - beyond / min(FADE_PX, length / 4)).clip(0, 1)


class Periodic:
    """Computes what `inner` does, as if the source's periodic axes had no ends."""

    def __init__(self, inner: Rollable, source: Source) -> None:
        self.inner, self.source = inner, source

    def __reduce__(self) -> tuple[Any, ...]:
        return Periodic, (self.inner, self.source)

    @cached_property
    def _solvers(self) -> dict[tuple[int, ...], Tiled]:
        pairs = zip(self.source.tiling.shape, self.source.periodic, strict=True)
        choices = [sorted({0, length // 2 * periodic}) for length, periodic in pairs]
        return {each: self.inner.rolled(self.source, each) for each in itertools.product(*choices)}

    def _weights(self, box: Box, shifts: tuple[int, ...]) -> list[np.ndarray]:
        """Return the weights along each axis of the solution that is rolled by `shifts`."""
        found, shape = [], self.source.tiling.shape
        for part, length, periodic, shift in zip(
            box, shape, self.source.periodic, shifts, strict=True
        ):
            shares = _rolled_shares(part, length) * periodic
            found.append(shares if shift else 1 - shares)
        return found

    def values(self, plane: Plane, box: Box, runtime: Runtime) -> np.ndarray:
        result, total = None, np.zeros([s.stop - s.start for s in box], np.float32)
        for done, (shifts, solver) in enumerate(self._solvers.items()):
            weights = self._weights(box, shifts)
            if not all(each.any() for each in weights):
                continue
            served = [np.flatnonzero(each) for each in weights]
            ends = zip(served, box, shifts, self.source.tiling.shape, strict=True)
            places = [(at + part.start + shift) % length for at, part, shift, length in ends]
            part = tuple(slice(int(at.min()), int(at.max()) + 1) for at in places)
            values = solver.values(plane, part, runtime.part(done, len(self._solvers)))
            values, here = values[np.ix_(*(at - at.min() for at in places))], np.ix_(*served)
            if result is None:
                result = np.empty(total.shape + values.shape[len(box) :], values.dtype)
            weight = reduce(np.multiply, np.ix_(*(each[each > 0] for each in weights)))
            before = total[here]
            if (shared := before > 0).any():
                shares = weight[shared] / (weight[shared] + before[shared])
                values[shared] = self.inner.mixed(result[here][shared], values[shared], shares)
            result[here], total[here] = values, before + weight
        assert result is not None
        return result


def with_ends_joined(tiled: Rollable) -> Tiled:
    return Periodic(tiled, tiled.source) if any(tiled.source.periodic) else tiled

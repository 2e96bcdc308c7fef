"""The model's differences as data. Sweeps, energy and the paper's start derive from this table."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from ...settings import Settings
from ..problem import Box

B1, B2, B11 = (-1, 1), (1, -2, 1), (-1, 1, 1, -1)
"""The paper's filters: first, second and mixed difference."""

STENCIL_REACH_PX = 2
"""The furthest that two pixels of one difference lie apart along an axis."""


@dataclass(frozen=True)
class Stencil:
    """One difference. Placed every `strides` pixels, its copies share no pixel: that is a sweep."""

    taps: tuple[int, ...]
    offsets: tuple[tuple[int, ...], ...]
    strides: tuple[int, ...]

    def boxes(self, shape: tuple[int, ...]) -> list[Box]:
        """Index each tap's pixel, over all the places where the stencil fits."""
        room = np.maximum(np.subtract(shape, np.max(self.offsets, axis=0)), 0)
        return [
            tuple(slice(o, o + n) for o, n in zip(offset, room, strict=True))
            for offset in self.offsets
        ]

    def differences(self, angles: np.ndarray) -> np.ndarray:
        """Return the wrapped difference at every place."""
        boxes = self.boxes(angles.shape)
        total = np.zeros_like(angles[boxes[0]])
        for tap, box in zip(self.taps, boxes, strict=True):
            total += tap * angles[box]
        return total

    def covers(self, marked: np.ndarray) -> np.ndarray:
        """Tell at every place whether all the stencil's pixels are marked."""
        return np.logical_and.reduce([marked[box] for box in self.boxes(marked.shape)])


def _stencil(
    ndim: int,
    axes: tuple[int, ...],
    taps: tuple[int, ...],
    offsets: list[tuple[int, ...]],
    strides: tuple[int, ...],
) -> Stencil:
    def spread(values: tuple[int, ...], elsewhere: int) -> tuple[int, ...]:
        return tuple(values[axes.index(a)] if a in axes else elsewhere for a in range(ndim))

    return Stencil(taps, tuple(spread(offset, 0) for offset in offsets), spread(strides, 1))


def first(ndim: int, axis: int) -> Stencil:
    return _stencil(ndim, (axis,), B1, [(0,), (1,)], (2,))


def second(ndim: int, axis: int) -> Stencil:
    return _stencil(ndim, (axis,), B2, [(0,), (1,), (2,)], (3,))


def mixed(ndim: int, pair: tuple[int, ...]) -> Stencil:
    return _stencil(ndim, pair, B11, [(0, 0), (1, 0), (0, 1), (1, 1)], (2, 2))


def terms(settings: Settings, spacing: tuple[float, ...]) -> dict[Stencil, float]:
    """Return the differences of positive weight with their weights, in the order of the sweeps.

    A volume has the plane's stencils in each coordinate plane, those along an axis once.
    Its first axis takes alpha1 and beta1, and the other two alpha2 and beta2. Each
    difference is divided by the length that it spans, which gives the paper's 1/sqrt(2).
    """
    ndim = len(spacing)
    alpha, beta = np.broadcast_to(settings.alpha, 4), np.broadcast_to(settings.beta, 2)
    pairs = list(itertools.combinations(range(ndim), 2))
    table = {first(ndim, a): alpha[min(a, 1)] / spacing[a] for a in range(ndim)}
    for a, b in pairs:
        for weight, offsets in (alpha[2], [(0, 0), (1, 1)]), (alpha[3], [(0, 1), (1, 0)]):
            diagonal = _stencil(ndim, (a, b), B1, list(offsets), (2, 1))
            table[diagonal] = weight / math.hypot(spacing[a], spacing[b])
    table |= {second(ndim, a): beta[min(a, 1)] / spacing[a] ** 2 for a in range(ndim)}
    table |= {mixed(ndim, (a, b)): settings.gamma / (spacing[a] * spacing[b]) for a, b in pairs}
    return {stencil: float(weight) for stencil, weight in table.items() if weight > 0}

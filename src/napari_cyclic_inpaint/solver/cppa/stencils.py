"""The model's differences as data. Sweeps, energy and the paper's start derive from this table."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...settings import Settings

B1, B2, B11 = (-1, 1), (1, -2, 1), (-1, 1, 1, -1)
"""The paper's filters: first, second and mixed difference."""

STENCIL_REACH_PX = 2
"""The furthest that two pixels of one difference lie apart along an axis."""

Ints = tuple[int, ...]


@dataclass(frozen=True)
class Stencil:
    """One difference. Placed every `strides` pixels, its copies share no pixel: that is a sweep."""

    taps: Ints
    offsets: tuple[Ints, ...]
    strides: Ints


def _stencil(ndim: int, axes: Ints, taps: Ints, offsets: Sequence[Ints], strides: Ints) -> Stencil:
    def spread(values: Ints, elsewhere: int) -> Ints:
        return tuple(values[axes.index(a)] if a in axes else elsewhere for a in range(ndim))

    return Stencil(taps, tuple(spread(offset, 0) for offset in offsets), spread(strides, 1))


def first(ndim: int, axis: int) -> Stencil:
    return _stencil(ndim, (axis,), B1, [(0,), (1,)], (2,))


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
            diagonal = _stencil(ndim, (a, b), B1, offsets, (2, 1))
            table[diagonal] = weight / math.hypot(spacing[a], spacing[b])
    for a in range(ndim):
        second = _stencil(ndim, (a,), B2, [(0,), (1,), (2,)], (3,))
        table[second] = beta[min(a, 1)] / spacing[a] ** 2
    for a, b in pairs:
        mixed = _stencil(ndim, (a, b), B11, [(0, 0), (1, 0), (0, 1), (1, 1)], (2, 2))
        table[mixed] = settings.gamma / (spacing[a] * spacing[b])
    return {stencil: float(weight) for stencil, weight in table.items() if weight > 0}

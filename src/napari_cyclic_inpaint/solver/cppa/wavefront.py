"""Orders the sweeps so that all of them pass over a stretch of cells while it is in cache.

A pass is one stencil on one phase. Each trails the passes before it by the least lag at
which its pixels are ready, so the result is exactly that of sweep after sweep.
"""

import itertools
from collections import defaultdict
from functools import lru_cache

import numpy as np

from ..kernels import LANES
from ..problem import PERIOD
from .stencils import Stencil

Pass = tuple[int, list[tuple[int, int]]]
"""A stencil's number, and each tap's phase and shift in cells. One tap is the data term."""

TAPS, TERM, LAG, FIRST_TAP = range(4)
"""The columns of a table of passes."""

MAX_TAPS = 4


@lru_cache(maxsize=32)
def passes(stencils: tuple[Stencil, ...], strides: tuple[int, ...], noisy: bool) -> list[Pass]:
    """Return one cycle's passes in the paper's order."""
    found: list[Pass] = [(0, [(phase, 0)]) for phase in range(PERIOD ** len(strides)) if noisy]
    places = PERIOD ** np.arange(len(strides))[::-1]
    for term, stencil in enumerate(stencils):
        anchors = [
            anchor
            for firsts in np.ndindex(stencil.strides)
            for anchor in itertools.product(
                *(range(f, PERIOD, s) for f, s in zip(firsts, stencil.strides, strict=True))
            )
        ]
        shifts, phases = np.divmod(np.array(anchors)[:, None] + stencil.offsets, PERIOD)
        found += [(term, x) for x in np.stack([phases @ places, shifts @ strides], -1).tolist()]
    return found


def lags(order: list[Pass], sign: int = 1, unit: int = 1) -> list[int]:
    """Return how many cells each pass must trail the front, which moves in the direction `sign`."""
    found, ready = [], defaultdict[int, int](int)
    for _, taps in order:
        lag = -(-max(ready[phase] + sign * shift for phase, shift in taps) // unit) * unit
        for phase, shift in taps:
            ready[phase] = lag - sign * shift
        found.append(lag)
    return found


@lru_cache(maxsize=32)
def program(
    stencils: tuple[Stencil, ...], strides: tuple[int, ...], pitch: int, noisy: bool
) -> tuple[np.ndarray, int]:
    """Return one cycle as a table of passes, and the lag of one cycle behind the last."""
    order = passes(stencils, strides, noisy)
    trailing = lags(order, unit=LANES)
    cycle_lag = max(trailing, default=0) + -(-sum(strides) // LANES) * LANES
    table = np.zeros((len(order), FIRST_TAP + MAX_TAPS), np.int64)
    for row, (term, taps), lag in zip(table, order, trailing, strict=True):
        row[: FIRST_TAP + len(taps)] = [len(taps), term, lag, *(p * pitch + s for p, s in taps)]
    return table, cycle_lag


@lru_cache(maxsize=32)
def reach(stencils: tuple[Stencil, ...], strides: tuple[int, ...], cycles: int) -> int:
    """Return how many cells away a pixel can have any effect within so many cycles."""
    order = passes(stencils, strides, False) * cycles
    return max(lags(order) + lags(order, -1), default=0) + sum(strides)

"""Orders the sweeps so that all of them pass over a stretch of cells while it is in cache.

A pass is one stencil on one phase. Each trails the passes before it by the least lag at
which its pixels are ready, so the result is exactly that of sweep after sweep.
"""

import itertools
from functools import lru_cache

import numpy as np

from .polyphase import LANES
from .stencils import PERIOD, Stencil

Pass = tuple[int, list[tuple[int, int]]]
"""A stencil's number, and each tap's phase and shift in cells."""

TAPS, TERM, LAG, FIRST_TAP = range(4)
"""The columns of a program. One tap stands for the data term."""


@lru_cache(maxsize=32)
def _passes(stencils: tuple[Stencil, ...], strides: tuple[int, ...]) -> list[Pass]:
    passes: list[Pass] = []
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
        passes += [
            (term, taps) for taps in np.stack([phases @ places, shifts @ strides], -1).tolist()
        ]
    return passes


def _lags(passes: list[Pass], ready: list[int], sign: int = 1, unit: int = 1) -> list[int]:
    """Return each pass's lag. `ready` holds, and is left holding, how far each phase trails."""
    lags = []
    for _, taps in passes:
        lag = -(-max(ready[phase] + sign * shift for phase, shift in taps) // unit) * unit
        for phase, shift in taps:
            ready[phase] = lag - sign * shift
        lags.append(lag)
    return lags


@lru_cache(maxsize=32)
def program(
    stencils: tuple[Stencil, ...], strides: tuple[int, ...], pitch: int, noisy: bool
) -> tuple[np.ndarray, int]:
    """Return one cycle as a table of passes, and the lag of one cycle behind the last."""
    phases = PERIOD ** len(strides)
    passes = _passes(stencils, strides)
    if noisy:
        passes = [(0, [(phase, 0)]) for phase in range(phases)] + passes
    lags = _lags(passes, [0] * phases, unit=LANES)
    table = np.zeros((len(passes), FIRST_TAP + 4), np.int64)
    for row, (term, taps), lag in zip(table, passes, lags, strict=True):
        row[: FIRST_TAP + len(taps)] = [len(taps), term, lag, *(p * pitch + s for p, s in taps)]
    return table, max(lags, default=0) + -(-sum(strides) // LANES) * LANES


@lru_cache(maxsize=32)
def reach(stencils: tuple[Stencil, ...], strides: tuple[int, ...], cycles: int) -> int:
    """Return how many cells away a pixel can have any effect within so many cycles."""
    passes, phases = _passes(stencils, strides) * cycles, PERIOD ** len(strides)
    lags = [lag for sign in (1, -1) for lag in _lags(passes, [0] * phases, sign)]
    return max(lags, default=0) + sum(strides)

"""Lets a frame follow the one before it, where it is too steep to be unwrapped alone. This is ours.

The difference between two frames is often gentler than either, as between the echoes of an MRI
scan. But a wrong turn in one frame would pass to all later ones, and turns in noise would wander.
So the frame's own turns stand, except in regions where the difference is clearly the gentler.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..primitives.grids import reduce_cells
from ..primitives.morphology import dilated
from ..problem import TURN, Problem, from_units, neighbours
from ..runtime import Runtime
from .parts import medians, tally
from .window import UNSURE_LEVELS, Unwrapped, unwrap_window

STEEP_TURNS = 1 / 3
"""A step above this is near to being misread. Lower would follow where there is no need."""

GENTLER_RATIO = 3
"""The difference must have this many times fewer steep steps. Less follows noise by chance."""

CELL_PX = 8
"""The difference is unwrapped only if it is gentler in some cell of this side."""


def followed(
    own: Unwrapped, problem: Problem, before: np.ndarray, parts: np.ndarray, runtime: Runtime
) -> Unwrapped:
    """Improve a frame's own turns, given the unwrapped frame `before` it, in turns or NaN."""
    is_shared = ~np.isnan(before)
    before, signal = np.where(is_shared, before, 0), own.signal & is_shared
    change = problem.angles - from_units(before * TURN)
    balance = _steep(problem.angles, signal) - GENTLER_RATIO * _steep(change, signal)
    if reduce_cells(balance.astype(np.int32), CELL_PX, np.add).max() < CELL_PX:
        return own
    known, holes = problem.known & is_shared, problem.holes & is_shared
    shared = replace(problem, angles=change, known=known, holes=holes)
    other = unwrap_window(shared, runtime)
    rise, wrapped = change / TURN + other.turns, problem.angles / TURN
    extra = np.rint(before + rise - wrapped).astype(np.int32) - own.turns
    extra -= medians(tally(parts[signal], extra[signal]), int(parts.max()) + 1)[parts]
    # With their rims, where the steps that were misread lie.
    regions, count = ndimage.label(dilated((extra != 0) & signal))
    balance = _steep(wrapped + own.turns, signal) - GENTLER_RATIO * _steep(rise, signal)
    is_better = np.bincount(regions.ravel(), balance.ravel(), count + 1) > 0
    taken = is_better[regions] & (regions > 0) & is_shared
    unsure = np.where(dilated(taken, 2**UNSURE_LEVELS), other.unsure, own.unsure)
    return Unwrapped(own.turns + extra * taken, own.signal, unsure)


def _steep(values: np.ndarray, signal: np.ndarray) -> np.ndarray:
    """Count each pixel's steep steps, of wrapped int32 angles or of unwrapped turns."""
    count = np.zeros(values.shape, np.int8)
    limit = STEEP_TURNS * TURN if values.dtype.kind == "i" else STEEP_TURNS
    for axis in range(values.ndim):
        here, there = neighbours(axis)
        steps = np.abs((values[there] - values[here]).astype(np.float32))
        count[here] += (steps > limit) & signal[here] & signal[there]
    return count

"""Chooses where to open a periodic axis, so that its turns do not depend on where it begins."""

from typing import Any

import numpy as np

from ...solver.problem import Problem

STEP_BITS = 8
"""Steps are compared in 2**this levels to the turn, so that rounding does not decide a tie."""


def weakest_seams(problem: Problem, periodic: tuple[bool, ...]) -> tuple[int, ...]:
    """Return, for each axis, the index before which the measured pixels hold together least.

    A phase that winds round the axis has to tear somewhere, and then tears there.
    """
    weights = problem.measured * (1 if problem.data_weights is None else problem.data_weights)
    starts = [0] * len(periodic)
    for axis in np.flatnonzero(periodic).tolist():
        steps = (problem.angles - np.roll(problem.angles, 1, axis)) >> (32 - STEP_BITS)
        holds = (2 ** (STEP_BITS - 1) - np.abs(steps)) * np.minimum(
            weights, np.roll(weights, 1, axis)
        )
        totals = np.moveaxis(holds, axis, 0).reshape(holds.shape[axis], -1).sum(1)
        # All through a gap the totals are 0, and its first is taken.
        starts[axis] = int(np.lexsort((-np.roll(totals, 1), totals))[0])
    return tuple(starts)


def rolling(shape: tuple[int, ...], starts: tuple[int, ...], sign: int = 1) -> Any:
    """Return the index that makes an array begin at `starts`, or with a sign of -1 undoes that."""
    pairs = zip(shape, starts, strict=True)
    return np.ix_(*(np.roll(np.arange(n), -sign * k) for n, k in pairs)) if any(starts) else ()

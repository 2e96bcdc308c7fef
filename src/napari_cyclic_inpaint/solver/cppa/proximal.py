"""The paper's two proximal maps, in NumPy and in place.

Angles are int32 with 2**32 to the turn, so each sum below is already wrapped to -pi..pi.
`sweeps_numba` does the same arithmetic, bit for bit.
"""

from collections.abc import Sequence

import numpy as np

from .stencils import B1, B2

ONE, TWO = np.array(1, np.int32), np.array(2, np.int32)
"""As arrays, which NumPy need not convert in each of a cycle's thousands of calls."""

SIXTH = np.array(1 / 6, np.float32)
"""Processors multiply floats in a third of the instructions that an integer division takes."""

LARGEST_PULL = np.float32(1 - 2**-20)
"""Keeps the data term's move below half a turn, where the cast to int32 is undefined."""


def _projection(
    x: Sequence[np.ndarray], w: tuple[int, ...], out: np.ndarray, spare: np.ndarray
) -> None:
    """Set `out` to wrap<x, w> / |w|^2."""
    np.subtract(x[1], x[0], out=out)
    if w == B1:  # (x1 - x0) / 2
        out >>= ONE
    elif w == B2:  # (x0 - 2 x1 + x2) / 6
        np.subtract(x[2], out, out=out)
        out -= x[1]
        sixth = spare.view(np.float32)
        sixth[...] = out
        sixth *= SIXTH
        out[...] = sixth
    else:  # (-x0 + x1 + x2 - x3) / 4
        out += x[2]
        out -= x[3]
        out >>= TWO


def prox_difference(
    x: Sequence[np.ndarray],
    w: tuple[int, ...],
    bounds: tuple[np.ndarray, np.ndarray],
    inactive: np.ndarray,
    free: Sequence[np.ndarray] | None,
    scratch: Sequence[np.ndarray],
) -> None:
    """Theorem 1: x becomes x - clip(wrap<x, w> / |w|^2, -lambda, lambda) w.

    Parameters
    ----------
    x
        For each tap of the filter `w`, its pixel in many differences that share none.
    bounds
        Minus and plus lambda, times the difference's weight.
    inactive
        The flat indices of the differences that touch an absent pixel, and move nothing.
    free
        In model 1, for each tap: -1 where its pixel lies in a hole, and 0 where it must stay.
    scratch
        Two arrays like a tap's, so that a sweep allocates nothing.
    """
    move, spare = scratch
    _projection(x, w, move, spare)
    move.clip(*bounds, out=move)
    move.put(inactive, 0)
    for index, tap in enumerate(w):
        own = move if free is None else np.bitwise_and(move, free[index], out=spare)
        for _ in range(abs(tap)):  # x - tap * move, without a multiplication.
            (np.subtract if tap > 0 else np.add)(x[index], own, out=x[index])


def prox_data(
    x: np.ndarray,
    f: np.ndarray,
    step: np.float32,
    weights: np.ndarray | None,
    scratch: np.ndarray,
) -> None:
    """Theorem 2: x becomes x + lambda / (1 + lambda) wrap(f - x).

    `weights` scale lambda, the `step`. Without the user's, they are true at the known pixels,
    or None if there is no hole. `scratch` holds two arrays like `x`.
    """
    gap, move = scratch[0], scratch[1].view(np.float32)
    move[...] = np.subtract(f, x, out=gap)
    pull = step if weights is None or weights.dtype == bool else step * weights
    move *= np.minimum(pull / (1 + pull), LARGEST_PULL)
    if weights is not None and weights.dtype == bool:
        move *= weights
    gap[...] = move
    x += gap

"""Residues: the 2 x 2 squares around which the phase makes a whole turn."""

from collections.abc import Sequence

import numpy as np

from ..cppa.stencils import mixed
from ..problem import neighbours


def residues(angles: np.ndarray, known: np.ndarray, axes: Sequence[int]) -> np.ndarray:
    """Mark the first pixel of each known 2 x 2 square around which the phase makes a turn."""
    stencil = mixed(angles.ndim, tuple(axes))
    boxes = stencil.boxes(angles.shape)
    a, b, c, d = (angles[box] for box in boxes)
    # Quartered, the four wrapped differences cannot overflow.
    loop = ((b - a) >> 2) + ((d - b) >> 2) - ((d - c) >> 2) - ((c - a) >> 2)
    found = np.zeros(angles.shape, bool)
    found[boxes[0]] = np.logical_and.reduce([np.abs(loop) > 2**29, *(known[x] for x in boxes)])
    return found


def residue_squares(angles: np.ndarray, known: np.ndarray, axes: Sequence[int]) -> np.ndarray:
    """Mark all four pixels of each residue."""
    marked = residues(angles, known, axes)
    for axis in axes:
        first, second = neighbours(axis)
        marked[second] |= marked[first]
    return marked

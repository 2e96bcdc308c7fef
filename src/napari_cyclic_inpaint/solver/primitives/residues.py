"""Residues: the 2 x 2 squares around which the phase makes a whole turn.

A step is the difference between two neighbours, and its jump is the whole turns added to it.
"""

from collections.abc import Sequence

import numpy as np

from ..problem import neighbours


def toward(target: np.ndarray, angles: np.ndarray) -> np.ndarray:
    """Return the turn, -1, 0 or 1, that brings each angle within half a turn of its target."""
    step, is_lower = angles - target, angles < target
    # Exactly half a turn, as between two domains, is left as it is in either direction.
    return (is_lower.view(np.int8) - (step < 0).view(np.int8)) * (step != -(2**31))


def shortest_jumps(angles: np.ndarray) -> list[np.ndarray]:
    """Return, for each axis, the jumps that make the steps shortest."""
    return [toward(*(angles[side] for side in neighbours(axis))) for axis in range(angles.ndim)]


def charges(jumps: Sequence[np.ndarray], first: int = 0, second: int = 1) -> np.ndarray:
    """Return the turns around each square in the plane of two axes. A residue has some."""
    return np.diff(jumps[second], axis=first) - np.diff(jumps[first], axis=second)


def residues(angles: np.ndarray, known: np.ndarray, axes: Sequence[int]) -> np.ndarray:
    """Mark the first pixel of each known 2 x 2 square around which the phase makes a turn."""
    for here, there in map(neighbours, axes):
        known = known[here] & known[there]
    found = np.zeros(angles.shape, bool)
    found[tuple(map(slice, known.shape))] = known & (charges(shortest_jumps(angles), *axes) != 0)
    return found


def residue_squares(angles: np.ndarray, known: np.ndarray, axes: Sequence[int]) -> np.ndarray:
    """Mark all four pixels of each residue."""
    marked = residues(angles, known, axes)
    for axis in axes:
        first, second = neighbours(axis)
        marked[second] |= marked[first]
    return marked

"""Arithmetic on boxes: tuples of slices with explicit ends."""

import math
from collections.abc import Sequence

import numpy as np

from ...solver.problem import Box

Parts = Sequence[tuple[Box, np.ndarray]]
"""Boxes of an array that do not overlap, each with its values."""


def whole(shape: tuple[int, ...]) -> Box:
    return tuple(slice(0, side) for side in shape)


def sides(box: Box) -> tuple[int, ...]:
    return tuple(s.stop - s.start for s in box)


def size(box: Box) -> int:
    return math.prod(sides(box))


def corner(box: Box) -> tuple[int, ...]:
    return tuple(s.start for s in box)


def in_cells(box: Box, side: int) -> Box:
    """Return the cells of this side that a box meets."""
    return tuple(slice(s.start // side, -(-s.stop // side)) for s in box)


def grow(box: Box, margin: int, shape: tuple[int, ...], unit: int = 1) -> Box:
    """Add a margin, round outwards to multiples of `unit`, and stay within a shape."""
    return tuple(
        slice(
            max(0, (s.start - margin) // unit * unit), min(n, -((-s.stop - margin) // unit) * unit)
        )
        for s, n in zip(box, shape, strict=True)
    )


def overlap(a: Box, b: Box) -> Box:
    """Return the common part, whose size is 0 if there is none."""
    starts = [max(s.start, t.start) for s, t in zip(a, b, strict=True)]
    return tuple(
        slice(start, max(start, min(s.stop, t.stop)))
        for start, s, t in zip(starts, a, b, strict=True)
    )


def within(box: Box, outer: Box) -> Box:
    """Count a box from the corner of another."""
    return tuple(
        slice(s.start - o.start, s.stop - o.start) for s, o in zip(box, outer, strict=True)
    )


def placed(box: Box, outer: Box) -> Box:
    """Undo `within`."""
    return tuple(
        slice(s.start + o.start, s.stop + o.start) for s, o in zip(box, outer, strict=True)
    )


def joined(box: Box, parts: Parts) -> np.ndarray:
    """Return the values of a box from parts that cover it."""
    first = parts[0][1]
    result = np.empty_like(first, shape=sides(box) + first.shape[len(box) :])
    for part, values in parts:
        common = overlap(box, part)
        result[within(common, box)] = values[within(common, part)]
    return result


def bounding(mask: np.ndarray) -> Box | None:
    """Return the least box that holds every marked pixel."""
    box: list[slice] = []
    for axis in range(mask.ndim):
        others = tuple(a for a in range(mask.ndim) if a != axis)
        marked = np.flatnonzero(mask[tuple(box)].any(axis=others))
        if not len(marked):
            return None
        box.append(slice(int(marked[0]), int(marked[-1]) + 1))
    return tuple(box)

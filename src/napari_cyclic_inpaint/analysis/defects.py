"""Finds the points around which the angles of a plane wind, a tile at a time."""

import numpy as np

from ..solver.primitives.residues import charges, shortest_jumps
from ..solver.problem import Box
from ..values.ranges import Range
from ..values.scales import Cyclic


def with_next_pixels(tile: Box, shape: tuple[int, ...]) -> Box:
    """Return a tile with the next row and column, since a defect may lie between two tiles."""
    sides = zip(tile[-2:], shape[-2:], strict=True)
    return (*tile[:-2], *(slice(part.start, min(part.stop + 1, n)) for part, n in sides))


def windings(values: np.ndarray, known: np.ndarray, ends: Range) -> np.ndarray:
    """Return the periods through which the angle winds amid each four known pixels of a plane."""
    angles = Cyclic(*ends).encode(np.angle(values) if values.dtype.kind == "c" else values, known)
    known = known[1:] & known[:-1]
    return charges(shortest_jumps(angles)) * (known[:, 1:] & known[:, :-1])

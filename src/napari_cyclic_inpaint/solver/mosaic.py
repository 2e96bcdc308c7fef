"""Cuts a window around each group of holes, and packs small windows into one array.

Model 1 only ever looks near holes, and on small arrays calls cost more than pixels.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage

from .problem import Box, Problem
from .stencils import PERIOD

SLOT = 24
"""Windows sit at multiples of this, so that sweeps and coarse grids fall alike in any slot."""

LARGEST_PACKED = 168
SHEET_PIXELS = 2**18
"""A mosaic of this size stays in cache, and several of them keep all cores busy."""


def reduce_cells(mask: np.ndarray, side: int, operation: np.ufunc = np.logical_or) -> np.ndarray:
    """Combine the pixels of each cell of a grid. Cells at the far edges may be smaller."""
    for axis in range(mask.ndim):
        before = (slice(None),) * axis
        cells = mask[(*before, slice(0, None, side))].copy()
        for phase in range(1, min(side, mask.shape[axis])):
            part = mask[(*before, slice(phase, None, side))]
            filled = cells[(*before, slice(part.shape[axis]))]
            operation(filled, part, out=filled)
        mask = cells
    return mask


def expand_cells(cells: np.ndarray, side: int, shape: tuple[int, ...]) -> np.ndarray:
    """Give each pixel of an image of this shape the value of its cell."""
    for axis in reversed(range(cells.ndim)):
        cells = cells.repeat(side, axis)
    return cells[tuple(map(slice, shape))]


def windows(problem: Problem, margin: int) -> list[tuple[Box, Problem]]:
    """Return each group of holes with a margin around it. Other groups' holes are absent there."""
    cells = reduce_cells(problem.holes, PERIOD)
    near = ndimage.maximum_filter(cells, 3)
    labels, _ = ndimage.label(near, np.ones((3,) * near.ndim))
    labels *= cells
    extra = -(-margin // PERIOD)
    grids = [
        tuple(slice(max(s.start - extra, 0), s.stop + extra) for s in found)
        for found in ndimage.find_objects(labels)
    ]
    if sum(labels[grid].size for grid in grids) > labels.size:
        return [(tuple(map(slice, problem.holes.shape)), problem)]
    groups = []
    for label, grid in enumerate(grids, 1):
        box = tuple(slice(s.start * PERIOD, s.stop * PERIOD) for s in grid)
        part = problem[box]
        own = expand_cells(labels[grid] == label, PERIOD, part.holes.shape)
        groups.append((box, replace(part, holes=part.holes & own)))
    return groups


def _slot(part: Problem) -> tuple[int, ...]:
    """Leave a gap after a window: one pixel, or a slot if it may have holes at its edge."""
    inner = part.holes[(slice(PERIOD, -PERIOD),) * part.holes.ndim]
    gap = 1 if np.count_nonzero(inner) == np.count_nonzero(part.holes) else SLOT
    return tuple(-(-(side + gap) // SLOT) * SLOT for side in part.holes.shape)


def pack(parts: Sequence[Problem]) -> tuple[Problem, list[Box]]:
    """Lay problems side by side on shelves, with absent pixels between, and say where each is."""
    if len(parts) == 1:
        return parts[0], [tuple(map(slice, parts[0].holes.shape))]
    slots = [_slot(part) for part in parts]
    ndim = len(slots[0])
    area = sum(slot[0] * slot[-1] for slot in slots)
    width = max(math.isqrt(area), *(slot[-1] for slot in slots)) if ndim > 1 else math.inf
    boxes: list[Box] = [()] * len(parts)
    top = bottom = left = 0
    for index in sorted(range(len(parts)), key=lambda i: -slots[i][0]):
        if left + slots[index][-1] > width:
            top, left = bottom, 0
        corner = (top, 0)[: ndim - 1] + (left,)
        sides = parts[index].holes.shape
        boxes[index] = tuple(slice(c, c + side) for c, side in zip(corner, sides, strict=True))
        left, bottom = left + slots[index][-1], max(bottom, top + slots[index][0])
    shape = [max(box[axis].stop for box in boxes) for axis in range(ndim)]

    def sheet(name: str, dtype: type) -> np.ndarray:
        array = np.zeros(shape, dtype)
        for part, box in zip(parts, boxes, strict=True):
            value = getattr(part, name)
            array[box] = 1 if value is None else value
        return array

    weighted = any(part.trust is not None for part in parts)
    return replace(
        parts[0],
        angles=sheet("angles", np.int32),
        known=sheet("known", bool),
        holes=sheet("holes", bool),
        trust=sheet("trust", np.float32) if weighted else None,
    ), boxes


def sheets(groups: list[tuple[Box, Problem]]) -> Iterator[list[tuple[Box, Problem]]]:
    """Sort windows into the lots that are solved together; a large one is a lot of its own."""
    lot: list[tuple[Box, Problem]] = []
    pixels = 0
    for group in sorted(groups, key=lambda group: -group[1].holes.shape[0]):
        holes = group[1].holes
        if max(holes.shape) > LARGEST_PACKED or holes.ndim > 2:
            yield [group]
            continue
        lot.append(group)
        pixels += holes.size
        if pixels >= SHEET_PIXELS // 2:
            yield lot
            lot, pixels = [], 0
    if lot:
        yield lot

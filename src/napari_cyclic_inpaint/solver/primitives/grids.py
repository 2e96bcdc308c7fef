"""Moving between pixels and coarser grids of cells, and blurring."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from scipy import ndimage

from ..problem import Box, neighbours


def reduce_axis(array: np.ndarray, axis: int, side: int, operation: np.ufunc) -> np.ndarray:
    """Combine every `side` pixels along an axis. The last cell may be smaller."""
    before = (slice(None),) * axis
    cells = array[(*before, slice(0, None, side))].copy()
    for phase in range(1, min(side, array.shape[axis])):
        part = array[(*before, slice(phase, None, side))]
        filled = cells[(*before, slice(part.shape[axis]))]
        operation(filled, part, out=filled)
    return cells


def reduce_cells(mask: np.ndarray, side: int, operation: np.ufunc = np.logical_or) -> np.ndarray:
    for axis in range(mask.ndim):
        mask = reduce_axis(mask, axis, side, operation)
    return mask


def expand_axis(cells: np.ndarray, axis: int, side: int, length: int) -> np.ndarray:
    """Repeat cells along an axis, several times faster than np.repeat does on the last."""
    before = (slice(None),) * axis
    pixels = np.empty((*cells.shape[:axis], length, *cells.shape[axis + 1 :]), cells.dtype)
    for phase in range(side):
        part = pixels[(*before, slice(phase, None, side))]
        part[...] = cells[(*before, slice(part.shape[axis]))]
    return pixels


def expand_cells(cells: np.ndarray, side: int, shape: Sequence[int]) -> np.ndarray:
    """Give each pixel of an image of this shape the value of its cell."""
    for axis in reversed(range(cells.ndim)):
        cells = expand_axis(cells, axis, side, shape[axis])
    return cells


def even_boxes(shape: Sequence[int], counts: Sequence[int]) -> Iterator[Box]:
    """Cut a shape into so many boxes along each axis, of about one size."""
    pairs = zip(shape, counts, strict=True)
    return itertools.product(
        *([slice(side * k // n, side * (k + 1) // n) for k in range(n)] for side, n in pairs)
    )


def hole_groups(
    holes: np.ndarray, side: int, margin: int = 0, most: float = np.inf
) -> Iterator[tuple[Box, np.ndarray]]:
    """Yield a box for each group of holes in touching cells, and the group's own pixels in it.

    Boxes begin and end on cells, with `margin` cells to spare, and may reach past the image's end.
    A group that is longer than `most` pixels is left out.
    """
    labels, _ = ndimage.label(reduce_cells(holes, side), np.ones((3,) * holes.ndim))
    for label, found in enumerate(ndimage.find_objects(labels), 1):
        if side * max(s.stop - s.start for s in found) > most:
            continue
        grid = tuple(slice(max(s.start - margin, 0), s.stop + margin) for s in found)
        own, box = labels[grid] == label, tuple(slice(s.start * side, s.stop * side) for s in grid)
        for axis in reversed(range(holes.ndim)):
            own = own.repeat(side, axis)
        yield box, holes[box] & own[tuple(map(slice, holes[box].shape))]


def in_batches(items: Iterable[Any], size: Callable[[Any], int], full: int) -> Iterator[list[Any]]:
    """Yield the items in their order, in batches that end once their sizes add up to `full`."""
    batch, total = [], 0
    for item in items:
        batch.append(item)
        if (total := total + size(item)) >= full:
            yield batch
            batch, total = [], 0
    if batch:
        yield batch


def blur(array: np.ndarray, levels: Sequence[int], rank: int | None = None) -> np.ndarray:
    """Apply (1, 2, 1) / 4 with taps 2**level apart, and zeros outside, along the last `rank` axes.

    Levels 0 to n - 1 make a triangle of half-width 2**n, for a few additions a pixel.
    """
    rank = rank or array.ndim
    for level in levels:
        for axis in range(array.ndim - rank, array.ndim):
            here, there = neighbours(axis, 2**level)
            total = array + array
            total[here] += array[there]
            total[there] += array[here]
            array = total
        array *= np.float32(0.25**rank)
    return array


def spread(values: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Give unknown pixels a rough, smooth mean of the nearest known values."""
    if known.all() or not known.any():
        return values
    counts = reduce_cells(known.astype(np.float32), 2, np.add)
    means = reduce_cells(values * known, 2, np.add) / np.maximum(counts, 1)
    coarse = expand_cells(spread(means, counts > 0), 2, values.shape)
    inner = (slice(1, -1),) * values.ndim
    return np.where(known, values, blur(np.pad(coarse, 1, "edge"), range(1))[inner])

"""Divides a frame's holes into sites, each of which is followed through the movie as one."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..primitives.grids import even_boxes, hole_groups
from ..primitives.morphology import dilated, reduce_boxes
from ..problem import Box
from .steps import at_steps, cut

MIN_WIDTH_PX = 3
"""Narrower holes keep their frame's own fill. Following each dead pixel would gain little."""

GROUPING_CELL_PX = 6
"""Holes in touching cells of this side are one group. Larger cells join more, and save time."""

SITE_SIDE_PX = {1: 48, 2: 24, 3: 12}
"""By the number of axes. Larger sites are fewer, and follow uneven motion less well."""

MAX_SITE_SIDE_PX = {1: 3072, 2: 384, 3: 24}
"""Holes that need larger sites are not followed. Larger ones take gigabytes to integrate."""

RIM_SHARE = 1 / 3
"""The rim around a site, as a share of its side. A wider one is slower, and no better."""

NEARNESS_REACH_SHARE = 0.432
"""Nearness falls to 0 over this share of a window's side. Less heeds only the innermost rim."""

BATCH_PX = 2**16
"""Pixels in the windows that are worked on together. More save calls, and leave the cache."""


@dataclass(frozen=True)
class Sites:
    """Equal windows, at the rows of `corners`.

    `holes` marks the pixels that each has to fill, and `steps` those to and from them.
    `depths` are how far their holes reach from a rim, in pixels.
    """

    corners: np.ndarray
    holes: np.ndarray
    steps: np.ndarray
    depths: np.ndarray

    @property
    def shape(self) -> tuple[int, ...]:
        return self.holes.shape[1:]

    def cut(self, array: np.ndarray) -> np.ndarray:
        return cut(array, self.corners, self.shape)

    def indices(self, marks: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
        """Return where the marked pixels of the windows lie in a flattened frame of this shape."""
        site, *place = np.nonzero(marks)
        return np.ravel_multi_index(tuple(place + self.corners[site].T), shape)

    def nearness(self) -> np.ndarray:
        """Return weights that are 1 in the box around a site's holes, and fall away from it."""
        weights, axes = np.ones(self.holes.shape, np.float32), range(1, self.holes.ndim)
        for axis, side in zip(axes, self.shape, strict=True):
            crossed = self.holes.any(axis=tuple(a for a in axes if a != axis), keepdims=True)
            before = crossed.argmax(axis, keepdims=True)
            after = np.flip(crossed, axis).argmax(axis, keepdims=True)
            place = np.arange(side).reshape(crossed.shape[1:])
            away = np.maximum(before - place, after - np.flip(place)).clip(0)
            share = away / (NEARNESS_REACH_SHARE * side)
            weights *= np.square((1 - share).clip(0), dtype=np.float32)
        return weights


def thick_holes(holes: np.ndarray) -> np.ndarray:
    """Mark the holes' pixels in and beside the places where they are `MIN_WIDTH_PX` wide."""
    padded = np.pad(holes, MIN_WIDTH_PX // 2, "edge")
    middles = reduce_boxes(padded, [MIN_WIDTH_PX] * holes.ndim, np.logical_and)
    return holes & dilated(middles, MIN_WIDTH_PX)


def _taxicab_depths(windows: np.ndarray) -> np.ndarray:
    """Return how many steps each marked pixel of some windows lies from an unmarked one."""
    inner = (slice(None), *[slice(1, -1)] * (windows.ndim - 1))
    padded = np.zeros((len(windows), *np.add(windows.shape[1:], 2)), bool)
    padded[inner] = windows
    joined = ndimage.distance_transform_cdt(np.concatenate(padded), "taxicab")
    return joined.reshape(padded.shape)[inner]


def _parts(own: np.ndarray) -> Iterator[tuple[int, Box]]:
    """Yield a side, and a box of at most that side. They cover a group, and see rims."""
    side = SITE_SIDE_PX[own.ndim]
    width = 2 * _taxicab_depths(own[None]).max() if min(own.shape) > side else 0
    while side < width:
        side *= 2
    boxes = even_boxes(own.shape, [math.ceil(length / side) for length in own.shape])
    return ((side, box) for box in boxes if own[box].any())


def find_sites(holes: np.ndarray, present: np.ndarray) -> list[Sites]:
    """Return batches of sites, which share out the thick holes' pixels among them."""
    rank, holes, by_side = holes.ndim, thick_holes(holes), defaultdict(list)
    for cells, group in hole_groups(holes, GROUPING_CELL_PX):
        (box,) = ndimage.find_objects(group.view(np.int8))
        for side, part in _parts(group[box]):
            start = [a.start + b.start + c.start for a, b, c in zip(cells, box, part, strict=True)]
            by_side[side].append((start, group[box][part]))
    batches = []
    for side, found in by_side.items():
        if side > MAX_SITE_SIDE_PX[rank]:
            continue
        shape = (side + 2 * round(RIM_SHARE * side),) * rank
        count = max(1, BATCH_PX // math.prod(shape))
        for some in (found[k : k + count] for k in range(0, len(found), count)):
            corners, marks = np.zeros((len(some), rank), int), np.zeros((len(some), *shape), bool)
            for index, (start, own) in enumerate(some):
                inner = np.subtract(shape, own.shape) // 2
                marks[index][tuple(map(slice, inner, inner + own.shape))] = own
                corners[index] = start - inner
            linked = at_steps(cut(present, corners, shape), np.logical_and)
            depths = _taxicab_depths(cut(holes, corners, shape)) * marks
            depths = depths.reshape(len(some), -1).max(1)
            batches.append(Sites(corners, marks, at_steps(marks, np.logical_or) & linked, depths))
    return batches

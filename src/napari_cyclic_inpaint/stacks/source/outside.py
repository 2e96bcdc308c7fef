"""The no-data around a specimen, which is no hole: nothing is known of what a fill would invent.

The outside is no-data that reaches the border and somewhere lies far from all data. It takes
in notches of the outline. The narrow gaps that lead from it far into the specimen are holes, and so
is what the frames before and after show.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import ndimage

from ...solver.primitives.grids import expand_cells, reduce_cells
from ...solver.problem import Box
from . import boxes
from .memo import Memo
from .tiling import Tiling

CELL_PX = 4
"""No-data is followed through cells of this side. Smaller ones follow thinner strips, slowly."""

DEPTH_CELLS = 3
"""The outside has a cell with so many empty ones all around it, and so lies 16 pixels from data.

With fewer, a speck on the border would stay unfilled. With more, a tight aperture's corners fill.
"""

REACH_CELLS = 4
"""The outside ends this far from its empty cells, which is within any halo."""

WIDEST_GAP_PX = 2 * DEPTH_CELLS * CELL_PX
"""A gap between data that is no wider is a hole, if it leads further than this from the outside."""

MAX_SEARCHED_PX = 2**26
"""Deep no-data that reaches beyond so large an area is too large to fill, and counts as outside."""

CACHED_TILES = 128
"""Tiles whose cells are remembered, at 150 kB each. With fewer, the image is read again."""

Plane = tuple[int, ...]


def _empty(lacking: np.ndarray) -> np.ndarray:
    return reduce_cells(lacking, CELL_PX, np.logical_and)


def _without_gaps(lacking: np.ndarray, near: np.ndarray) -> np.ndarray:
    """Return the no-data `near` the outer cells, but for narrow gaps that are no mere notches."""
    # Closing the data takes in the gaps, and leaves a convex outline as it is.
    side, margin = WIDEST_GAP_PX + 1, WIDEST_GAP_PX // 2
    wide = ndimage.minimum_filter(np.pad(lacking, margin, constant_values=True), side)
    wide = ndimage.maximum_filter(wide, side)[(slice(margin, -margin),) * wide.ndim]
    outside = near & wide
    gaps, count = ndimage.label(lacking & ~outside)
    # A notch opens to the outside once, where a gap across the specimen does so at both ends.
    touching = (gaps > 0) & ndimage.binary_dilation(outside)
    mouths = ndimage.label(touching, np.ones((3,) * gaps.ndim))[0][touching]
    firsts = np.unique(mouths, return_index=True)[1]
    is_notch = np.bincount(gaps[touching][firsts], minlength=count + 1) == 1
    is_notch[gaps[~ndimage.maximum_filter(outside, 2 * side - 1)]] = False
    return outside | is_notch[gaps]


@dataclass(frozen=True)
class Outside:
    """Finds the outside of a source whose no-data is `read` by plane and box.

    `frames` is `Source.frames_around`.
    """

    read: Callable[[Plane, Box], np.ndarray]
    frames: Callable[[Plane], dict[int, Plane]]
    tiling: Tiling
    periodic: tuple[bool, ...]
    cache: Memo

    def within(self, plane: Plane, box: Box, lacking: np.ndarray) -> np.ndarray | None:
        """Return the outside in a box whose no-data is `lacking`, or None if there is none."""
        if not lacking.any() or not _empty(lacking).any():
            return None
        # A lost plane and sparse samples have no outside of their own.
        if not (self._has_specimen(plane, lacking) or (lacking.all() and self.frames(plane))):
            return None
        if (own := self._of_plane(plane, box, lacking)) is None:
            return None
        others: list[tuple[Plane, np.ndarray]] = []
        for way in -1, 1:  # The nearest frame on each side that shows anything here.
            planes = [each for k, each in self.frames(plane).items() if k * way > 0]
            side = ((each, self.read(each, box)) for each in planes)
            others += itertools.islice((x for x in side if not x[1].all()), 1)
        if not others and not self._has_specimen(plane, lacking):
            return None
        if not others or any(not (own & ~found).any() for _, found in others):
            return own
        unseen = [self._of_plane(each, box, found) for each, found in others]
        return own & np.any([np.zeros_like(own), *(x for x in unseen if x is not None)], axis=0)

    def _has_specimen(self, plane: Plane, lacking: np.ndarray) -> bool:
        """Tell whether data fill any cell of a plane, of which one box is at hand."""
        elsewhere = (_empty(~self.read(plane, tile)).any() for tile in self.tiling.tiles())
        key = plane, self.tiling.shape
        return bool(_empty(~lacking).any() or self.cache.get(key, partial(any, elsewhere)))

    def _of_plane(self, plane: Plane, box: Box, lacking: np.ndarray) -> np.ndarray | None:
        if not (empty := _empty(lacking)).any():
            return None
        shape = self.tiling.shape
        around = boxes.grow(box, 2 * WIDEST_GAP_PX + CELL_PX, shape, CELL_PX)
        if around != box:
            lacking = self.read(plane, around)
            empty = _empty(lacking)
        if not (outer := self._outer_cells(plane, around, empty)).any():
            return None
        near = expand_cells(
            ndimage.maximum_filter(outer, 2 * REACH_CELLS + 1), CELL_PX, lacking.shape
        )
        return _without_gaps(lacking, near)[boxes.within(box, around)]

    def _outer_cells(self, plane: Plane, box: Box, empty: np.ndarray) -> np.ndarray:
        """Return the empty cells of a box that are the outside, looking as far as that takes."""
        shape, area = self.tiling.shape, box
        while True:
            labels, count = ndimage.label(empty)
            at_border, is_cut, is_deep = np.zeros((3, count + 1), bool)
            for axis, (part, length) in enumerate(zip(area, shape, strict=True)):
                for end, is_last in (0, part.start == 0), (-1, part.stop == length):
                    if not is_last:
                        is_cut[labels.take(end, axis)] = True
                    elif length > 1 and not self.periodic[axis]:
                        at_border[labels.take(end, axis)] = True
            if boxes.size(area) > MAX_SEARCHED_PX:
                at_border |= is_cut
                is_cut[:] = False
            here = labels[boxes.in_cells(boxes.within(box, area), CELL_PX)]
            if at_border[1:].any():
                # Beyond the plane there is no data. Beyond a mere area there may be.
                deep = ndimage.minimum_filter(empty, 2 * DEPTH_CELLS + 1, mode="nearest")
                sure = tuple(
                    slice(DEPTH_CELLS * (s.start > 0), -DEPTH_CELLS if s.stop < n else None)
                    for s, n in zip(area, shape, strict=True)
                )
                is_deep[labels[sure][deep[sure]]] = True
            is_outer = at_border & is_deep
            is_outer[0] = is_cut[0] = False
            if not (is_cut & ~is_outer)[here].any():
                return is_outer[here]
            area = boxes.grow(area, min(boxes.sides(area)) // 2 + CELL_PX, shape, CELL_PX)
            of_tile = partial(self._tile_cells, plane)
            empty = self.tiling.gathered(boxes.in_cells(area, CELL_PX), of_tile, CELL_PX)

    def _tile_cells(self, plane: Plane, tile: Box) -> np.ndarray:
        key = plane, self.tiling.shape, boxes.corner(tile)
        return self.cache.get(key, lambda: _empty(self.read(plane, tile)))

"""Finds the holes that are too deep for a tile's halo, from the mask alone.

A plane is a grid of cells, and a cell is empty if all its pixels are holes. In images it is
enough that a quarter of it is, since a slanted scratch may cover no cell whole. A connected set
of empty cells is a deep hole if one of them is wide: if a square of three quarters of its side is
all hole. Narrower ones are autoregression's. Every tile that meets a deep hole finds the same one.
"""

import itertools
import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import ndimage

from ...errors import HoleTooLargeError, NothingKnownError
from ...solver.primitives.grids import expand_cells, reduce_cells
from ...solver.problem import Box
from ...solver.runtime import Runtime
from ..source import boxes
from ..source.memo import Memo
from ..source.planes import Plane, Source

MAX_HOLE_BOX_PX = 2**25
"""The largest box around one hole. It takes about 3 GB to solve, and larger ones are refused."""

RIM_CELLS = 2
"""Cells around the empty ones that belong to a deep hole. A hole no wider is left to the halo.

More hide the join with the tiles better, and make each deep hole's window larger.
"""

CACHED_TILES = 256
"""Tiles whose empty cells are remembered, at 4 kB each. With fewer, the mask is read again."""

CORNER_SIDE_PX = 32
"""The corner that is searched first for a known pixel. It nearly always saves reading a tile."""


@dataclass(frozen=True)
class DeepHole:
    """`cells` covers `window`, which is solved for this hole, and marks the part that is kept."""

    window: Box
    cells: np.ndarray
    cell: int

    @property
    def key(self) -> tuple[Any, ...]:
        return boxes.corner(self.window), self.cells.shape, self.cells.tobytes()

    def pixels(self) -> np.ndarray:
        return expand_cells(self.cells, self.cell, boxes.sides(self.window))


class DeepHoles:
    def __init__(self, source: Source, strict: bool = False) -> None:
        """With `strict`, only the cells that holes cover whole are empty."""
        self._source, self._tiling, self._strict = source, source.tiling, strict
        self._thick = None if strict else DeepHoles(source, strict=True)
        self._cell = self._tiling.sizes.cell
        self._grid = tuple(-(-side // self._cell) for side in self._tiling.shape)
        self._tiles = Memo(CACHED_TILES)

    def _to_pixels(self, box: Box) -> Box:
        pixels = tuple(slice(s.start * self._cell, s.stop * self._cell) for s in box)
        return boxes.overlap(pixels, boxes.whole(self._tiling.shape))

    def _empty_cells(self, holes: np.ndarray) -> np.ndarray:
        """Return 0 for a cell that is not empty, 2 for one that is wide, and 1 for the others."""
        if self._strict or holes.ndim != 2:
            return 2 * reduce_cells(holes, self._cell, np.logical_and).view(np.uint8)
        full = reduce_cells(holes, self._cell // 4, np.logical_and)
        empty = reduce_cells(reduce_cells(full, 2, np.logical_and), 2)
        if not empty.any():
            return empty.view(np.uint8)
        padded = np.pad(full, [(0, -side % 4) for side in full.shape], "edge")
        cells = padded.reshape(len(empty), 4, -1, 4)
        wide = [cells[:, y : y + 3, :, x : x + 3].all(axis=(1, 3)) for y, x in np.ndindex(2, 2)]
        return empty.view(np.uint8) + np.any(wide, axis=0)

    def _in_tile(self, plane: Plane, tile: Box) -> np.ndarray:
        key = plane, boxes.corner(tile)
        return self._tiles.get(key, lambda: self._empty_cells(self._source.holes(plane, tile)))

    def _empty(self, plane: Plane, area: Box) -> np.ndarray:
        return self._tiling.gathered(area, partial(self._in_tile, plane), self._cell)

    def _too_large(self, extent: Box) -> bool:
        return self._tiling.tiled and boxes.size(self._to_pixels(extent)) > MAX_HOLE_BOX_PX

    def _refuse_if_thick(self, plane: Plane, extent: Box, part: np.ndarray) -> None:
        """A hole past the limit is left to the halo where it is only a long scratch."""
        square = [min(RIM_CELLS + 1, side) for side in self._grid]
        if ndimage.minimum_filter(part, square, mode="constant").any():
            pixels = self._to_pixels(extent)
            raise HoleTooLargeError(
                plane, boxes.corner(pixels), boxes.sides(pixels), MAX_HOLE_BOX_PX
            )

    def _follow(self, plane: Plane, area: Box, own: np.ndarray) -> tuple[Box, np.ndarray]:
        """Widen an area until the set of empty cells `own` lies inside or is past the limit.

        Return its tight box, and the set within that.
        """
        while True:
            tight = boxes.bounding(own) or ()
            extent, own = boxes.placed(tight, area), own[tight]
            around = boxes.grow(extent, 1, self._grid)
            if boxes.overlap(around, area) == around or self._too_large(extent):
                return extent, own
            area = boxes.grow(extent, max(2, min(own.shape) // 2), self._grid)
            labels, _ = ndimage.label(self._empty(plane, area), np.ones((3,) * own.ndim))
            own = labels == labels[boxes.within(extent, area)][own][0]

    def meeting(self, plane: Plane, window: Box, holes: np.ndarray) -> list[DeepHole]:
        """Return the deep holes that have an empty cell in a window, whose `holes` are given."""
        area, everywhere = boxes.in_cells(window, self._cell), np.ones((3,) * holes.ndim, bool)
        labels, count = ndimage.label(self._empty_cells(holes), everywhere)
        found: dict[tuple[Any, ...], DeepHole] = {}
        for label in range(1, count + 1):
            part = labels == label
            extent, own = self._follow(plane, area, part)
            if self._too_large(extent) and self._thick:
                # Scratches may only join holes that are each within the limit.
                found |= {hole.key: hole for hole in self._thick.meeting(plane, window, holes)}
            elif self._too_large(extent):
                self._refuse_if_thick(plane, extent, part)
            elif max(own.shape) > RIM_CELLS and self._empty(plane, extent)[own].max() > 1:
                outer = boxes.grow(extent, 2 * RIM_CELLS, self._grid)
                cells = np.zeros(boxes.sides(outer), bool)
                cells[boxes.within(extent, outer)] = own
                cells = ndimage.binary_dilation(cells, everywhere, RIM_CELLS)
                hole = DeepHole(self._to_pixels(outer), cells, self._cell)
                found[hole.key] = hole
        # In one order for every tile, since neighbours may share some of their rims.
        return [found[key] for key in sorted(found)]


def check_holes(source: Source, runtime: Runtime) -> int:
    """Count the holes' pixels, refusing a hole past the limit and a source that is all hole."""
    deep, count = DeepHoles(source), 0
    for done, (plane, tile) in enumerate(source.all_tiles(), 1):
        holes = source.holes(plane, tile)
        if (found := int(np.count_nonzero(holes))) and source.tiling.tiled:
            deep.meeting(plane, tile, holes)
        count += found
        runtime.report(done / source.tile_count)
    if count == math.prod(source.shape):
        raise NothingKnownError
    return count


def refuse_early(source: Source) -> None:
    """Refuse, as far as arrays in memory tell, what would otherwise fail half-way."""
    in_memory = isinstance(source.image, np.ndarray)
    if in_memory:
        corner = boxes.whole(tuple(min(side, CORNER_SIDE_PX) for side in source.tiling.shape))
        places = itertools.chain([((0,) * len(source.batch_axes), corner)], source.all_tiles())
        if not any(source.block(*place).known.any() for place in places):
            raise NothingKnownError
    mask = source.mask.array if source.mask is not None and source.mask_decides else None
    if isinstance(mask, np.ndarray) and not in_memory and mask.flat[0] and mask.all():
        raise NothingKnownError
    at_hand = in_memory or isinstance(mask, np.ndarray)
    if at_hand and math.prod(source.tiling.shape) > MAX_HOLE_BOX_PX:
        check_holes(source, Runtime())

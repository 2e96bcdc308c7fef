"""How a plane is cut. That depends on its shape alone, never on the input's chunks."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...solver.problem import Box
from . import boxes


@dataclass(frozen=True)
class Sizes:
    """How planes are cut, in pixels.

    Attributes
    ----------
    untiled
        The most pixels that are solved as one. More spare the halos' work, and take memory.
    tile
        A tile's side. Larger tiles spend less on halos, and take more memory for each thread.
    halo
        The margin that is solved with a tile. A wider one hides seams better, and takes longer.
    cell
        Windows start at its multiples, so that sweeps and frames fall alike in every tile. It
        divides the tile and the halo.
    """

    untiled: int
    tile: int
    halo: int
    cell: int


SIZES = {
    1: Sizes(untiled=2**22, tile=3 * 2**20, halo=768, cell=24),
    2: Sizes(untiled=2**22, tile=1536, halo=96, cell=24),
    3: Sizes(untiled=2**23, tile=144, halo=24, cell=12),
}
"""By the number of axes."""


@dataclass(frozen=True)
class Tiling:
    shape: tuple[int, ...]

    @property
    def sizes(self) -> Sizes:
        return SIZES[len(self.shape)]

    @property
    def tiled(self) -> bool:
        return math.prod(self.shape) > self.sizes.untiled

    def cuts(self, axis: int) -> list[slice]:
        side = self.shape[axis]
        step = self.sizes.tile if self.tiled else side
        return [slice(low, min(low + step, side)) for low in range(0, side, step)]

    def tiles(self) -> list[Box]:
        return list(itertools.product(*map(self.cuts, range(len(self.shape)))))

    def gathered(self, area: Box, of_tile: Callable[[Box], np.ndarray], cell: int) -> np.ndarray:
        """Put an area of cells together from the cells of each tile that it meets."""
        tiles = ((boxes.in_cells(tile, cell), tile) for tile in self.tiles())
        parts = [(at, of_tile(tile)) for at, tile in tiles if boxes.size(boxes.overlap(at, area))]
        return boxes.joined(area, parts)

    def window(self, box: Box) -> Box:
        """Return what must be solved to get a box right."""
        return boxes.grow(box, self.sizes.halo, self.shape, self.sizes.cell)

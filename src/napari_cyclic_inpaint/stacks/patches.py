"""The patches of a sample on which settings are tuned."""

import numpy as np
from scipy import ndimage

from ..solver.grids import reduce_cells
from ..values.block import Block

PATCHES = {1: (4096, 4, 16384), 2: (144, 4, 288), 3: (30, 2, 48)}
"""The side of a patch for tuning, their number, and the side of one that serves alone."""


def _centres(block: Block, cell: int) -> np.ndarray:
    """Return the middles of the cells on the rim of a hole or, without holes, of known cells."""
    known = reduce_cells(block.known, cell)
    rims = known & ndimage.maximum_filter(reduce_cells(block.holes, cell), 2)
    return np.argwhere(rims if rims.any() else known) * cell


def patches(blocks: list[Block]) -> list[Block]:
    """Cut a bounded number of pixels from a sample, around its holes and well apart."""
    shape = blocks[0].known.shape
    side, count, alone = PATCHES[len(shape)]
    budget = max(count * side ** len(shape), alone ** len(shape))
    if blocks[0].known.size <= budget:
        return blocks[: max(1, budget // max(block.known.size for block in blocks))]
    if any(reduce_cells(block.holes, side // 3, np.logical_and).any() for block in blocks):
        side, count = alone, 1  # Deep holes need room for their like.
    found: list[tuple[int, tuple[int, ...]]] = []
    for index in range(count):
        block = blocks[index % len(blocks)]
        centres = _centres(block, max(2, side // 12))
        if not len(centres):
            continue
        centre = centres[int(len(centres) * ((0.5 + index * 0.618034) % 1))]
        lows = np.clip(centre - side // 2, 0, np.maximum(np.subtract(block.known.shape, side), 0))
        patch = index % len(blocks), tuple(lows.tolist())
        if not any(b == patch[0] and np.abs(lows - other).max() < side / 2 for b, other in found):
            found.append(patch)
    return [blocks[b][tuple(slice(low, low + side) for low in lows)] for b, lows in found]

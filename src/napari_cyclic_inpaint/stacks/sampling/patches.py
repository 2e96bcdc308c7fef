"""The patches of a sample on which settings are tuned."""

import itertools
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ...solver.primitives.grids import expand_cells, reduce_cells
from ...solver.problem import Box
from ...values.block import Block
from ..source import boxes
from .sample import GOLDEN_SHARE

PATCH_SIDE_PX = {1: 4096, 2: 144, 3: 30}
"""By the number of axes. Larger patches hold wider holes, and make tuning slower."""

PATCH_COUNT = {1: 4, 2: 4, 3: 2}
"""By the number of axes. More patches represent the image better, and make tuning slower."""

LONE_PATCH_SIDE_PX = {1: 16384, 2: 288, 3: 48}
"""The side of the one patch that is cut at a deep hole. It costs as much as the small ones."""

DEEP_CELLS_PER_SIDE = 3
"""A hole is deep if it covers a cell of this fraction of a patch. Fewer keep small patches."""

CENTRE_CELLS_PER_SIDE = 12
"""Patches are centred on a grid of this fraction of their side. A finer one is slower."""


def _centres(block: Block, cell: int) -> np.ndarray:
    """Return the middles of the cells on the rim of a hole or, without holes, of known cells."""
    known = reduce_cells(block.known, cell)
    rims = known & ndimage.maximum_filter(reduce_cells(block.holes, cell), 2)
    return np.argwhere(rims if rims.any() else known) * cell


def _deep_holes(holes: np.ndarray, cell: int) -> np.ndarray | None:
    """Return the holes in and around the cells that they cover whole, if there are any."""
    deep = reduce_cells(holes, cell, np.logical_and)
    if not deep.any():
        return None
    return holes & expand_cells(ndimage.maximum_filter(deep, 3), cell, holes.shape)


def _box(centre: np.ndarray, side: int, shape: tuple[int, ...]) -> Box:
    lows = np.clip(centre - side // 2, 0, np.maximum(np.subtract(shape, side), 0))
    return tuple(slice(low, low + side) for low in lows.tolist())


def patches(blocks: list[Block]) -> list[Block]:
    """Cut a bounded number of pixels from a sample, around its holes and well apart."""
    shape = blocks[0].known.shape
    rank = len(shape)
    side, count, alone = PATCH_SIDE_PX[rank], PATCH_COUNT[rank], LONE_PATCH_SIDE_PX[rank]
    cell = max(2, side // CENTRE_CELLS_PER_SIDE)
    budget = max(count * side**rank, alone**rank)
    if blocks[0].known.size <= budget:
        return blocks[: max(1, budget // max(block.known.size for block in blocks))]
    for block in blocks:
        # Deep holes need room for their like, and the narrow ones need no settings.
        deep = _deep_holes(block.holes, side // DEEP_CELLS_PER_SIDE)
        if deep is not None and len(rim := _centres(replace(block, holes=deep), cell)):
            return [block[_box(rim[len(rim) // 2], alone, block.known.shape)]]
    found: list[tuple[Block, Box]] = []
    choices = [(block, _centres(block, cell)) for block in blocks[:count]]
    for index, (block, centres) in zip(range(count), itertools.cycle(choices)):
        if len(centres):
            share = (0.5 + index * GOLDEN_SHARE) % 1
            box = _box(centres[int(len(centres) * share)], side, block.known.shape)
            taken = (boxes.within(each, box) for other, each in found if other is block)
            if all(np.abs(boxes.corner(each)).max() >= side / 2 for each in taken):
                found.append((block, box))
    return [block[box] for block, box in found]

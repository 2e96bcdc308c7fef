"""The bounded sample from which range and settings are chosen, once for a whole stack.

The range is told from a few blocks, and settings are tuned on patches of those.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ...solver.primitives.grids import expand_cells, reduce_cells
from ...solver.problem import Box
from ...values.block import Block
from ..source import boxes
from ..source.planes import Plane, Source

SAMPLE_TILES = 4
"""The planes or tiles in the sample. More represent a varied stack better, and take memory."""

MAX_IMAGE_TILES_READ = 16
"""The image's tiles that are searched for known pixels. More delay the start on a slow store."""

MAX_MASK_TILES_READ = 64
"""The mask's tiles that are searched for holes. A mask is cheaper to read than its image."""

GOLDEN_SHARE = (math.sqrt(5) - 1) / 2
"""Steps of this share around a circle leave any first few points well apart."""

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


def spread_tiles(source: Source, most: int) -> Iterator[tuple[Plane, Box]]:
    """Yield tiles from the middle on, in golden-ratio steps: any first few lie well apart."""
    tiles, count = source.tiling.tiles(), source.tile_count
    step = max(1, round(count * (1 - GOLDEN_SHARE)))
    while math.gcd(step, count) > 1:
        step += 1
    for k in range(min(count, most)):
        plane, tile = divmod((count // 2 + k * step) % count, len(tiles))
        yield tuple(map(int, np.unravel_index(plane, source.batch_shape))), tiles[tile]


def covers_all(source: Source) -> bool:
    """Tell whether a sample without a known pixel has searched the whole source."""
    return source.tile_count <= MAX_IMAGE_TILES_READ


def _places(source: Source) -> list[tuple[Plane, Box]]:
    """Return the tiles to read, with those first in which a mask shows some holes."""
    if not source.mask_decides:
        return list(spread_tiles(source, MAX_IMAGE_TILES_READ))
    places = list(spread_tiles(source, MAX_MASK_TILES_READ))
    holed = (at for at in places if (holes := source.holes(*at)).any() and not holes.all())
    first = list(itertools.islice(holed, SAMPLE_TILES if len(places) > 1 else 0))
    return (first + [at for at in places if at not in first])[:MAX_IMAGE_TILES_READ]


def sample(source: Source) -> list[Block]:
    """Return a few blocks that have known pixels; those with holes are preferred."""
    blocks: list[Block] = []
    for place in _places(source):
        blocks.append(source.block(*place))
        blocks.sort(key=lambda each: (not each.known.any(), not each.holes.any()))
        del blocks[SAMPLE_TILES:]
        is_full = len(blocks) == SAMPLE_TILES and blocks[-1].known.any()
        if is_full and (source.mask_decides or blocks[-1].holes.any()):
            break
    return [block for block in blocks if block.known.any()] or blocks[:1]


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

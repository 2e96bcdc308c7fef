"""The bounded sample from which range and settings are chosen, once for a whole stack."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from ...solver.problem import Box
from ...values.block import Block
from ..source.planes import Plane, Source

SAMPLE_TILES = 4
"""The planes or tiles in the sample. More represent a varied stack better, and take memory."""

MAX_IMAGE_TILES_READ = 16
"""The image's tiles that are searched for known pixels. More delay the start on a slow store."""

MAX_MASK_TILES_READ = 64
"""The mask's tiles that are searched for holes. A mask is cheaper to read than its image."""

GOLDEN_SHARE = (math.sqrt(5) - 1) / 2
"""Steps of this share around a circle leave any first few points well apart."""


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

"""The bounded sample from which range and settings are chosen, once for a whole stack."""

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
    tiles = source.tiling.tiles()
    count = source.plane_count * len(tiles)
    step = max(1, round(count * (1 - GOLDEN_SHARE)))
    while math.gcd(step, count) > 1:
        step += 1
    for k in range(min(count, most)):
        plane, tile = divmod((count // 2 + k * step) % count, len(tiles))
        yield tuple(map(int, np.unravel_index(plane, source.batch_shape))), tiles[tile]


def covers_all(source: Source) -> bool:
    """Tell whether a sample without a known pixel has searched the whole source."""
    return source.plane_count * len(source.tiling.tiles()) <= MAX_IMAGE_TILES_READ


def sample(source: Source) -> list[Block]:
    """Return a few blocks that have known pixels; those with holes are preferred."""
    places = list(
        spread_tiles(source, MAX_MASK_TILES_READ if source.mask_decides else MAX_IMAGE_TILES_READ)
    )
    if source.mask_decides and len(places) > 1:
        wanted: list[tuple[Plane, Box]] = []
        for place in places:
            if (
                len(wanted) < SAMPLE_TILES
                and (holes := source.holes(*place)).any()
                and not holes.all()
            ):
                wanted.append(place)
        places = (wanted + [place for place in places if place not in wanted])[
            :MAX_IMAGE_TILES_READ
        ]
    blocks: list[Block] = []
    for plane, tile in places:
        block = source.block(plane, tile)
        if block.known.any() or not blocks:
            blocks.append(block)
            blocks.sort(key=lambda each: (not each.known.any(), not each.holes.any()))
            del blocks[SAMPLE_TILES:]
        last = blocks[-1]
        if (
            len(blocks) == SAMPLE_TILES
            and last.known.any()
            and (source.mask_decides or last.holes.any())
        ):
            break
    return [block for block in blocks if block.known.any()] or blocks[:1]

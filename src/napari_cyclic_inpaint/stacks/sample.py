"""The bounded sample from which range and settings are chosen, once for a whole stack."""

import math
from collections.abc import Iterator

import numpy as np

from ..solver.problem import Box
from ..values.block import Block
from .source import Plane, Source

KEPT = 4
"""Planes or tiles in the sample."""

IMAGE_READS = 16
MASK_READS = 64
"""How many planes or tiles are searched for holes and for known pixels."""


def _spread(source: Source, most: int) -> Iterator[tuple[Plane, Box]]:
    """Yield pieces from the middle on, in golden-ratio steps: any first few lie well apart."""
    tiles = source.tiling.tiles()
    count = source.plane_count * len(tiles)
    step = max(1, round(count * 0.381966))
    while math.gcd(step, count) > 1:
        step += 1
    for k in range(min(count, most)):
        plane, tile = divmod((count // 2 + k * step) % count, len(tiles))
        yield tuple(map(int, np.unravel_index(plane, source.batch_shape))), tiles[tile]


def covers_all(source: Source) -> bool:
    """Tell whether a sample without a known pixel has searched the whole source."""
    return source.plane_count * len(source.tiling.tiles()) <= IMAGE_READS


def sample(source: Source) -> list[Block]:
    """Return a few blocks that have known pixels; those with holes are preferred."""
    pieces = list(_spread(source, MASK_READS if source.mask_decides else IMAGE_READS))
    if source.mask_decides and len(pieces) > 1:
        wanted: list[tuple[Plane, Box]] = []
        for piece in pieces:
            if len(wanted) < KEPT and (holes := source.holes(*piece)).any() and not holes.all():
                wanted.append(piece)
        pieces = (wanted + [piece for piece in pieces if piece not in wanted])[:IMAGE_READS]
    blocks: list[Block] = []
    for plane, tile in pieces:
        block = source.block(plane, tile)
        if block.known.any() or not blocks:
            blocks.append(block)
            blocks.sort(key=lambda each: (not each.known.any(), not each.holes.any()))
            del blocks[KEPT:]
        last = blocks[-1]
        if len(blocks) == KEPT and last.known.any() and (source.mask_decides or last.holes.any()):
            break
    return [block for block in blocks if block.known.any()] or blocks[:1]

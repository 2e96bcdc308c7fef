"""Passes that run at once: the check of a source's holes, and the repair of one region."""

import itertools
import math

import numpy as np

from ...errors import NothingKnownError
from ...solver.problem import Box
from ...solver.runtime import Runtime
from ..source import boxes
from ..source.planes import Source
from .deep import MAX_HOLE_BOX_PX, DeepHoles
from .graph import Tiled

CORNER_SIDE_PX = 32
"""The corner that is searched first for a known pixel. It nearly always saves reading a tile."""


def check_holes(source: Source, runtime: Runtime) -> int:
    """Count the holes' pixels, refusing a hole past the limit and a source that is all hole."""
    deep, count = DeepHoles(source), 0
    total = source.plane_count * len(source.tiling.tiles())
    for done, (plane, tile) in enumerate(source.all_tiles(), 1):
        holes = source.holes(plane, tile)
        if (found := int(np.count_nonzero(holes))) and source.tiling.tiled:
            deep.meeting(plane, tile, holes)
        count += found
        runtime.report(done / total)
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


def region(solver: Tiled, index: Box, runtime: Runtime) -> np.ndarray:
    """Return `result[index]` for slices of step 1, solving no more than that needs."""
    source = solver.source
    index = tuple(slice(*s.indices(n)[:2]) for s, n in zip(index, source.shape, strict=True))
    box = tuple(index[axis] for axis in source.axes)
    colour = tuple(source.image.shape[len(index) :])
    result = np.empty(boxes.sides(index) + colour, source.image.dtype)
    starts = [index[axis].start for axis in source.batch_axes]
    planes = list(np.ndindex(*(result.shape[axis] for axis in source.batch_axes)))
    for done, local in enumerate(planes if result.size else []):
        plane = tuple(i + start for i, start in zip(local, starts, strict=True))
        values = solver.values(plane, box, runtime.part(done, len(planes)))
        result[source.index(local, boxes.within(box, box))] = np.expand_dims(
            values, source.batch_axes
        )
    runtime.report(1)
    return result

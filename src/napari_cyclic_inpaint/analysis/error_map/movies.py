"""The errors that are left once a movie's other frames have helped."""

import itertools
from collections.abc import Iterator

import numpy as np

from ...solver.movie.borrowing import expected_errors
from ...solver.movie.interpolation import between
from ...solver.problem import Box
from ...stacks.sampling.sample import MAX_IMAGE_TILES_READ, spread_tiles
from ...stacks.source import boxes
from ...stacks.source.planes import Plane, Source
from ...stacks.tiles.other_frames import Channel, OtherFrames
from ...values.block import Block
from . import fill_error
from .channels import ChannelScale, scales_of

JUDGED_FRAMES = 2
"""Frames whose holes are followed for a movie's mean error. More are surer, and delay the start."""

JUDGED_RADIUS_PX = {1: 4096, 2: 128, 3: 24}
"""How far around one hole each is judged, by the number of axes. More costs as more frames do."""


def after_borrowing(
    errors: np.ndarray, block: Block, depths: np.ndarray, own: ChannelScale, others: OtherFrames
) -> np.ndarray:
    """Turn the errors of a block's holes in its frame alone into those in the movie."""
    return expected_errors(own.problem(block), Channel(others, own.problem), errors, depths)


def lost_frame_errors(lost: np.ndarray, others: OtherFrames, period: float | None) -> np.ndarray:
    """Return the errors of a frame that is made from two others, or inf where they cannot tell."""
    found = others.around(lost)
    if found is None or found[0] is found[1]:
        return np.full(lost.shape, np.inf)
    first, second, share = found
    errors = [
        between(each.problem(first), each.problem(second), share)[1] * each.scale.unit
        for each in scales_of(first, period)
    ]
    return np.mean(errors, axis=0)


def _judged_windows(source: Source) -> Iterator[tuple[Plane, Box]]:
    """Yield a window around a hole in each of some frames that lie well apart."""
    for plane, tile in spread_tiles(source, MAX_IMAGE_TILES_READ):
        if len(holes := np.flatnonzero(source.holes(plane, tile))):
            middle = np.unravel_index(holes[len(holes) // 2], boxes.sides(tile))
            pixel = boxes.placed(tuple(slice(int(k), int(k) + 1) for k in middle), tile)
            yield plane, boxes.grow(pixel, JUDGED_RADIUS_PX[len(tile)], source.tiling.shape)


def mean_error_along_time(source: Source, period: float | None, alone: float) -> float:
    """Turn the mean error of filling each frame `alone` into that of filling along time."""
    total, count = 0.0, 0
    for plane, window in itertools.islice(_judged_windows(source), JUDGED_FRAMES):
        block = source.block(plane, window)
        if not (block.known.any() and (others := OtherFrames.of(source, plane, window, block))):
            continue
        depths = fill_error.depths(block.known, block.holes, source.spacing)
        for each in scales_of(block, period):
            errors = np.full(len(depths), alone / each.scale.unit)
            errors = after_borrowing(errors, block, depths, each, others)
            total, count = total + float(errors.sum()) * each.scale.unit, count + len(errors)
    return min(alone, total / count) if count else alone

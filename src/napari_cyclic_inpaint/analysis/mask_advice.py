"""Notices that a mask is too tight, or that the holes surround the specimen."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.polynomial.polynomial import polyfit, polyval
from scipy import ndimage

from ..errors import Advice
from ..options import Options
from ..solver.problem import neighbours
from ..stacks.notices import Notices
from ..stacks.source.planes import Source
from ..values.block import Block

RIM_WIDTH_PX = 8
"""A hole's rim is examined this far out, which is also the most growth that is advised."""

REFERENCE_WIDTH_PX = 6
"""The rim is compared with so many pixels beyond it. More fit between fewer holes."""

MIN_LINES = 40
"""With fewer lines that lead away from the holes, chance could make a rim, and nothing is said."""

MAX_LINES = 500
"""About so many lines are followed in each direction. More would only cost time."""

MIN_OFFSET_RATIO = 1.0
"""How far the rim must be off, over the usual difference across the pixels beyond it. Less would
warn of good masks on a textured image."""

MIN_SLOPE_RATIO = 1.6
"""An offset rim must also be this many times as steep somewhere, which a smooth wave is not."""

MIN_ROUGHNESS_RATIO = 3.0
"""A rim that is not offset must be this many times as rough. Less would warn of true edges."""

MIN_OFFSET_SHARE = 0.02
"""A difference of less than this share of the period or span is not worth a warning."""

RIM_END_SHARE = 0.15
"""The rim ends where its offset falls to this share of the limit. Less advises a wider mask."""

OUTSIDE_DEPTH_PX = 8
"""Holes this deep along the border are the outside. Shallower ones may be scattered loss."""

MIN_BORDER_SHARE = 0.1
"""They must line this share of the border. Less could be one painted hole that touches it."""

MIN_PLANE_SIDE_PX = 4 * OUTSIDE_DEPTH_PX
"""A smaller plane is mostly border, and has no outside to tell."""


def _profiles(block: Block) -> Iterator[np.ndarray]:
    """Yield the values on lines of known pixels that lead away from a hole."""
    length = RIM_WIDTH_PX + REFERENCE_WIDTH_PX
    for axis, way in np.ndindex(block.known.ndim, 2):
        inner, outer = neighbours(axis)[:: 1 - 2 * way]
        rims = np.zeros(block.known.shape, bool)
        np.logical_and(block.holes[inner], block.known[outer], out=rims[outer])
        starts = np.flatnonzero(rims)
        index = list(np.unravel_index(starts[:: len(starts) // MAX_LINES + 1], rims.shape))
        places = index[axis] + (1 - 2 * way) * np.arange(length)[:, None]
        index[axis] = places.clip(0, rims.shape[axis] - 1)
        whole = (block.known[tuple(index)] & (places == index[axis])).all(axis=0)
        yield block.values[tuple(index)][:, whole]


def pixels_to_grow(blocks: Sequence[Block], period: float | None) -> int:
    """Return how far the holes' rims are unlike what lies just beyond them; usually 0."""
    found = [
        each
        for b in blocks
        if min(b.known.shape) > RIM_WIDTH_PX + REFERENCE_WIDTH_PX
        for each in _profiles(b)
    ]
    if sum(each.shape[1] for each in found) < MIN_LINES:
        return 0
    lines = np.concatenate(found, axis=1)
    lines = np.angle(lines) if lines.dtype.kind == "c" else lines.astype(float)
    if period is not None:
        lines = np.unwrap(lines, axis=0, period=period)
    if lines.ndim == 2:
        lines = lines[..., None]
    else:  # Ink shows best in the differences between colours, which texture leaves alone.
        lines = np.concatenate([lines[..., :3], lines[..., :3] - lines[..., [1, 2, 0]]], axis=-1)
    # Slopes cancel between the two sides of a hole. What is left continues those beyond the rim.
    means = np.median(lines - lines[RIM_WIDTH_PX], axis=1)
    rim, outside = np.arange(-RIM_WIDTH_PX, 0), np.arange(REFERENCE_WIDTH_PX)
    # Straight on, or bending as they do around a smooth bump that was painted over.
    guesses = (polyval(rim, polyfit(outside, means[RIM_WIDTH_PX:], degree)) for degree in (1, 2))
    off, off_bent = (np.abs(means[:RIM_WIDTH_PX] - guess.T) for guess in guesses)
    usual = np.abs(lines[-1] - lines[RIM_WIDTH_PX]).mean(axis=0)
    bends = np.median(np.abs(np.diff(lines, 2, axis=0)), axis=1)
    bend = np.abs(np.diff(lines[RIM_WIDTH_PX:], 2, axis=0)).mean(axis=(0, 1))
    floor = MIN_OFFSET_SHARE * (period or np.ptp(lines))
    limit = MIN_OFFSET_RATIO * usual + floor
    rough = bends[:RIM_WIDTH_PX] > MIN_ROUGHNESS_RATIO * bend + floor
    steps = np.abs(np.diff(lines, axis=0)).mean(axis=1)
    steepest, beyond = steps[: RIM_WIDTH_PX // 2].max(axis=0), steps[RIM_WIDTH_PX:].mean(axis=0)
    steep = steepest > MIN_SLOPE_RATIO * beyond
    if not ((np.minimum(off[0], off_bent[0]) > limit) & steep | rough[0]).any():
        return 0
    unlike = ((off > RIM_END_SHARE * limit) | rough).any(axis=-1)
    return RIM_WIDTH_PX if unlike.all() else int(unlike.argmin())


def surrounds_specimen(block: Block) -> bool:
    """Tell whether thick holes line much of a whole plane's border, and others lie within."""
    holes = block.holes
    if holes.ndim < 2 or min(holes.shape) < MIN_PLANE_SIDE_PX:
        return False
    borders = [
        np.moveaxis(holes, axis, 0)[end].all(axis=0).ravel()
        for axis in range(holes.ndim)
        for end in (slice(OUTSIDE_DEPTH_PX), slice(-OUTSIDE_DEPTH_PX, None))
    ]
    return bool(np.concatenate(borders).mean() > MIN_BORDER_SHARE) and ndimage.label(holes)[1] > 1


def advise(
    source: Source, options: Options, blocks: list[Block], period: float | None, notices: Notices
) -> None:
    """Remark on the sample's holes. `source` has the user's own mask, if any."""
    fills_all = source.mask is None and not options.keep_outside
    if fills_all and not source.tiling.tiled and any(map(surrounds_specimen, blocks)):
        notices.add(
            "The no-data around the specimen is filled too, with values that mean little. "
            "To fill only the gaps inside, ",
            Advice("keep_outside", True),
            ".",
        )
    if (source.mask or options.find_damage) and (pixels := pixels_to_grow(blocks, period)):
        notices.add(
            "The rim of the mask is unlike what lies just beyond it, and spreads into the fill. "
            "If the mask is too tight, ",
            Advice("grow", pixels + int(options.grow)),
            ".",
        )

"""Notices that a mask is too tight, or that the holes surround the specimen."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.polynomial.polynomial import polyfit, polyval
from scipy import ndimage

from ..errors import Advice
from ..options import Options
from ..stacks.notices import Notices
from ..stacks.source import Source
from ..values.block import Block

REACH, BEYOND = 8, 6
"""A rim is looked at to the first distance from a hole, and compared with so many pixels more."""

LINES = (40, 2000)
"""The fewest lines away from the holes that tell anything, and the most that are followed."""

UNLIKE = 1.0
"""How far the rim's mean must be off, over the usual difference across `BEYOND` pixels."""

STEEPER = 1.6
"""And how many times as steep it must be somewhere, which a smooth wave is not."""

ROUGHER = 3.0
"""Or else how many times as rough."""

FLOOR = 0.02
"""A difference of less than this share of the period or span is not worth a word."""

THICK = 8
"""Holes this deep along the border are the outside, and no scattered loss."""


def _profiles(block: Block) -> Iterator[np.ndarray]:
    """Yield the values on lines of known pixels that lead away from a hole."""
    length = REACH + BEYOND
    for axis, way in np.ndindex(block.known.ndim, 2):
        values, known, holes = (
            np.moveaxis(array, axis, 0)[:: 1 - 2 * way]
            for array in (block.values, block.known, block.holes)
        )
        starts = np.flatnonzero(holes[:-length] & known[1 : len(known) - length + 1])
        starts = starts[:: len(starts) // LINES[1] + 1]
        first, *others = np.unravel_index(starts, holes.shape)
        index = (first + np.arange(1, length + 1)[:, None], *others)
        yield values[index][:, known[index].all(axis=0)]


def pixels_to_grow(blocks: Sequence[Block], period: float | None) -> int:
    """Return how far the holes' rims are unlike what lies just beyond them; usually 0."""
    found = [each for b in blocks if min(b.known.shape) > REACH + BEYOND for each in _profiles(b)]
    if sum(each.shape[1] for each in found) < LINES[0]:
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
    means = np.median(lines - lines[REACH], axis=1)
    distances = np.arange(-REACH, BEYOND)
    # Straight on, or bending as they do around a smooth bump that was painted over.
    guesses = (
        polyval(distances[:REACH], polyfit(distances[REACH:], means[REACH:], degree))
        for degree in (1, 2)
    )
    off, off_bent = (np.abs(means[:REACH] - guess.T) for guess in guesses)
    usual = np.abs(lines[-1] - lines[REACH]).mean(axis=0)
    bends = np.median(np.abs(np.diff(lines, 2, axis=0)), axis=1)
    bend = np.abs(np.diff(lines[REACH:], 2, axis=0)).mean(axis=(0, 1))
    floor = FLOOR * (period or np.ptp(lines))
    limit, rough = UNLIKE * usual + floor, bends[:REACH] > ROUGHER * bend + floor
    steps = np.abs(np.diff(lines, axis=0)).mean(axis=1)
    steep = steps[: REACH // 2].max(axis=0) > STEEPER * steps[REACH:].mean(axis=0)
    if not ((np.minimum(off[0], off_bent[0]) > limit) & steep | rough[0]).any():
        return 0
    unlike = ((off > 0.15 * limit) | rough).any(axis=-1)
    return REACH if unlike.all() else int(unlike.argmin())


def surrounds_specimen(block: Block) -> bool:
    """Tell whether thick holes line much of a whole plane's border, and others lie within."""
    holes = block.holes
    if holes.ndim < 2 or min(holes.shape) < 4 * THICK:
        return False
    borders = [
        np.moveaxis(holes, axis, 0)[end].all(axis=0).ravel()
        for axis in range(holes.ndim)
        for end in (slice(THICK), slice(-THICK, None))
    ]
    return bool(np.concatenate(borders).mean() > 0.1) and ndimage.label(holes)[1] > 1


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

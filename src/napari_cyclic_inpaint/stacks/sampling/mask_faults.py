"""What a sample shows of a mask: that it is too tight, or marks the pixels to keep."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.polynomial.polynomial import polyfit, polyval
from scipy import ndimage

from ...errors import Advice, InputError
from ...solver.problem import neighbours
from ...values.block import Block
from ...values.jumps import differences

RIM_WIDTH_PX = 8
"""A hole's rim is examined this far out, which is also the widest that is passed over."""

REFERENCE_WIDTH_PX = 6
"""The rim is compared with so many pixels beyond it. More fit between fewer holes."""

MIN_LINES = 40
"""With fewer lines that lead away from the holes, chance could make a rim, and none is found."""

MAX_LINES = 500
"""About so many lines are followed in each direction. More would only cost time."""

MIN_OFFSET_RATIO = 1.0
"""How far the rim must be off, over the usual difference across the pixels beyond it. Less would
doubt good masks on a textured image."""

MIN_SLOPE_RATIO = 1.6
"""An offset rim must also be this many times as steep somewhere, which a smooth wave is not."""

MIN_ROUGHNESS_RATIO = 3.0
"""A rim that is not offset must be this many times as rough. Less would doubt true edges."""

MIN_OFFSET_SHARE = 0.02
"""A difference of less than this share of the period or span is not worth a wider hole."""

RIM_END_SHARE = 0.15
"""The rim ends where its offset falls to this share of the limit. Less makes a wider hole."""

MIN_INVERTED_SHARE = 0.6
"""A mask that marks less of the image is never taken for one of the pixels to keep."""

MIN_SPECK_BENDS = 20
"""With fewer runs of three spared pixels, as in a sparse lattice, their roughness is unknown."""

MIN_SPECK_ROUGHNESS_RATIO = 2.5
"""Spared pixels are damage if they are this many times as rough as the marked ones. Less would
doubt a mask that spares the detailed parts of an image."""

MAX_DATA_BEND_SHARE = 0.1
"""Marked pixels look like data if they bend by less than this share of the period or span."""


def _profiles(block: Block) -> Iterator[np.ndarray]:
    """Yield the values on lines of known pixels that lead away from a hole.

    Known pixels must lie across the hole too. The edge of a specimen differs in its own right.
    """
    length = RIM_WIDTH_PX + REFERENCE_WIDTH_PX
    for axis, way in np.ndindex(block.known.ndim, 2):
        inner, outer = neighbours(axis)[:: 1 - 2 * way]
        rims = np.zeros(block.known.shape, bool)
        np.logical_and(block.holes[inner], block.known[outer], out=rims[outer])
        onwards = (slice(None),) * axis + (slice(None, None, 1 - 2 * way),)
        known, rim = (np.moveaxis(each[onwards], axis, -1)[None] for each in (block.known, rims))
        unknown = np.nonzero(~known[..., 0])  # The lines that begin outside the specimen.
        rim[(*unknown, known[unknown].argmax(-1))] = False
        starts = np.flatnonzero(rims)
        index = list(np.unravel_index(starts[:: len(starts) // MAX_LINES + 1], rims.shape))
        places = index[axis] + (1 - 2 * way) * np.arange(length)[:, None]
        index[axis] = places.clip(0, rims.shape[axis] - 1)
        whole = (block.known[tuple(index)] & (places == index[axis])).all(axis=0)
        yield block.values[tuple(index)][:, whole]


def spoilt_rim(blocks: Sequence[Block], period: float | None) -> int:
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


def _spares_only_damage(block: Block) -> bool:
    """Tell whether a mask covers what looks like data, and spares rough or stuck specks."""
    if block.holes.mean() < MIN_INVERTED_SHARE:
        return False
    values = block.real.astype(float)
    under = Block(values, block.holes & np.isfinite(values), block.known)
    covered = values[under.known]
    if not covered.size or not (span := np.ptp(covered)):
        return False
    # Values wrap at their span if they wrap at all, and the mask may hide the only wraps.
    period = max(span, np.ptp(values[block.known]) if block.known.any() else 0)
    marked, spared = (np.concatenate(differences(each, 2, period)) for each in (under, block))
    if spared.size < MIN_SPECK_BENDS or not marked.size:
        return False
    is_stuck = np.ptp(values[block.known]) == 0 and np.median(marked) > 0
    is_stuck = is_stuck and ndimage.label(block.known)[1] > 1  # One level island may be data.
    is_rough = np.median(spared) > MIN_SPECK_ROUGHNESS_RATIO * marked.mean() + span / 256
    is_varied = np.ptp(np.percentile(covered, (10, 90))) > 0
    return bool(is_varied and marked.mean() < MAX_DATA_BEND_SHARE * span and (is_rough or is_stuck))


def refuse_inverted(blocks: Sequence[Block]) -> None:
    """Refuse a mask that seems to mark the good pixels, which filling would overwrite."""
    if all(map(_spares_only_damage, blocks)):
        share = np.mean([block.holes.mean() for block in blocks])
        raise InputError(
            f"The mask marks {share:.0%} of the image as holes, "
            "and spares only what looks like damage. If it marks the pixels to keep, ",
            Advice("invert_mask", True),
            ". If it is meant, ",
            Advice("invert_mask", False),
            ".",
        )

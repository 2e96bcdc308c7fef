"""Values that lie outside a given range: read modulo its period, kept on their turn, or refused."""

import math
from collections.abc import Sequence

import numpy as np

from ..errors import Advice, RangeError, spelled
from .block import Block
from .jumps import differences, find_jumps
from .ranges import FILLED_SPAN_PERIODS, Range, covers, describe, period_of
from .wrap_detection import MAX_WRAPPED_SPAN_PERIODS, MIN_WRAP_PERIODS, clear_range

MIN_NODATA_PX = 16
"""A value just outside the range means no data if it is the only one, in this many pixels."""

FAR_SPAN_PERIODS = 4
"""Values that span more periods are unwrapped, or in another unit. Less would doubt calibration."""

MAX_SURFACE_JUMP_SHARE = 0.1
"""An unwrapped surface jumps by half a period between this share of its neighbours at most.

Less would refuse one with patches of pure noise. More would take in values in another unit.
"""

ROUGH_BEND_PERIODS = 0.2
"""Values are noise modulo the period if they bend by this much. Pure noise bends by 0.25."""

MAX_UNIT_RATIO = 8
"""Values that wrap at this fraction of the given period are in another unit, as radians are when
degrees are given. With less, an orientation could not be given a full turn."""

MIN_WRAPS = 8
"""Fewer wraps at another period than the given one may be true edges."""


def _extremes(block: Block) -> tuple[float, float]:
    known = block.real[block.known]
    return (float(known.min()), float(known.max())) if known.size else (math.inf, -math.inf)


def is_within(block: Block, ends: Range) -> bool:
    """Tell whether all known values lie in a range. It is quick where the holes' values do too."""
    least, most = (each.reduce(block.real, axis=None) for each in (np.fmin, np.fmax))
    return covers(ends, least, most) or covers(ends, *_extremes(block))


def _jumps(block: Block, period: float) -> tuple[int, bool]:
    """Count the steps of over half a period, and tell whether they are too many for a surface."""
    steps = np.concatenate(differences(block, 1))
    count = int(np.count_nonzero(steps > period / 2))
    return count, count > MAX_SURFACE_JUMP_SHARE * steps.size


def is_unwrapped(block: Block, ends: Range) -> bool:
    """Tell whether values leave a range as a smooth surface does, and not by another convention."""
    if is_within(block, ends):
        return False
    if (block.known & block.holes).any():  # These are solutions, which only a surface lets leave.
        return True
    (least, most), (low, high), period = _extremes(block), ends, period_of(ends)
    if most - least <= MAX_WRAPPED_SPAN_PERIODS * period and least < high and most > low:
        return find_jumps([block]).largest <= period / 2  # That looks across holes too.
    (count, is_rough), known = _jumps(block, period), block.real[block.known]
    # With more jumps than values outside the range, those are strays in a wrapped image.
    return not is_rough and count <= int(np.count_nonzero((known < low) | (known > high)))


def _refuse_nodata(block: Block, ends: Range) -> None:
    known, period = block.real[block.known], period_of(ends)
    for extreme in known.min(), known.max():
        rest = known[known != extreme]
        if covers(ends, extreme, extreme) or not rest.size:
            continue
        least, most = float(rest.min()), float(rest.max())
        gap = max(least - float(extreme), float(extreme) - most)
        is_alone = covers(ends, least, most) and known.size - rest.size >= MIN_NODATA_PX
        if least < most and (gap > max(period, most - least) or is_alone):
            # In full, since a rounded value would match no pixel.
            exact = float(str(extreme)) if known.dtype.kind == "f" else int(extreme)
            raise RangeError(
                f"The value {spelled(exact)[0]} lies apart from all others, outside the range "
                f"{ends[0]:g} to {ends[1]:g}. If it means no data, ",
                Advice("nodata", exact),
                ".",
                nodata=exact,
            )


def own_range(blocks: Sequence[Block], unit: str | None = None) -> Range | None:
    """Return the familiar range at which values clearly wrap."""
    if not (ends := clear_range(blocks, unit)):
        return None
    wraps = find_jumps(blocks).count(MIN_WRAP_PERIODS * period_of(ends), math.inf)
    return ends if wraps >= MIN_WRAPS else None


def _other_unit(ends: Range, least: float, most: float, own: Range | None) -> RangeError:
    seen = f"wrap as {describe(own)}" if own else "would be noise modulo its period"
    return RangeError(
        f"The range {ends[0]:g} to {ends[1]:g} does not fit the values, which run from {least:g} "
        f"to {most:g} and {seen}. Check their unit, and ",
        Advice("value_range", own),
        ". If they do not wrap, ",
        Advice("value_range", "linear"),
        ".",
        candidates=(own,) if own else (),
    )


def refuse_conflict(block: Block, ends: Range) -> None:
    """Refuse values outside a range that are no angles of it: no-data, or another unit."""
    if is_within(block, ends):
        return
    _refuse_nodata(block, ends)
    (least, most), period = _extremes(block), period_of(ends)
    if most - least < FAR_SPAN_PERIODS * period:
        return
    own = own_range([block])
    if own and not math.isclose(ratio := period_of(own) / period, round(ratio), rel_tol=1e-6):
        raise _other_unit(ends, least, most, own)
    if _jumps(block, period)[1]:
        bends = np.concatenate(differences(block, 2, period))
        if bends.sum() > ROUGH_BEND_PERIODS * period * bends.size:
            raise _other_unit(ends, least, most, None)


def refuse_smaller_unit(blocks: Sequence[Block], ends: Range) -> None:
    """Refuse a sample that wraps within a small part of the given range."""
    lows, highs = zip(*map(_extremes, blocks), strict=True)
    least, most = min(lows), max(highs)
    own = own_range(blocks) if 0 < most - least < period_of(ends) / MAX_UNIT_RATIO else None
    if own and most - least > FILLED_SPAN_PERIODS[0] * period_of(own):
        raise _other_unit(ends, least, most, own)

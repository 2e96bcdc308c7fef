"""Whether a range or a no-data value that the user gives means stored numbers or stated values.

Both are in use, since some programs show a scaled file's stored numbers and others never do.
"""

import math

import numpy as np

from ..values.block import missing
from ..values.ranges import periods_in
from .conversion import can_hold
from .image import Image, Scaling
from .streaming import block_shape
from .windows import part_of

_TURNS = (1, math.pi, math.tau, 180, 360)
_SAMPLE_BLOCKS = 5
_SAMPLE_BLOCK_VALUES = 2**18
_DECISIVE_SHARE = 0.25
"""A reading wins if so much more of the image lies in the range. Less may be damage."""
_SAME_NUMBER_STEPS = 0.01
"""A stated value this near a whole stored number means that number."""


def is_stated_range(image: Image, channel: int | None, ends: tuple[float, float]) -> bool:
    """Tell whether a range suits a scaled image's stated values better than its stored numbers.

    A turn in the stated unit is read so. Otherwise the reading wins that holds clearly more of the
    image; else the one that makes the period a turn; else the one whose ends are nearer the data's.
    """
    scaling, (low, high) = image.scaling_of(channel), ends
    period, own = high - low, periods_in(scaling.unit)
    turns = [turn for turn in _TURNS if own is None or turn in own]
    is_turn, is_stored_turn = (_is_among(each, turns) for each in (period, period * scaling.scale))
    # Only half a turn can be a whole one in stored numbers, as with hues of 0 to 180 in steps of 2.
    if is_turn and own and not (is_stored_turn and abs(scaling.scale) > 1):
        return True
    if not (numbers := _sample(image, channel)).size:
        return is_turn or (scaling.is_automatic and not is_stored_turn)
    readings = scaling.stated(numbers), numbers
    stated, stored = (np.mean((low <= each) & (each <= high)) for each in readings)
    if abs(stated - stored) > _DECISIVE_SHARE:
        return bool(stated > stored)
    if is_turn or is_stored_turn:
        return is_turn
    stated, stored = (np.abs(np.quantile(each, (0.01, 0.99)) - ends).sum() for each in readings)
    return bool(stated < stored)


def stored_nodata(image: Image, channel: int | None, given: float) -> float:
    """Return the stored number that a given no-data value means.

    It is taken as the format's programs show it, unless only the other reading makes sense: that
    one is the file's own no-data or an extreme of the data, or this one is no stored number.
    """
    scaling, dtype = image.scaling_of(channel), np.dtype(image.data.dtype)
    unscaled = _as_number(scaling, dtype, given)
    usual, other = (unscaled, given) if scaling.is_automatic else (given, unscaled)
    if not can_hold(dtype, other) or usual in (other, image.nodata):
        return usual
    if not can_hold(dtype, usual) or other == image.nodata:
        return other
    numbers = _sample(image, channel)
    is_extreme = numbers.size and other in (numbers.min(), numbers.max())
    return other if is_extreme and not np.isclose(numbers, usual).any() else usual


def _is_among(period: float, turns: list[float]) -> bool:
    return any(math.isclose(abs(period), turn, rel_tol=1e-3) for turn in turns)


def _as_number(scaling: Scaling, dtype: np.dtype, value: float) -> float:
    exact = scaling.stored(value)
    if dtype.kind in "iu" and math.isfinite(exact):
        return round(exact) if abs(exact - round(exact)) < _SAME_NUMBER_STEPS else exact
    return float(dtype.type(exact).real)


def _sample(image: Image, channel: int | None) -> np.ndarray:
    """Return stored numbers from blocks along the image's diagonal, without its no-data."""
    sides, found = block_shape(image.shape, _SAMPLE_BLOCK_VALUES), []
    for place in np.linspace(0, 1, 1 if sides == image.shape else _SAMPLE_BLOCKS):
        starts = [round(place * (n - side)) for n, side in zip(image.shape, sides, strict=True)]
        window = [range(start, start + side) for start, side in zip(starts, sides, strict=True)]
        if image.channel_axis is not None and (channel is not None or image.scalings[1:]):
            window[image.channel_axis] = range(channel or 0, (channel or 0) + 1)
        numbers = part_of(image.data, tuple(window))
        lacking = missing(numbers, image.nodata, False)
        if image.missing is not None:
            lacking |= part_of(image.missing, tuple(window))
        found.append(numbers[~lacking].real.astype(float))
    return np.concatenate(found)

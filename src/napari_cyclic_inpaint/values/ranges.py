"""The familiar ranges, and what fits in a range."""

import math

import numpy as np

Range = tuple[float, float]

_CONTINUOUS: dict[Range, str] = {
    (-math.pi, math.pi): "radians, -π to π",
    (0, 2 * math.pi): "radians, 0 to 2π",
    (-math.pi / 2, math.pi / 2): "orientation in radians, -π/2 to π/2",
    (0, math.pi): "orientation in radians, 0 to π",
    (0, 1): "turns, 0 to 1",
    (-0.5, 0.5): "turns, -0.5 to 0.5",
}
_DEGREES: dict[Range, str] = {
    (0, 360): "degrees, 0 to 360",
    (-180, 180): "degrees, -180 to 180",
    (0, 180): "orientation in degrees, 0 to 180",
    (-90, 90): "orientation in degrees, -90 to 90",
}
_CODES: dict[Range, str] = {
    (0, 256): "8-bit codes, 0 to 256",
    (-128, 128): "signed 8-bit codes, -128 to 128",
    (0, 4096): "12-bit codes, 0 to 4096",
    (-4096, 4096): "MRI codes, -4096 to 4096",
    (0, 65536): "16-bit codes, 0 to 65536",
    (-32768, 32768): "signed 16-bit codes, -32768 to 32768",
}
_RARE: dict[Range, str] = {
    (-90, 270): "degrees, -90 to 270",
    (0, 36000): "hundredths of a degree, 0 to 36000",
    (0, 18000): "orientation in hundredths of a degree, 0 to 18000",
}
_NAMES: dict[Range, str] = {**_CONTINUOUS, **_DEGREES, **_CODES, **_RARE}
FAMILIAR: tuple[Range, ...] = tuple(_NAMES)

ROUNDING_SLACK_PERIODS = 5e-4
"""How far values may pass a range's end, as float16 makes them. More lets a wrong range fit."""

MAX_ROUNDING_SLACK = 0.5
"""The most slack in the values' own unit. With more, the integer past the end would fit."""

MAX_FLOAT_DEGREES = 361
"""Floats beyond this may be converted codes. Smaller ones would always fit those as well."""

FILLED_SPAN_PERIODS = (0.98, 1.001)
"""The spans at which values fill a rare range. Wider limits let linear values fit by chance."""

ANY_OFFSET_SPAN_PERIODS = 0.995
"""Values that span this much may begin their turn anywhere. Less would misplace its ends."""

OFFSETS_PER_TURN = 8
"""A turn that is filled less exactly must begin at a multiple of this fraction of itself."""


def period_of(value_range: Range | str | None) -> float:
    """Return the length of a range, or 0 for values that have none."""
    return value_range[1] - value_range[0] if isinstance(value_range, tuple) else 0


def is_half_turn(value_range: Range) -> bool:
    """Tell whether a period is an orientation's: pi, or 180 degrees in any familiar scale."""
    return bool(np.isclose(period_of(value_range), (math.pi, 180, *HALF_TURNS), rtol=1e-3).any())


def describe(value_range: Range | str) -> str:
    """Put a range into words."""
    if isinstance(value_range, str):
        return "linear, no wrap"
    low, high = value_range
    return _NAMES.get((low, high), f"{low:g} to {high:g}")


def holds(dtype: np.dtype, value_range: Range) -> bool:
    """Tell whether a dtype can store every angle of a range."""
    low, high = value_range
    if dtype.kind == "f":
        return max(-low, high) <= float(np.finfo(dtype).max)
    info = np.iinfo(dtype)
    return info.min <= math.ceil(low) < math.ceil(high) - 1 <= info.max


def covers(value_range: Range, least: float, most: float) -> bool:
    """Tell whether values lie in a range, but for what rounding to float16 does to its ends."""
    low, high = value_range
    slack = min(ROUNDING_SLACK_PERIODS * (high - low), MAX_ROUNDING_SLACK)
    return low - slack <= float(least) and float(most) <= high + slack


def common_ranges(dtype: np.dtype, least: float, most: float) -> list[Range]:
    """Return the common ranges that hold these values."""
    common = {**_CONTINUOUS, **_DEGREES} if dtype.kind == "f" else {**_DEGREES, **_CODES}
    if dtype.kind == "f" and max(-least, most) > MAX_FLOAT_DEGREES:
        common |= _CODES
    return [ends for ends in common if holds(dtype, ends) and covers(ends, least, most)]


FULL_TURNS = (math.tau, 360, 3600, 1000 * math.tau, 36000)
"""In radians, degrees and their fractions. An instrument may begin its turn anywhere."""

HALF_TURNS = (1800, 18000)
"""Orientations in tenths and hundredths of a degree, which begin at 0 or lie around it."""


def filled_ranges(dtype: np.dtype, least: float, most: float) -> list[Range]:
    """Return the rarer ranges that these values fill from end to end.

    They are too many to be told apart by less. The offset is the roundest that fits.
    """
    found, (narrowest, widest) = [], FILLED_SPAN_PERIODS
    for period in (*FULL_TURNS, *HALF_TURNS):
        share, lows = (most - least) / period, [0, -period / 2]
        if not narrowest <= share <= widest or (dtype.kind != "f" and period < 360):
            continue
        if period in FULL_TURNS:
            lows.append(round(least / period * OFFSETS_PER_TURN) * period / OFFSETS_PER_TURN)
            if share >= ANY_OFFSET_SPAN_PERIODS:
                lows += [math.floor(least / step) * step for step in (10, 1, 0.1)] + [least]
        fitting = ((low, low + period) for low in lows)
        found += [r for r in fitting if holds(dtype, r) and covers(r, least, most)][:1]
    return found


_RADIANS = (math.pi, math.tau, 1000 * math.tau)
_IN_DEGREES = (180, 360, 1800, 3600, 18000, 36000)
_PERIODS_IN = {
    **dict.fromkeys(("rad", "rads", "radian", "radians", "mrad", "milliradians"), _RADIANS),
    **dict.fromkeys(("°", "deg", "degs", "degree", "degrees", "arcdeg"), _IN_DEGREES),
    **dict.fromkeys(("turn", "turns", "cycle", "cycles", "wave", "waves", "fringes"), (1,)),
    **dict.fromkeys(("m", "cm", "mm", "um", "µm", "\u03bcm", "nm", "pm", "v", "mv", "hz"), ()),
    **dict.fromkeys(("meter", "meters", "metre", "metres", "millimetres", "millimeters"), ()),
}


def periods_in(unit: str | None) -> tuple[float, ...] | None:
    """Return the familiar periods in a unit that a file states, or None if it tells nothing."""
    return _PERIODS_IN.get((unit or "").strip(" []()").casefold())

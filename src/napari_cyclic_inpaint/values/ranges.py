"""The familiar ranges, and recognising one from the jumps where the data wrap."""

import math
from collections.abc import Sequence

import numpy as np

from ..errors import Advice, OptionName, Part, RangeError, spelled
from ..solver.problem import neighbours
from .block import Block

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
_NAMES: dict[Range, str] = {**_CONTINUOUS, **_DEGREES, **_CODES}
FAMILIAR: tuple[Range, ...] = tuple(_NAMES)

WRAP = 0.85
"""A jump of this share of a period counts as a wrap. 256 is 0.71 of 360, the nearest rival."""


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
    slack = min(5e-4 * (high - low), 0.5)
    return low - slack <= float(least) and float(most) <= high + slack


def _survey(blocks: Sequence[Block], without: Sequence[float] = ()) -> tuple[float, float, float]:
    """Return the least and greatest known value, and the greatest jump between neighbours."""
    least, most, jump = math.inf, -math.inf, 0.0
    for block in blocks:
        with np.errstate(over="ignore", invalid="ignore"):
            values = block.values.astype(np.promote_types(block.values.dtype, np.float32))
            values[~block.known | np.isin(values, without)] = np.nan
            least = min(least, float(np.fmin.reduce(values, axis=None, initial=np.inf)))
            most = max(most, float(np.fmax.reduce(values, axis=None, initial=-np.inf)))
            for axis in range(values.ndim):
                # Sparse samples have no direct neighbours.
                for distance in range(1, 2 if block.known.mean() > 0.3 else 5):
                    here, there = neighbours(axis, distance)
                    jumps = np.abs(values[there] - values[here])
                    jump = max(jump, float(np.fmax.reduce(jumps, axis=None, initial=0)))
    return least, most, jump


def _candidates(dtype: np.dtype, least: float, most: float) -> list[Range]:
    familiar = {**_CONTINUOUS, **_DEGREES} if dtype.kind == "f" else {**_DEGREES, **_CODES}
    if dtype.kind == "f" and max(-least, most) > 361:
        familiar |= _CODES
    return [r for r in familiar if holds(dtype, r) and covers(r, least, most)]


def _wrapping(candidates: list[Range], jump: float) -> list[Range]:
    return [(low, high) for low, high in candidates if jump >= WRAP * (high - low)]


def guess(blocks: Sequence[Block]) -> Range:
    """Return the one familiar range at which these blocks wrap, or raise `RangeError`."""
    dtype = blocks[0].values.dtype
    least, most, jump = _survey(blocks)
    if least > most:
        raise RangeError(
            "No known pixel was found to tell the range from. Check the mask and ",
            OptionName("nodata"),
            ", or ",
            Advice("value_range"),
            ".",
        )
    candidates = _candidates(dtype, least, most)
    wrapping = _wrapping(candidates, jump)
    if len(wrapping) == 1:
        return float(wrapping[0][0]), float(wrapping[0][1])
    hint: list[Part] = []
    nodata = None
    for extreme in least, most:
        *rest, rest_jump = _survey(blocks, [extreme])
        for other in _wrapping(_candidates(dtype, *rest), rest_jump):
            nodata = extreme
            # In full, since a rounded value would match no pixel.
            exact = float(str(dtype.type(extreme))) if dtype.kind == "f" else int(extreme)
            hint = [f" If {spelled(exact)[0]} means no data, ", Advice("nodata", exact), "."]
            candidates = [other, *(c for c in candidates if c != other)]
    # Only where the dtype leaves no other reading is a range taken without a wrap in sight.
    if len(candidates) == 1 and dtype.itemsize == 1 and not hint:
        return float(candidates[0][0]), float(candidates[0][1])
    is_unwrapped = not hint and dtype.kind == "f" and most - least > 2 * math.pi > jump
    if is_unwrapped:
        hint = [" For unwrapped radians, ", Advice("value_range", ("-pi", "pi")), "."]
    fits = "fit no familiar range"
    if candidates:
        fits = "could be " + "; or ".join(map(describe, candidates))
    raise RangeError(
        f"The range is not clear: values from {least:g} to {most:g} {fits}.",
        *hint,
        " ",
        Advice("value_range"),
        " for one full period or, if they do not wrap, ",
        Advice("value_range", "linear"),
        ".",
        candidates=tuple(candidates),
        nodata=nodata,
        is_unwrapped=is_unwrapped,
    )

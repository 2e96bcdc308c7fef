"""Numbers from angles, as tables: dicts of columns, like scikit-image's `regionprops_table`.

Each function reads a lazy image a tile at a time.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .analysis.defects import windings, with_next_pixels
from .api.calls import Axes
from .errors import InputError
from .options import Options, ValueRange
from .stacks.sampling.channels import options_for_planes
from .stacks.sampling.codec_choice import surveyed_range
from .stacks.source import labelled
from .stacks.source.alignment import AlignedArray
from .stacks.source.array_like import as_array
from .stacks.source.planes import Source
from .values.block import marked
from .values.ranges import Range, is_half_turn

__all__ = ["defects", "regions"]

Table = dict[str, np.ndarray]


def _opened(image: Any, mask: Any, options: Options) -> tuple[Source, Range | None]:
    """Return the image as planes with its range, which linear values lack."""
    options = options_for_planes(options, image, mask)
    source, ends = Source.of(image, mask, None, options), options.value_range
    if ends is None or source.image.dtype.kind == "c":
        return source, surveyed_range(source, labelled.unit_of(image))
    return source, ends if isinstance(ends, tuple) else None


def _numbers(values: np.ndarray) -> np.ndarray:
    return np.angle(values) if values.dtype.kind == "c" else values


def defects(
    image: Any,
    *,
    value_range: ValueRange | None = None,
    nodata: float | None = None,
    mask: Any = None,
    axes: Axes = None,
    orientation: bool | None = None,
    clockwise: bool = False,
) -> Table:
    """Find the points around which an angle winds: vortices of a phase, defects of an orientation.

    Each lies between four pixels. Noise makes close pairs of opposite charge.

    Parameters
    ----------
    image : array
        Angles, or complex numbers. A stack is searched plane by plane.
    value_range : (low, high), optional
        One period. By default it is told from the image.
    nodata : number, optional
        The value that marks a missing pixel. No defect is found beside one.
    mask : array, optional
        Nonzero marks further pixels beside which none is found, such as damage.
    axes : (int, int), optional
        The axes of a plane; by default the last two.
    orientation : bool, optional
        Whether one period is half a turn, so that charges are halves. By default it is, for a
        period of 180 or pi. Give True for 8-bit codes of an orientation, or for its doubled angle.
    clockwise : bool
        Whether angles run clockwise on the screen, and not anticlockwise from the right.

    Returns
    -------
    dict of arrays
        The columns ``axis-0``, ``axis-1``, ... in pixels, and ``charge``.

    Examples
    --------
    >>> table = defects([[135, 45], [225, 315]], value_range=(0, 360))
    >>> {name: column.tolist() for name, column in table.items()}
    {'axis-0': [0.5], 'axis-1': [0.5], 'charge': [1.0]}
    """
    options = Options(value_range=value_range, nodata=nodata, axes=axes, keep_outside=False)
    source, ends = _opened(image, mask, options)
    if len(source.axes) != 2:
        raise InputError(f"Defects need the two axes of a plane; got {source.axes}.")
    rows = np.concatenate([np.empty((0, len(source.shape) + 1)), *_windings(source, ends)])
    is_half = ends is not None and is_half_turn(ends) if orientation is None else orientation
    table = {f"axis-{axis}": rows[:, axis] for axis in range(len(source.shape))}
    return table | {"charge": rows[:, -1] * (0.5 if is_half else 1) * (-1 if clockwise else 1)}


def _windings(source: Source, ends: Range | None) -> Iterator[np.ndarray]:
    """Yield a row for each defect: its place, and the periods through which the angle winds."""
    if ends is None:
        return
    for plane, tile in source.all_tiles():
        box = with_next_pixels(tile, source.tiling.shape)
        block = source.block(plane, box).one_channel()
        charge = windings(block.values, block.known, ends)
        found = np.argwhere(charge)
        rows = np.empty((len(found), len(source.shape) + 1))
        rows[:, source.batch_axes], rows[:, -1] = plane, charge[charge != 0]
        rows[:, source.axes] = found + [part.start + 0.5 for part in box]
        yield rows


def regions(
    image: Any,
    labels: Any,
    mask: Any = None,
    *,
    value_range: ValueRange | None = None,
    nodata: float | None = None,
) -> Table:
    """Measure each labelled region on the circle, where ordinary tables average across the wrap.

    Parameters
    ----------
    image : array
        Angles, complex numbers or linear values, usually after their repair.
    labels : array of int
        A number for each region, and 0 for none. It has the shape of the image or of one plane.
        A region takes in all planes that have its number.
    mask : array, optional
        The holes that were filled, in such a shape.
    value_range : (low, high) or "linear", optional
        One period. By default it is told from the image.
    nodata : number, optional
        The value that marks a missing pixel. Such pixels are left out, as NaN is.

    Returns
    -------
    dict of arrays
        The columns ``label``; ``pixels``, which counts those with data; ``mean`` and ``spread``,
        the circular mean and standard deviation [1] in the image's unit; and ``filled``, the share
        of those pixels under the mask. Linear values get the ordinary ones, and their ``sum``.

    References
    ----------
    [1] K. V. Mardia and P. E. Jupp, "Directional Statistics", Wiley, 2000.
    doi:10.1002/9780470316979

    Examples
    --------
    >>> regions([[350, 20, 90]], [[1, 1, 2]], value_range=(0, 360))["mean"].round().tolist()
    [5.0, 90.0]
    """
    options = Options(value_range=value_range, nodata=nodata, keep_outside=False)
    source, ends = _opened(image, None, options)
    period = ends[1] - ends[0] if ends else 0

    def lined_up(role: str, array: Any) -> AlignedArray:
        array = as_array(role, labelled.aligned(role, array, image, len(source.shape)), "biuf")
        return AlignedArray.of(role, array, source.shape, source.axes, pictures=role == "mask")

    numbers, holes = lined_up("labels", labels), None if mask is None else lined_up("mask", mask)
    found, sums, origin = [], [], None
    for plane, tile in source.all_tiles():
        block, index = source.block(plane, tile).one_channel(), source.index(plane, tile)
        own = numbers.read(index, block.known.shape)
        inside = np.isfinite(own) & (own != 0)
        known, values = block.known[inside], _numbers(block.values[inside]).astype(float)
        if origin is None and known.any():
            origin = values[known][0]  # Squares about a value of the image's lose no digits.
        values = np.where(known, values - (origin or 0), 0)
        turns = values * math.tau / (period or 1)
        moments = (np.cos(turns), np.sin(turns)) if period else (values, values**2)
        filled = holes is not None and marked(holes.read(index, own.shape), holes.picture)[inside]
        names, places = np.unique(own[inside], return_inverse=True)
        found.append(names)
        sums.append([np.bincount(places, known * x, len(names)) for x in (1, *moments, filled)])
    names, places = np.unique(np.concatenate(found), return_inverse=True)
    pixels, *totals = (np.bincount(places, x, len(names)) for x in np.hstack(sums))
    with np.errstate(invalid="ignore", divide="ignore"):
        first, second, filled = np.array(totals) / pixels
        if ends:
            mean = np.arctan2(second, first) * period / math.tau + (origin or 0)
            mean = (mean - ends[0]).round(12) % period + ends[0]
            spread = np.sqrt(np.log(np.maximum(1 / (first**2 + second**2), 1))) * period / math.tau
        else:
            mean, spread = first + (origin or 0), np.sqrt(np.maximum(second - first**2, 0))
    table: Table = {"label": names.astype(np.int64), "pixels": pixels.astype(np.int64)}
    table |= {"mean": mean, "spread": spread, "filled": filled}
    return table if ends else table | {"sum": np.nan_to_num(mean) * pixels}

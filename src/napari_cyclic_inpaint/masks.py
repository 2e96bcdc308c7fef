"""Masks without painting. Each is boolean, true in the holes, and joins others with ``|``.

NumPy in gives NumPy out. Dask, Zarr and other lazy arrays give a lazy dask array.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import dask.array as da
import numpy as np

from . import guess_range
from .recipe import Recipe
from .settings import checked_number
from .solver.noise import residues
from .solver.problem import neighbours
from .stacks.arrays import as_array
from .values.block import missing
from .values.colour import to_hsv
from .values.scales import Cyclic

__all__ = ["from_nodata", "from_residues", "from_threshold", "grow", "saturation"]

BLOCK_SIDES = {1: 2**20, 2: 1024, 3: 128}
"""Side of the blocks in which neighbourhoods are worked through, by their number of axes."""


def from_nodata(image: Any, nodata: float | None = None, *, rgb: bool = False) -> Any:
    """Mark the pixels that are NaN, infinite, masked or equal to `nodata`.

    Parameters
    ----------
    image : array
        Any image.
    nodata : float, optional
        A value that means "not measured".
    rgb : bool
        Whether the last axis holds colour. All three colours must then equal `nodata`.

    Returns
    -------
    array of bool
        The image's shape, without a colour axis.

    Examples
    --------
    >>> from_nodata([0.5, float("nan"), -9999], nodata=-9999).tolist()
    [False, True, True]
    """
    image, nodata = _array(image), Recipe(nodata=nodata).nodata
    find = partial(_missing, nodata=nodata, rgb=rgb)
    return _by_pixel(find, _colours(image) if rgb else image, bool, rgb)


def from_threshold(values: Any, *, below: float | None = None, above: float | None = None) -> Any:
    """Mark the pixels at which a measure of quality is too low or too high, or is missing.

    Parameters
    ----------
    values : array
        Coherence, magnitude, `saturation` or the like. Of complex values the magnitude counts.
    below, above : float, optional
        Values strictly below, or strictly above, are marked. Give at least one.

    Returns
    -------
    array of bool
        The shape of `values`.

    Examples
    --------
    >>> from_threshold([0.9, 0.1, float("nan")], below=0.3).tolist()
    [False, True, True]
    """
    low, high = -math.inf if below is None else below, math.inf if above is None else above
    if (below is None and above is None) or not low <= high:
        raise ValueError(
            "Give a number for below or for above, or both with below the smaller; "
            f"got below={below!r} and above={above!r}."
        )
    return _by_pixel(partial(_beyond, low=low, high=high), _array(values), bool)


def saturation(image: Any) -> Any:
    """Return the HSV saturation of an RGB(A) image. Where it is low, hue means little.

    Parameters
    ----------
    image : array
        Colours along the last axis, in any dtype.

    Returns
    -------
    array of float32
        From 0 for grey to 1 for a pure colour, without the colour axis.

    Examples
    --------
    >>> saturation([[200, 200, 200], [200, 100, 100]]).tolist()
    [0.0, 0.5]
    """
    return _by_pixel(_saturation, _colours(_array(image)), np.float32, rgb=True)


def from_residues(
    image: Any,
    *,
    value_range: tuple[float, float] | None = None,
    nodata: float | None = None,
    axes: Sequence[int] | None = None,
) -> Any:
    """Mark each square of four pixels around which the phase makes a whole turn.

    Such residues come from noise and defects, and they are what defeats phase unwrapping.

    Parameters
    ----------
    image : array
        Angles, or complex values.
    value_range : (float, float), optional
        One period. It is guessed by default.
    nodata : float, optional
        Squares that hold this value, or NaN, are not judged.
    axes : (int, int), optional
        The axes of a plane; by default the last two.

    Returns
    -------
    array of bool
        The image's shape.

    Examples
    --------
    >>> degrees = [[0, 90, 90], [270, 180, 180]]
    >>> from_residues(degrees, value_range=(0, 360)).tolist()
    [[True, True, False], [True, True, False]]
    """
    image, recipe = _array(image), Recipe(value_range=value_range, nodata=nodata)
    plane = _axes(axes, image.ndim)
    if len(plane) != 2:
        raise ValueError(f"Residues need the two axes of a plane; got {plane}.")
    if recipe.value_range == "linear":
        raise ValueError("Values that are not cyclic have no residues. Choose a range.")
    if image.dtype.kind == "c":
        low, high = -math.pi, math.pi
    else:
        low, high = recipe.value_range or guess_range(image, nodata=nodata, axes=plane)
    find = partial(_residues, scale=Cyclic(low, high), nodata=recipe.nodata, axes=plane)
    return _by_neighbourhood(find, image, plane, 1)


def grow(mask: Any, pixels: float = 1, *, axes: Sequence[int] | None = None) -> Any:
    """Widen every hole, to take in the blurred rim of a speck or scratch.

    Parameters
    ----------
    mask : array
        Nonzero marks a hole.
    pixels : float
        Pixels up to this Euclidean distance from a hole join it.
    axes : sequence of int, optional
        The axes along which holes grow; by default the last two.

    Returns
    -------
    array of bool
        The mask's shape.

    Examples
    --------
    >>> grow([[0, 0, 0], [0, 1, 0], [0, 0, 0]]).astype(int).tolist()
    [[0, 1, 0], [1, 1, 1], [0, 1, 0]]
    """
    mask, pixels = _array(mask), checked_number("pixels", pixels)
    spatial = _axes(axes, mask.ndim)
    return _by_neighbourhood(partial(_grown, pixels=pixels), mask, spatial, int(pixels))


def lazily(data: Any) -> da.Array:
    """Return any sliceable array as a dask array, without reading it. Not public."""
    return da.asarray(data, chunks=getattr(data, "chunks", None) or "auto", name=False)


def _array(data: Any) -> Any:
    data = as_array("The input", data, "biufc")
    return data if isinstance(data, np.ndarray) else lazily(data)


def _colours(image: Any) -> Any:
    if image.ndim < 2 or image.shape[-1] not in (3, 4):
        raise ValueError(f"An RGB(A) image has 3 or 4 values last; got shape {image.shape}.")
    return image[..., :3]


def _axes(axes: Sequence[int] | None, ndim: int) -> tuple[int, ...]:
    chosen = Recipe(axes=axes).axes or tuple(range(ndim)[-2:])  # type: ignore[arg-type]
    found = {axis % ndim for axis in chosen if -ndim <= axis < ndim}
    if len(found) != len(chosen):
        raise ValueError(f"axes must be different ones of the array's {ndim}; got {axes!r}.")
    return tuple(sorted(found))


def _by_pixel(function: Callable, data: Any, dtype: type, rgb: bool = False) -> Any:
    if isinstance(data, np.ndarray):
        return function(data)
    meta = np.empty((0,) * (data.ndim - rgb), dtype)
    if rgb:
        return data.rechunk({-1: -1}).map_blocks(function, drop_axis=data.ndim - 1, meta=meta)
    return data.map_blocks(function, meta=meta)


def _by_neighbourhood(function: Callable, data: Any, axes: tuple[int, ...], reach: int) -> Any:
    """Apply a function to overlapping blocks, each within one plane or volume."""
    side = max(BLOCK_SIDES[len(axes)], 2 * reach)
    chunks = tuple(side if axis in axes else 1 for axis in range(data.ndim))
    in_memory = isinstance(data, np.ndarray)
    blocks = da.from_array(data, chunks, name=False) if in_memory else data.rechunk(chunks)
    depth = {axis: reach if blocks.numblocks[axis] > 1 else 0 for axis in axes}
    meta = np.empty((0,) * data.ndim, bool)
    result = blocks.map_overlap(function, depth, boundary="none", meta=meta)
    return result.compute(scheduler="threads") if in_memory else result


def _missing(block: np.ndarray, nodata: float | None, rgb: bool = False) -> np.ndarray:
    hidden = np.ma.getmaskarray(block)
    return missing(np.ma.getdata(block), nodata, rgb) | (hidden.any(axis=-1) if rgb else hidden)


def _beyond(block: np.ndarray, low: float, high: float) -> np.ndarray:
    values = np.ma.getdata(np.abs(block) if block.dtype.kind == "c" else block)
    return ~((low <= values) & (values <= high)) | np.ma.getmaskarray(block)


def _saturation(block: np.ndarray) -> np.ndarray:
    # Saturation is a ratio of the channels, so their scale does not matter.
    return to_hsv(np.asarray(block, np.float32))[1].astype(np.float32)


def _residues(
    block: np.ndarray, scale: Cyclic, nodata: float | None, axes: tuple[int, ...]
) -> np.ndarray:
    values = np.ma.getdata(np.angle(block) if block.dtype.kind == "c" else block)
    known = ~_missing(block, nodata)
    marked = residues(scale.encode(values, known), known, axes)
    for axis in axes:  # From the first pixel of each square to all four.
        first, second = neighbours(axis)
        marked[second] |= marked[first]
    return marked


def _grown(block: np.ndarray, pixels: float) -> np.ndarray:
    """Find squared distances an axis at a time, looking no further than `pixels`."""
    squares = np.where(np.asarray(block) != 0, np.float32(0), np.float32(np.inf))
    for axis, length in enumerate(squares.shape):
        before = squares.copy()
        for step in range(1, min(int(pixels), length - 1) + 1):
            ends = neighbours(axis, step)
            for here, there in (ends, ends[::-1]):
                np.minimum(squares[here], before[there] + step**2, out=squares[here])
    return squares <= pixels**2

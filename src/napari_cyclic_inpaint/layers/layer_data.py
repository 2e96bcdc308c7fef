"""The arrays in layers: full resolution, lined up with the image, and cut to a plane."""

import math
from typing import Any

import dask.array as da
import numpy as np
from napari.layers import Layer

from ..errors import ShapeError
from ..stacks.alignment import matching_axes
from ..stacks.array_like import as_array, lazily, read

LARGE_PLANE = 4096**2
"""Most pixels of a plane that is handled whole; larger ones are only ever read in parts."""


def levels(layer: Layer) -> list[Any]:
    """Return a layer's arrays, finest first. NumPy would take a pyramid for its coarsest."""
    arrays = layer.data if layer.multiscale else [layer.data]
    return [as_array(repr(layer.name), each, "biuf") for each in arrays]


def grid(layer: Layer) -> tuple[int, ...]:
    """Return a layer's shape at full resolution, without colour."""
    return tuple(layer.data.shape[: layer.ndim])


def lined_up(role: str, source: Any, shape: tuple[int, ...], axes: tuple[int, ...]) -> Any:
    """Return a mask's or the weights' array with an axis for each of the image's.

    As in napari, the last axes match. Along a batch axis, a length of 1 applies to all.
    """
    if source is None:
        return None
    if isinstance(source, Layer):
        data, found = levels(source)[0], grid(source)
    else:
        data = as_array(role, source, "biuf")
        found = tuple(data.shape)
    missing = len(shape) - len(found)
    required = [axis for axis in axes if axis >= missing]
    if matching_axes(found, shape, required, [range(missing, len(shape))]) is None:
        raise ShapeError(role, found, shape, tuple(shape[axis] for axis in sorted(axes)))
    padded = (1,) * missing + found
    if not missing:
        return data
    data = data if isinstance(data, np.ndarray) else lazily(data)
    spread = tuple(shape[axis] if axis in axes else have for axis, have in enumerate(padded))
    return np.broadcast_to(data, spread + data.shape[len(found) :])


def cut(data: Any, index: tuple[slice, ...]) -> Any:
    """Return part of an array, in memory unless it is large. An axis of length 1 stays."""
    if data is None:
        return None
    index = tuple(
        part if length > 1 else slice(None) for part, length in zip(index, data.shape, strict=False)
    )
    if isinstance(data, np.ndarray):
        return data[index]
    size = math.prod(len(range(n)[part]) for part, n in zip(index, data.shape, strict=False))
    return read(data, index) if size <= LARGE_PLANE else lazily(data)[index]


def decimate(data: Any, fine: tuple[int, ...], coarse: tuple[int, ...]) -> Any:
    """Return the pixels of `data` that lie on a coarser grid: no average crosses the wrap."""
    if data is None:
        return None
    if not isinstance(data, np.ndarray | da.Array):
        data = lazily(data)
    for axis, (many, few) in enumerate(zip(fine, coarse, strict=True)):
        if data.shape[axis] > 1 and many != few:
            step = max(round(many / few), 1)
            regular = abs(many - step * few) < step
            pick = slice(0, step * few, step) if regular else np.arange(few) * many // few
            data = data[(slice(None),) * axis + (pick,)]
    return data

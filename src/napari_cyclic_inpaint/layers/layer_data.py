"""The arrays in layers: full resolution, lined up with the image, and cut to a plane."""

import math
from collections.abc import Sequence
from numbers import Integral
from typing import Any

import dask.array as da
import numpy as np
from napari.layers import Image, Labels, Layer, Points, Shapes

from ..errors import ShapeError
from ..stacks.source.alignment import matching_axes
from ..stacks.source.array_like import as_array, lazily, read
from .figures import Figures
from .geometry import between, corners, counts_by_index, moved
from .paintable import Paintable
from .regridding import OnGrid, Resampled

LARGE_PLANE = 4096**2
"""Most pixels of a plane that is handled whole; larger ones are only ever read in parts."""
LARGE_STACK = 2**27
"""Most pixels of a stack whose mask is held in memory, at a byte each."""


def levels(layer: Layer) -> list[Any]:
    """Return a layer's arrays, finest first. NumPy would take a pyramid for its coarsest."""
    arrays = layer.data if layer.multiscale else [layer.data]
    arrays = [each.as_dask() if isinstance(each, Paintable) else each for each in arrays]
    return [as_array(repr(layer.name), each, "biuf") for each in arrays]


def grid(layer: Layer) -> tuple[int, ...]:
    """Return a layer's shape at full resolution, without colour."""
    return tuple(layer.data.shape[: layer.ndim])


def on_grid(role: str, source: Any, image: Image, axes: tuple[int, ...]) -> tuple[Any, int]:
    """Return the values of a layer or array on the image's last axes, and how many those are.

    A layer with a transform of its own counts where it is shown, and any other pixel for pixel.
    """
    if isinstance(source, Shapes | Points):
        figures = Figures(source, image, axes[-2:])
        return figures, figures.ndim
    if not isinstance(source, Layer):
        data = as_array(role, source, "biuf")
        return data, len(data.shape)
    if not isinstance(source, Image | Labels):
        raise ValueError(f"The {role} cannot be a {type(source).__name__} layer.")
    data = levels(source)[0]
    if source.ndim > image.ndim or counts_by_index(source, image):
        return data, source.ndim
    matrix, shape = between(image, source), grid(image)[-source.ndim :]
    reach, ends = moved(matrix, corners(shape)), np.subtract(grid(source), 0.5)
    low, high = reach.min(axis=0), reach.max(axis=0)
    if role not in ("mask", "specimen") and ((low < -0.501) | (high > ends + 0.001)).any():
        return data, source.ndim  # It has no value for some pixels, as when it is set aside.
    if ((high < -0.5) | (low >= ends)).any():
        raise ValueError(
            f"The {role} {source.name!r} is shown beside {image.name!r}, so it marks none of it. "
            "Move it onto the image, or choose another."
        )
    return Resampled(data, matrix, shape), source.ndim


def lined_up(role: str, source: Any, image: Image, axes: tuple[int, ...]) -> Any:
    """Return a mask's or the weights' array with an axis for each of the image's."""
    if source is None:
        return None
    return spread(role, *on_grid(role, source, image, axes), grid(image), axes)


def spread(role: str, data: Any, ndim: int, shape: tuple[int, ...], axes: tuple[int, ...]) -> Any:
    """Match the last axes, as napari does. Along a batch axis, a length of 1 applies to all."""
    found = tuple(data.shape[:ndim])
    missing = len(shape) - len(found)
    required = [axis for axis in axes if axis >= missing]
    if matching_axes(found, shape, required, [range(missing, len(shape))]) is None:
        raise ShapeError(role, found, shape, tuple(shape[axis] for axis in sorted(axes)))
    padded = (1,) * missing + found
    if not missing:
        return data
    data = data if isinstance(data, np.ndarray) else lazily(data)
    sides = tuple(shape[axis] if axis in axes else have for axis, have in enumerate(padded))
    return np.broadcast_to(data, sides + data.shape[len(found) :])


def snapshot(data: Any) -> Any:
    """Return a mask's array as it is now, in memory unless it is large or a dask array."""
    if isinstance(data, np.ndarray | da.Array):
        return data.copy()
    if math.prod(data.shape) > LARGE_STACK:
        return data.copy() if isinstance(data, Resampled) else data
    if isinstance(data, OnGrid):  # In chunks, since each pixel's coordinates take room too.
        return lazily(data).compute(scheduler="synchronous")
    return read(data, (slice(None),) * len(data.shape)).copy()


def plane_index(
    plane: Sequence[int] | None, shape: tuple[int, ...], axes: tuple[int, ...]
) -> tuple[slice, ...]:
    """Return the index of one plane along `axes`, or with no plane that of the whole stack."""
    index = [slice(None)] * len(shape)
    if plane is not None:
        batch = [axis for axis in range(len(shape)) if axis not in axes]
        lengths = tuple(shape[axis] for axis in batch)
        if np.shape(plane) != (len(batch),) or not all(
            isinstance(at, Integral) and 0 <= at < n for at, n in zip(plane, lengths, strict=True)
        ):
            raise ValueError(f"plane must be an index into a stack of {lengths}; got {plane!r}.")
        for axis, at in zip(batch, plane, strict=True):
            index[axis] = slice(at, at + 1)
    return tuple(index)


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

"""Applying a function to an array in blocks: at once for NumPy, and otherwise lazily."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..options import Options
from ..stacks.alignment import spatial_axes
from ..stacks.array_like import as_array, lazily

BLOCK_SIDES = {1: 2**20, 2: 1024, 3: 128}
"""Side of the blocks in which neighbourhoods are worked through, by their number of axes."""


def checked_input(data: Any) -> Any:
    data = as_array("The input", data, "biufc")
    return data if isinstance(data, np.ndarray) else lazily(data)


def by_pixel(function: Callable, data: Any, dtype: type, rgb: bool = False) -> Any:
    if isinstance(data, np.ndarray):
        return function(data)
    meta = np.empty((0,) * (data.ndim - rgb), dtype)
    if rgb:
        return data.rechunk({-1: -1}).map_blocks(function, drop_axis=data.ndim - 1, meta=meta)
    return data.map_blocks(function, meta=meta)


def by_neighbourhood(function: Callable, data: Any, axes: tuple[int, ...], reach: int) -> Any:
    """Apply a function to overlapping blocks, each within one plane or volume."""
    import dask.array as da

    side = max(BLOCK_SIDES[len(axes)], 2 * reach)
    chunks = tuple(side if axis in axes else 1 for axis in range(data.ndim))
    in_memory = isinstance(data, np.ndarray)
    blocks = da.from_array(data, chunks, name=False) if in_memory else data.rechunk(chunks)
    depth = {axis: reach if blocks.numblocks[axis] > 1 else 0 for axis in axes}
    meta = np.empty((0,) * data.ndim, bool)
    result = blocks.map_overlap(function, depth, boundary="none", meta=meta)
    return result.compute(scheduler="threads") if in_memory else result


def sorted_axes(axes: Sequence[int] | None, ndim: int) -> tuple[int, ...]:
    return tuple(sorted(spatial_axes(Options.among({"axes": axes}).axes, ndim)))

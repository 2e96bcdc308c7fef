"""The input of the public masks, and rules for single pixels: at once for NumPy, else lazily."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..options import Options
from ..stacks.source.alignment import periodic_axes, spatial_axes
from ..stacks.source.array_like import as_array, lazily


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


def sorted_axes(axes: Sequence[int] | None, ndim: int) -> tuple[int, ...]:
    return tuple(sorted(spatial_axes(Options(axes=axes).axes, ndim)))


def joined_axes(
    periodic: int | Sequence[int] | None, ndim: int, spatial: tuple[int, ...]
) -> tuple[int, ...]:
    return periodic_axes(Options(periodic=periodic).periodic, ndim, spatial)

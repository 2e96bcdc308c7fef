"""The input of the public masks, and rules for single pixels: at once for NumPy, else lazily."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec

import numpy as np

from ..axis_roles import plane_axes, with_roles
from ..options import Options
from ..stacks.source import labelled
from ..stacks.source.array_like import as_array, lazily
from ..values.colour import looks_like_colour

Arguments = ParamSpec("Arguments")


def checked_input(data: Any) -> Any:
    data = as_array("The input", data, "biufc")
    return data if isinstance(data, np.ndarray) else lazily(data)


def checked_colours(image: Any) -> Any:
    image = checked_input(image)
    if image.ndim < 2 or image.shape[-1] not in (3, 4):
        raise ValueError(f"An RGB(A) image has 3 or 4 values last; got shape {image.shape}.")
    return image


def by_names(function: Callable[Arguments, Any]) -> Callable[Arguments, Any]:
    """Let a public mask take a DataArray's axes by their names, and give a DataArray back."""
    first, *parameters = inspect.signature(function).parameters
    of_axes = [name for name in ("axes", "periodic") if name in parameters]

    @wraps(function)
    def wrapper(*arguments: Any, **keywords: Any) -> Any:
        image: Any = arguments[0] if arguments else keywords.get(first)
        if not (axes := labelled.axes_of(image)):
            return function(*arguments, **keywords)
        if of_axes and not looks_like_colour(image.shape):
            given = Options(axes=keywords.get("axes"), periodic=keywords.get("periodic"))
            settled = with_roles(given, axes, image.shape, z_is_depth=False)
            keywords |= {name: getattr(settled, name) for name in of_axes}
        mask = function(*arguments, **keywords)
        if keywords.get("shared"):  # That mask is one plane's.
            plane = [image.dims[k] for k in keywords.get("axes") or plane_axes(axes)]
            image = image.isel({name: 0 for name in image.dims if name not in plane}, drop=True)
        return labelled.like(image, mask, is_derived=True).drop_attrs(deep=False)

    return wrapper


def by_pixel(function: Callable, data: Any, dtype: type, rgb: bool = False) -> Any:
    if isinstance(data, np.ndarray):
        return function(data)
    meta = np.empty((0,) * (data.ndim - rgb), dtype)
    if rgb:
        return data.rechunk({-1: -1}).map_blocks(function, drop_axis=data.ndim - 1, meta=meta)
    return data.map_blocks(function, meta=meta)

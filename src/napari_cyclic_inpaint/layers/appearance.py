"""Where a new layer lies, and how it shows angles and masks."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from napari.layers import Image, Layer
from napari.utils import Colormap
from napari.utils.colormaps import ensure_colormap
from napari.utils.transforms import CompositeAffine

from ..options import ValueRange
from .layer_metadata import MASK_KEY

CYCLIC_COLORMAP, LINEAR_COLORMAP = "twilight", "viridis"
MASK_COLOUR = "#00ff60"
"""A green that neither twilight nor a common stain holds. napari's first label is brown."""
_HIDING = " without no-data"
"""What follows the name of a colormap that is transparent beyond one of its ends."""


def placement(
    layer: Layer, corner: Sequence[int] | None = None, ndim: int | None = None
) -> dict[str, Any]:
    """Return the arguments that lay a new layer on `layer`.

    Its first pixel lies on the pixel `corner`. With `ndim`, it has only the last axes.
    """
    first = layer.ndim - (ndim or layer.ndim)
    own = CompositeAffine(
        scale=layer.scale, translate=layer.translate, rotate=layer.rotate, shear=layer.shear
    )
    if first:
        own = own.set_slice(list(range(first, layer.ndim)))
    return {
        "scale": np.array(own.scale),
        "translate": np.array(own.translate if corner is None else own(corner)),
        "rotate": np.array(own.rotate),
        "shear": np.array(own.shear),
        "affine": layer.affine.affine_matrix[first:, first:].copy(),
        "units": layer.units[first:],
        "axis_labels": layer.axis_labels[first:],
    }


def angle_look(
    value_range: Any, colormap: Any = CYCLIC_COLORMAP, nodata: float | None = None
) -> dict[str, Any]:
    """Return the arguments that show one period. Any averaging would draw lines at the wrap."""
    return {
        **_colours(colormap, value_range, nodata),
        "interpolation2d": "nearest",
        "interpolation3d": "nearest",
        "projection_mode": "none",
    }


def linear_look(limits: Any, colormap: Any, nodata: float | None) -> dict[str, Any]:
    """Return the arguments that show values that do not wrap.

    No-data above the limits stays visible: every peak that passes them would vanish with it.
    """
    is_below = nodata is not None and nodata <= limits[0]
    return {**_colours(colormap, limits, nodata if is_below else None), "rgb": False}


def _colours(colormap: Any, limits: Any, nodata: float | None) -> dict[str, Any]:
    """Return a colormap and limits that leave no-data transparent, as napari leaves NaN.

    napari can single out only the values at or beyond a limit. So that limit gives way by a hair,
    unless it is the no-data value itself.
    """
    low, high = limits
    if nodata is None or not (nodata <= low or nodata >= high):
        return {"colormap": colormap, "contrast_limits": limits}
    hair = 8 * float(np.spacing(np.float32(max(abs(low), abs(high)))))
    if nodata <= low:
        end, limits = "low", (max(low - hair, nodata), high)
    else:
        end, limits = "high", (low, min(high + hair, nodata))
    plain = ensure_colormap(colormap)
    hiding = Colormap(
        plain.colors,
        controls=plain.controls,
        interpolation=plain.interpolation,
        name=f"{plain.name}{_HIDING} ({end})",
        **{f"{end}_color": "transparent"},
    )
    return {"colormap": hiding, "contrast_limits": limits}


def same_look(image: Image) -> dict[str, Any]:
    """Return the arguments that show equal values in the colours that `image` gives them."""
    names = "rgb colormap contrast_limits gamma interpolation2d interpolation3d projection_mode"
    return {name: getattr(image, name) for name in names.split()}


def result_look(
    image: Image, value_range: ValueRange | None, nodata: float | None = None
) -> dict[str, Any]:
    """Return the arguments that show a repair of `image`: cyclic only for values that wrap."""
    if image.rgb:
        return {**same_look(image), **angle_look(tuple(image.contrast_limits), image.colormap)}
    colormap = ensure_colormap(image.colormap.name.partition(_HIDING)[0])
    if not isinstance(value_range, tuple):
        return {**same_look(image), **linear_look(image.contrast_limits, colormap, nodata)}
    low, high = colormap.map(np.array([0.001, 0.999]))
    is_cyclic = np.abs(high - low).max() < 0.2
    return {
        **angle_look(value_range, colormap if is_cyclic else CYCLIC_COLORMAP, nodata),
        "rgb": False,
    }


def error_look(most: float) -> dict[str, Any]:
    """Return the arguments that show errors from cyan through yellow to red, and 0 not at all."""
    colours = [(0, 0.8, 1, 0), (0, 0.8, 1, 1), (1, 0.9, 0, 1), (1, 0, 0, 1)]
    colormap = Colormap(colours, controls=[0, 1 / 255, 0.5, 1], name="expected error")
    return {"colormap": colormap, "contrast_limits": (0, most), "rgb": False}


def mask_look() -> dict[str, Any]:
    """Return the arguments for a mask of our own, which shows every label in a bright colour."""
    colormap = {0: "transparent", 1: MASK_COLOUR, None: MASK_COLOUR}
    return {"colormap": colormap, "opacity": 0.6, "metadata": {MASK_KEY: True}}

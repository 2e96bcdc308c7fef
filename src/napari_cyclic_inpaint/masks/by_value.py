"""Masks from each pixel's own value."""

import math
from functools import partial
from typing import Any

import numpy as np

from ..options import Options
from ..values.block import masked, missing
from ..values.colour import to_hsv
from .blockwise import by_names, by_pixel, checked_colours, checked_input


@by_names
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
    image, nodata = checked_input(image), Options(nodata=nodata).nodata
    find = partial(_missing_or_masked, nodata=nodata, rgb=rgb)
    return by_pixel(find, checked_colours(image) if rgb else image, bool, rgb)


@by_names
def from_threshold(values: Any, *, below: float | None = None, above: float | None = None) -> Any:
    """Mark the pixels at which a measure of quality is too low or too high, or is missing.

    Parameters
    ----------
    values : array
        Coherence, magnitude, `saturation` or the like. Of complex values the magnitude counts.
    below : float, optional
        Values strictly below this are marked.
    above : float, optional
        Values strictly above this are marked. Give at least one of the two.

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
    return by_pixel(partial(_beyond, low=low, high=high), checked_input(values), bool)


@by_names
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
    return by_pixel(_saturation, checked_colours(image)[..., :3], np.float32, rgb=True)


def _missing_or_masked(block: np.ndarray, nodata: float | None, rgb: bool) -> np.ndarray:
    return missing(block, nodata, rgb) | masked(block, rgb)


def _beyond(block: np.ndarray, low: float, high: float) -> np.ndarray:
    values = np.ma.getdata(np.abs(block) if block.dtype.kind == "c" else block)
    return ~((low <= values) & (values <= high)) | np.ma.getmaskarray(block)


def _saturation(block: np.ndarray) -> np.ndarray:
    # Saturation is a ratio of the channels, so their scale does not matter.
    return to_hsv(np.asarray(block, np.float32))[1].astype(np.float32)

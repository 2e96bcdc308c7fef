"""Masks from each pixel's own value."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ..errors import InputError, OptionError
from ..options import Options
from ..validation import checked_number
from ..values.block import missing
from ..values.colour import to_hsv
from .blockwise import by_names, by_pixel, checked_input

MIN_HUE_SATURATION = 0.05
"""A paler colour is refused as ink. Lower values accept hues that are mostly 8-bit noise."""

INK_SATURATION_SHARE = 1 / 3
"""Pixels with this share of the ink's saturation count. Less takes in faint rims, and greys."""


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
    return by_pixel(find, _colours(image) if rgb else image, bool, rgb)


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
    return by_pixel(_saturation, _colours(checked_input(image)), np.float32, rgb=True)


@by_names
def from_colour(image: Any, colour: Sequence[float], tolerance: float) -> Any:
    """Mark the pixels of about one hue, such as that of a pen, across the wrap at red too.

    Pixels with less than a third of the colour's saturation are too grey to count.

    Parameters
    ----------
    image : array
        Colours along the last axis, in any dtype.
    colour : (red, green, blue)
        In any scale, such as a pixel of the image.
    tolerance : float
        How far the hue may differ, in degrees from 0 to 180. Red and yellow are 60 apart.

    Returns
    -------
    array of bool
        The image's shape, without the colour axis.

    Examples
    --------
    >>> from_colour([[200, 0, 30], [200, 30, 0], [0, 200, 0]], (255, 0, 0), 15).tolist()
    [True, True, False]
    """
    tolerance = checked_number("tolerance", tolerance, most=180)
    if np.shape(colour) not in ((3,), (4,)):
        raise OptionError("colour", "red, green and blue", colour)
    rgb = [checked_number("colour", each) for each in np.asarray(colour)[:3].tolist()]
    hue, vividness, _ = map(float, to_hsv(np.array(rgb)))
    if vividness < MIN_HUE_SATURATION:
        raise InputError(
            "That colour is too grey to have a hue. Mark black or grey ink by a threshold."
        )
    find = partial(_of_hue, hue=hue, turns=tolerance / 360, least=vividness * INK_SATURATION_SHARE)
    return by_pixel(find, _colours(checked_input(image)), bool, rgb=True)


def _of_hue(block: np.ndarray, hue: float, turns: float, least: float) -> np.ndarray:
    hues, saturations, _ = to_hsv(np.asarray(block, np.float32))
    return (np.abs((hues - hue + 0.5) % 1 - 0.5) <= turns + 1e-6) & (saturations >= least)


def _colours(image: Any) -> Any:
    if image.ndim < 2 or image.shape[-1] not in (3, 4):
        raise ValueError(f"An RGB(A) image has 3 or 4 values last; got shape {image.shape}.")
    return image[..., :3]


def _missing_or_masked(block: np.ndarray, nodata: float | None, rgb: bool = False) -> np.ndarray:
    hidden = np.ma.getmaskarray(block)
    return missing(np.ma.getdata(block), nodata, rgb) | (hidden.any(axis=-1) if rgb else hidden)


def _beyond(block: np.ndarray, low: float, high: float) -> np.ndarray:
    values = np.ma.getdata(np.abs(block) if block.dtype.kind == "c" else block)
    return ~((low <= values) & (values <= high)) | np.ma.getmaskarray(block)


def _saturation(block: np.ndarray) -> np.ndarray:
    # Saturation is a ratio of the channels, so their scale does not matter.
    return to_hsv(np.asarray(block, np.float32))[1].astype(np.float32)

"""Which pixels the maker of a mask file marked, whatever the program did when it saved them."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import ndimage

from ...values.block import marked, missing
from ..conversion import in_stated_unit
from ..image import Image
from ..limits import MAX_PICTURE_PIXELS
from ..streaming import blocks_of
from ..windows import Mapped, View

_LUMA = (0.299, 0.587, 0.114)
_JPEG_REACH = 15
"""Ringing stays in its block of 8 x 8, so a square of this side holds the mark that caused it."""
_FAINTEST = 0.08
"""Of the brightest mark. Blue beside white has 0.11."""
_EXIF = {1: "DR", 2: "DL", 3: "UL", 4: "UR", 5: "RD", 6: "LD", 7: "LU", 8: "RU"}
"""For each value of the tag, where the row and the column number grow: down, up, left or right."""
_OPPOSITE = dict(zip("DULRAPSI", "UDRLPAIS", strict=True))


def as_mask(image: Image, like: Image | None) -> Image:
    """Return the marks as booleans, without an axis of colours, and the same way up as `like`."""
    image = image.indexed or image
    if image.is_rgb_guessed and like and not like.rgb and like.shape == image.shape:
        image = replace(image, axes=like.axes, rgb=False, alpha=False)
    colour = image.letters.index("S") if image.rgb or image.alpha else None
    notices: tuple[str, ...] = ()
    data: Any
    if image.is_lossy and np.prod(image.shape) <= 4 * MAX_PICTURE_PIXELS:
        data = _without_ringing(image, colour)
    elif colour is not None:
        data = _in_picture(image, colour)
    elif image.palette is not None or image.is_inverted:
        data, notices = _smaller_reading(image)
    else:
        data = Mapped(partial(_exceeds, 0), bool, image.data)
        if image.scalings:  # Either zero may be the background, and holes are the smaller part.
            half_step = abs(image.scalings[0].scale) / 2 * (image.data.dtype.kind in "iu")
            stated = Mapped(partial(_exceeds, half_step), bool, in_stated_unit(image).data)
            data = min(stated, data, key=share)
        data, notices = without_nodata(data, image)
    axes = tuple(axis for k, axis in enumerate(image.axes) if k != colour)
    mask = Image(
        data=data,
        axes=axes,
        name=image.name,
        orientation=image.orientation,
        directions=image.directions,
        notices=notices,
    )
    return turned_like(mask, like)


def turned_like(other: Image, like: Image | None) -> Image:
    """Turn a mask or weights the same way up as their image, by what both files say.

    One that says nothing was made on the pixels as they are read.
    """
    if other.directions and like and like.directions:
        return _turned(other, [0, 1, 2], other.directions, like.directions)
    if other.orientation in _EXIF and len(other.plane_axes) == 2:
        wanted = _EXIF.get((like and like.orientation) or 1, _EXIF[1])
        return _turned(other, list(other.plane_axes), _EXIF[other.orientation], wanted)
    return other


def _turned(image: Image, axes: list[int], found: str, wanted: str) -> Image:
    if found == wanted or len(image.shape) < len(axes):
        return image
    order, flipped = list(range(len(image.shape))), []
    for axis, direction in zip(axes, wanted, strict=True):
        if direction in found:
            order[axis] = axes[found.index(direction)]
        else:
            order[axis] = axes[found.index(_OPPOSITE[direction])]
            flipped.append(order[axis])
    return replace(image, data=View(image.data, order, flipped=flipped))


def share(marks: Any) -> float:
    """Return the part of an array that is marked."""
    return float(sum(map(np.count_nonzero, blocks_of(marks))) / np.prod(marks.shape))


def without_nodata(nonzero: Any, image: Image) -> tuple[Any, tuple[str, ...]]:
    """Let no-data mark nothing, as in a GIS, unless it is all that stands out from the zeros."""
    if image.nodata is None and image.missing is None and image.data.dtype.kind != "f":
        return nonzero, ()
    nodata = Mapped(partial(missing, nodata=image.nodata, colour=False), bool, image.data)
    if image.missing is not None:
        nodata = Mapped(np.logical_or, bool, nodata, image.missing)
    if not _is_any(Mapped(np.logical_and, bool, nonzero, nodata)):
        return nonzero, ()
    rest = Mapped(np.greater, bool, nonzero, nodata)
    if not _is_any(Mapped(np.logical_not, bool, nonzero)):
        return rest, ()
    if _is_any(rest):
        return rest, ("Part of the mask is no-data, which marks nothing.",)
    return nonzero, ("The mask has only 0 and no-data, so its no-data was taken for the marks.",)


def _exceeds(least: float, values: np.ndarray) -> np.ndarray:
    return np.abs(values) > least if least else values.astype(bool)


def _is_any(marks: Any) -> bool:
    return any(block.any() for block in blocks_of(marks))


def _in_picture(image: Image, colour: int) -> Any:
    samples = [image.along(colour, k) for k in range(image.shape[colour])]
    marks = Mapped(_coloured, bool, *samples[: None if image.alpha else 3])
    if image.alpha and not share(marks):
        opaque = Mapped(partial(_exceeds, 0), bool, samples[-1])
        if share(opaque) < 0.5:  # Black strokes on a clear layer.
            return opaque
    return marks


def _coloured(*samples: np.ndarray) -> np.ndarray:
    return marked(np.stack(samples, axis=-1), picture=True)


def _without_ringing(image: Image, colour: int | None) -> np.ndarray:
    """Cut each mark at half its height, in brightness, which JPEG keeps best."""
    if colour is None:
        luma = np.asarray(image.data, np.float32)
    else:
        weights = _LUMA if image.rgb else (1,)
        luma = np.sum(
            [w * np.asarray(image.along(colour, k), np.float32) for k, w in enumerate(weights)], 0
        )
    letters = [letter for k, letter in enumerate(image.letters) if k != colour]
    peak = ndimage.maximum_filter(luma, [_JPEG_REACH if a in "YX" else 1 for a in letters])
    return (luma > peak / 2) & (peak > _FAINTEST * luma.max())


def _smaller_reading(image: Image) -> tuple[Any, tuple[str, ...]]:
    """Choose between "the number is not 0" and "the colour is not black".

    A program that counts labels means the first, and one that paints means the second. Holes
    are nearly always the smaller part.
    """
    by_number = Mapped(partial(_exceeds, 0), bool, image.data)
    if image.palette is None:
        black = max(block.max() for block in blocks_of(image.data))
        by_colour = Mapped(partial(np.not_equal, black), bool, image.data)
    else:
        is_shown = marked(image.palette, picture=True)
        by_colour = Mapped(partial(np.take, is_shown, mode="clip"), bool, image.data)
    numbered, coloured = share(by_number), share(by_colour)
    if numbered <= coloured or (not coloured and numbered < 1):
        return by_number, ()
    notice = (
        "The mask's numbers and colours disagree. Its colours were followed, which mark less: "
        "all but black is a hole."
    )
    return by_colour, (notice,)

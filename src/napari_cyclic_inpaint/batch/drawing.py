"""Pictures for people to look at: angles in cyclic colours, with captions."""

import os
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from ..files.atomic import atomically
from ..files.formats.png import png_bytes
from ..files.opening import open_image

_MARK = '{"drawing": true}'
"""Stands where a result has its settings, so that only our own drawings are replaced."""
_WHEEL = [(226, 217, 226), (98, 118, 186), (47, 20, 54), (178, 86, 82), (226, 217, 226)]
_HEAT = [(0, 0, 4), (120, 28, 109), (237, 105, 37), (252, 255, 164)]
_MISSING = (0, 200, 90)
_CAPTION_HEIGHT = 28
_GAP = 8


def cyclic_colours(turns: np.ndarray) -> np.ndarray:
    """Colour angles so that the wrap does not show. NaN is green."""
    return _looked_up(np.where(np.isfinite(turns), turns, np.nan) % 1, _WHEEL)


def heat_colours(fractions: np.ndarray) -> np.ndarray:
    """Colour values from black at 0 to pale yellow at 1. NaN is green."""
    return _looked_up(fractions, _HEAT)


def side_by_side(panels: dict[str, np.ndarray]) -> np.ndarray:
    """Return RGB panels of one size in a row, each under its caption."""
    height, width = next(iter(panels.values())).shape[:2]
    size = (len(panels) * (width + _GAP) - _GAP, height + _CAPTION_HEIGHT)
    sheet = Image.new("RGB", size, "white")
    for k, (caption, panel) in enumerate(panels.items()):
        left = k * (width + _GAP)
        sheet.paste(Image.fromarray(panel), (left, _CAPTION_HEIGHT))
        ImageDraw.Draw(sheet).text((left + 4, 4), caption, "black", ImageFont.load_default(16))
    return np.asarray(sheet)


def is_replaceable(path: Path) -> bool:
    """Tell whether the name is free, or holds an earlier drawing."""
    try:
        return not os.path.lexists(path) or open_image(path).provenance == _MARK
    except (OSError, ValueError):
        return False


def save(path: Path, picture: np.ndarray) -> None:
    """Write a drawing as PNG, over whatever has its name."""
    with atomically(path, overwrite=True) as draft:
        draft.write_bytes(png_bytes(picture, _MARK, []))


def _looked_up(fractions: np.ndarray, stops: list[tuple[int, int, int]]) -> np.ndarray:
    places = np.linspace(0, 1, len(stops))
    colours = np.stack([np.interp(fractions, places, each) for each in np.transpose(stops)], -1)
    return np.where(np.isnan(colours), _MISSING, colours).round().astype(np.uint8)

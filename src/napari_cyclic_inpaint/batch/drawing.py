"""Pictures for people to look at: angles in cyclic colours, with captions."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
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
_BAR_HEIGHT = 14
_LEAST_BAR_WIDTH = 300
_GAP = 8
_FONT = ImageFont.load_default(16)


@dataclass(frozen=True)
class Scale:
    """Colours for the values from `low` to `high`, which meet there if it `is_cyclic`."""

    low: float
    high: float
    is_cyclic: bool
    unit: str | None = None

    def colours(self, values: np.ndarray) -> np.ndarray:
        """Return RGB: a wheel that hides the wrap, or else black to pale yellow. NaN is green."""
        shares = (values - self.low) / (self.high - self.low or 1)
        shares, stops = (shares % 1, _WHEEL) if self.is_cyclic else (shares, _HEAT)
        places = np.linspace(0, 1, len(stops))
        colours = np.stack([np.interp(shares, places, each) for each in np.transpose(stops)], -1)
        return np.where(np.isnan(colours), _MISSING, colours).round().astype(np.uint8)

    def drawn(self, values: np.ndarray) -> np.ndarray:
        """Return a panel with this scale below it, as a bar with its ends and its middle."""
        height, width = values.shape[0], max(values.shape[1], _LEAST_BAR_WIDTH)
        bar = self.colours(np.linspace(self.low, self.high, width))[None].repeat(_BAR_HEIGHT, 0)
        sheet = Image.new("RGB", (width, height + _GAP + _BAR_HEIGHT + _CAPTION_HEIGHT), "white")
        sheet.paste(Image.fromarray(self.colours(values)))
        sheet.paste(Image.fromarray(bar), (0, height + _GAP))
        for share, anchor in (0, "la"), (0.5, "ma"), (1, "ra"):
            value = float(f"{self.low + share * (self.high - self.low):.4g}")
            label = f"{value:g}" + f" {self.unit}" * bool(self.unit and share == 0.5)
            _write(sheet, (share * width, height + _GAP + _BAR_HEIGHT + 2), label, anchor)
        return np.asarray(sheet)


def side_by_side(panels: dict[str, np.ndarray], title: Sequence[str] = ()) -> np.ndarray:
    """Return RGB panels of one size in a row, each under its caption, below lines of a title."""
    height, width = next(iter(panels.values())).shape[:2]
    top, longest = len(title) * _CAPTION_HEIGHT, max(map(_FONT.getlength, ["", *title]))
    across = max(len(panels) * (width + _GAP) - _GAP, round(longest) + _GAP)
    sheet = Image.new("RGB", (across, top + _CAPTION_HEIGHT + height), "white")
    for k, line in enumerate(title):
        _write(sheet, (4, 4 + k * _CAPTION_HEIGHT), line)
    for k, (caption, panel) in enumerate(panels.items()):
        left = k * (width + _GAP)
        sheet.paste(Image.fromarray(panel), (left, top + _CAPTION_HEIGHT))
        _write(sheet, (left + 4, top + 4), caption)
    return np.asarray(sheet)


def _write(sheet: Image.Image, place: tuple[float, float], text: str, anchor: str = "la") -> None:
    ImageDraw.Draw(sheet).text(place, text, "black", _FONT, anchor)


def is_replaceable(path: Path) -> bool:
    """Tell whether the name is free, or holds an earlier drawing."""
    try:
        return not os.path.lexists(path) or open_image(path).provenance == _MARK
    except (OSError, ValueError):
        return False


def save(path: Path, picture: np.ndarray, inputs: Sequence[Path] = ()) -> None:
    """Write a drawing as PNG, over whatever has its name, as private as its `inputs`."""
    with atomically(path, overwrite=True, inputs=inputs) as draft:
        draft.write_bytes(png_bytes(picture, _MARK, []))

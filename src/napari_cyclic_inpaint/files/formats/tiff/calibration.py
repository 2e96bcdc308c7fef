"""What a TIFF's tags say of its values and its axes."""

import math
from dataclasses import replace
from typing import Any
from xml.etree import ElementTree

import numpy as np
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, RESUNIT

from ...image import Axis, value_fields
from ...limits import BadFileError
from ...units import unit_name
from .tags import GDAL_TAG

Calibration = tuple[dict[str, Axis], tuple[str, ...]]
"""The calibrated axes by their letters, and the channels' names."""

_RESOLUTION_UNITS = {
    RESUNIT.CENTIMETER: "centimeter",
    RESUNIT.MILLIMETER: "millimeter",
    RESUNIT.MICROMETER: "micrometer",
}
"""Inches are left out: they are what programs write when they know no pixel size."""
_GREYS = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.PALETTE, PHOTOMETRIC.MASK)
_OPACITY = (EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA)
_JPEG = (COMPRESSION.JPEG, COMPRESSION.OJPEG)
_UNIT_KEYS = ("unittype", "data_units", "units", "unit")
_NO_FUNCTION = 20
"""ImageJ's code for values that are not calibrated. 0 is a straight line."""


def appearance(page: Any, letters: str) -> dict[str, Any]:
    """Return the fields of an `Image` that say how its values are shown."""
    model, samples, extra = page.photometric, page.samplesperpixel, page.extrasamples
    is_rgb = model == PHOTOMETRIC.RGB or (model == PHOTOMETRIC.YCBCR and page.compression in _JPEG)
    if not is_rgb and model not in _GREYS:
        name = getattr(model, "name", model)
        raise BadFileError(f"Its colours are {name}, not grey or RGB. Convert it to RGB.")
    if "S" not in letters:  # tifffile stores 3 or 4 slices as RGB, whatever their axis is called.
        samples, extra = 1, ()
    rgb = is_rgb and samples >= 3
    alpha = (extra[-1] in _OPACITY and (rgb or samples == 2)) if extra else rgb and samples == 4
    has_palette = model == PHOTOMETRIC.PALETTE and page.colormap is not None
    # tifffile says that 0 is white in every array of booleans, unasked.
    is_default = page.is_shaped and page.bitspersample == 1
    turn = page.tags.valueof(274)
    return {
        "rgb": rgb,
        "is_rgb_guessed": rgb and page.is_shaped,  # tifffile writes any triple as RGB, unasked.
        "alpha": alpha,
        "palette": np.reshape(page.colormap, (3, -1)).T if has_palette else None,
        "is_inverted": model == PHOTOMETRIC.MINISWHITE and not is_default,
        "is_lossy": page.compression in _JPEG,
        "orientation": int(turn) if turn in range(2, 9) else None,
    }


def nodata_in(text: Any, dtype: np.dtype) -> float | None:
    """Return the no-data value that GDAL has written as text, as the pixels hold it."""
    if text is None:
        return None
    try:
        value = float(str(text).replace(",", "."))
    except ValueError:
        raise BadFileError(f"Its no-data tag holds {text!r:.40}, which is not a number.") from None
    if dtype.kind == "f":
        with np.errstate(over="ignore"):
            return float(dtype.type(value))  # The tag's digits are often rounded.
    return int(value) if value.is_integer() else value


def values_of(page: Any, imagej: dict[str, Any], shaped: dict[str, Any]) -> dict[str, Any]:
    """Return the fields of an `Image` for the scale, offset and unit that ImageJ or GDAL states."""
    unit = imagej.get("vunit") or shaped.get("value_unit") or shaped.get("units")
    unit = unit if isinstance(unit, str) and unit != "Gray Value" else None
    if imagej.get("cf", _NO_FUNCTION) != _NO_FUNCTION and page.dtype.kind in "iu":
        return value_fields([(*_imagej_line(imagej, page.dtype), unit)])
    items, statements = _gdal_items(page), []
    for band in map(str, range(page.samplesperpixel)):
        own = [item for item in items if item.get("sample", band) == band and item.text]
        roles = {item.get("role"): item.text for item in own}
        names = {item.get("name", "").lower(): (item.text or "").strip() for item in own}
        stated = next((names[key] for key in _UNIT_KEYS if names.get(key)), unit)
        statements.append((roles.get("scale", 1), roles.get("offset", 0), stated))
    return value_fields(statements)


def _imagej_line(imagej: dict[str, Any], dtype: np.dtype) -> tuple[Any, Any]:
    """Return the slope and intercept of a calibration, or `None` if it is no straight line."""
    slope, intercept = imagej.get("c1", ""), imagej.get("c0", "")
    if imagej["cf"] != 0 or not all(isinstance(each, int | float) for each in (slope, intercept)):
        return None, None
    if imagej.get("zeroclip") and min(slope, intercept) < 0:
        return None, None
    # ImageJ shifts signed numbers to begin at 0 before it applies the function.
    return slope, intercept - slope * np.iinfo(dtype).min


def calibration_of(page: Any, imagej: dict[str, Any]) -> Calibration:
    """Read ImageJ's calibration, or else the resolution and GDAL's names for the bands."""
    unit = unit_name(imagej.get("unit")) or _RESOLUTION_UNITS.get(page.resolutionunit)
    sizes = {"Z": imagej.get("spacing", 1 if imagej and unit else None)}
    if (unit or imagej) and 282 in page.tags:
        sizes |= {k: 1 / dots for k, dots in zip("XY", page.resolution, strict=True) if dots}
    axes = {
        letter: Axis(letter, scale=size, unit=unit_name(imagej.get(f"{letter.lower()}unit", unit)))
        for letter, size in sizes.items()
        if isinstance(size, int | float) and 0 < size < math.inf
    }
    for letter, axis in axes.items():  # ImageJ counts from the pixel at the origin.
        if isinstance(origin := imagej.get(f"{letter.lower()}origin"), int | float):
            axes[letter] = replace(axis, offset=-origin * (axis.scale or 1))
    if isinstance(interval := imagej.get("finterval"), int | float):
        axes["T"] = Axis("T", scale=interval, unit=unit_name(imagej.get("tunit", "sec")))
    labels = imagej.get("Labels", ())
    if "channels" in imagej and isinstance(labels, list):
        return axes, tuple(labels[: imagej["channels"]])
    names = {
        item.get("sample"): item.text or ""
        for item in _gdal_items(page)
        if item.get("role") == "description"
    }
    bands = map(str, range(page.samplesperpixel))
    return axes, tuple(names.get(band, band) for band in bands) if names else ()


def calibration_in_summary(page: Any, summary: dict[str, Any]) -> Calibration:
    """Read Micro-Manager's summary."""
    axes, _ = calibration_of(page, {})
    for letters, key, unit in (
        ("YX", "PixelSize_um", "micrometer"),
        ("Z", "z-step_um", "micrometer"),
        ("T", "Interval_ms", "millisecond"),
    ):
        if isinstance(size := summary.get(key), int | float) and size:
            axes |= {letter: Axis(letter, scale=abs(size), unit=unit) for letter in letters}
    return axes, tuple(map(str, summary.get("ChNames") or ()))


def _gdal_items(page: Any) -> list[ElementTree.Element]:
    try:
        return ElementTree.fromstring(page.tags.valueof(GDAL_TAG) or "").findall("Item")
    except (SyntaxError, TypeError):
        return []

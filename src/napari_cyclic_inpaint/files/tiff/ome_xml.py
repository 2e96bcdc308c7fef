"""The XML that describes an OME-TIFF."""

import math
from dataclasses import replace
from typing import Any
from xml.etree import ElementTree

from ..image import TIME_UNITS, UNIT_SYMBOLS, Axis, Image, unit_name
from ..limits import check_size

_SIZE_KEYS = {letter: f"PhysicalSize{letter}" for letter in "ZYX"} | {"T": "TimeIncrement"}
_TYPES = ("i1", "i2", "i4", "u1", "u2", "u4", "f4", "f8", "c8", "c16")


def check_claims(xml: str) -> None:
    """Refuse an absurd number of planes, for each of which tifffile would make room."""
    for pixels in ElementTree.fromstring(xml).iterfind("{*}Image/{*}Pixels"):
        shape = [int(pixels.get(f"Size{letter}", 1)) for letter in "TCZYX"]
        check_size(shape, math.prod(shape[:3]))


def calibration(xml: str) -> tuple[dict[str, Axis], tuple[str, ...]]:
    """Return the first image's axes by their letters, and its channels' names."""
    pixels = ElementTree.fromstring(xml).find("{*}Image/{*}Pixels")
    if pixels is None:
        return {}, ()
    axes = {}
    first_plane = pixels.find("{*}Plane")
    position = {} if first_plane is None else first_plane.attrib
    for letter, key in _SIZE_KEYS.items():
        if size := pixels.get(key):
            unit = pixels.get(f"{key}Unit", "s" if letter == "T" else "µm")
            axes[letter] = Axis(letter, scale=float(size), unit=unit_name(unit))
            if position.get(f"Position{letter}Unit") == unit:
                offset = float(position.get(f"Position{letter}", 0))
                axes[letter] = replace(axes[letter], offset=offset)
    names = [channel.get("Name") for channel in pixels.iterfind("{*}Channel")]
    return axes, tuple(name or str(k) for k, name in enumerate(names)) if any(names) else ()


def for_one_file(xml: str, pages: int) -> str:
    """Point the XML at `pages` pages that follow one another in a new file; keep all else."""
    root = ElementTree.fromstring(xml)
    root.attrib.pop("UUID", None)
    images = root.findall("{*}Image/{*}Pixels[{*}TiffData]")
    for number, pixels in enumerate(images):
        first, *others = pixels.findall("{*}TiffData")
        for other in others:
            pixels.remove(other)
        first.clear()
        count = pages // len(images)
        first.attrib.update(IFD=str(number * count), PlaneCount=str(count))
    # Readers look for the names without a prefix, which ElementTree would put on them.
    namespace = root.tag.removesuffix("OME")
    for element in root.iter():
        element.tag = element.tag.removeprefix(namespace)
    if namespace:
        root.set("xmlns", namespace.strip("{}"))
    body = ElementTree.tostring(root, encoding="us-ascii").decode()
    return f'<?xml version="1.0" encoding="UTF-8"?>{body}'


def can_describe(image: Image) -> bool:
    """Tell whether OME has letters for all the axes and a name for the type."""
    return image.ome_letters(samples=True) is not None and image.data.dtype.str[1:] in _TYPES


def new_metadata(image: Image, letters: str) -> dict[str, Any]:
    """Return what tifffile needs to write the XML for an image with these axes."""
    metadata: dict[str, Any] = {"axes": letters}
    plane: dict[str, Any] = {}
    count = math.prod(n for n, k in zip(image.shape, letters, strict=True) if k not in "YXS")
    for axis, letter in zip(image.axes, letters, strict=True):
        fits = axis.unit is not None and (axis.unit in TIME_UNITS) == (letter == "T")
        is_scaled = axis.scale not in (None, 1) or bool(axis.offset)
        if letter not in _SIZE_KEYS or not (fits or (is_scaled and letter != "T")):
            continue
        unit = UNIT_SYMBOLS[axis.unit] if axis.unit and fits else "pixel"
        metadata |= {_SIZE_KEYS[letter]: abs(axis.scale or 1), f"{_SIZE_KEYS[letter]}Unit": unit}
        if axis.offset and letter in "YX":
            plane[f"Position{letter}"] = [axis.offset] * count
            plane[f"Position{letter}Unit"] = [unit] * count
    if plane:
        metadata["Plane"] = plane
    if len(image.channel_names) == (image.shape[letters.index("C")] if "C" in letters else 1):
        metadata["Channel"] = {"Name": list(image.channel_names)}
    return metadata

"""The XML that describes an OME-TIFF."""

import math
from dataclasses import replace
from typing import Any
from xml.etree import ElementTree

import tifffile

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


def for_one_file(xml: str, pages: int) -> bytes:
    """Point the XML at `pages` pages that follow one another in a new file; keep all else."""
    return _for_one_file(ElementTree.fromstring(xml), pages)


def can_describe(image: Image) -> bool:
    """Tell whether OME has letters for all the axes and a name for the type."""
    return image.ome_letters(samples=True) is not None and image.data.dtype.str[1:] in _TYPES


def describe(image: Image, letters: str) -> bytes:
    """Return new XML for an image with these axes, which end in YX or YXS."""
    plane = image.shape[letters.index("Y") :]
    pages = math.prod(image.shape) // math.prod(plane)
    stored: Any = (pages, 1, 1, *plane, 1)[:6]
    xml = tifffile.OmeXml()
    xml.addimage(image.data.dtype, image.shape, stored, **_metadata(image, letters, pages))
    root = ElementTree.fromstring(xml.tostring())
    # tifffile would leave a name unescaped if it held something like "&amp;".
    channels = root.findall("{*}Image/{*}Pixels/{*}Channel")
    if len(channels) == len(image.channel_names):
        for channel, name in zip(channels, image.channel_names, strict=True):
            channel.set("Name", "".join(c if c.isprintable() else " " for c in name))
    return _for_one_file(root, pages)


def _for_one_file(root: ElementTree.Element, pages: int) -> bytes:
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
    return b'<?xml version="1.0" encoding="UTF-8"?>' + ElementTree.tostring(root)


def _metadata(image: Image, letters: str, pages: int) -> dict[str, Any]:
    metadata: dict[str, Any] = {"axes": letters}
    plane: dict[str, Any] = {}
    for axis, letter in zip(image.axes, letters, strict=True):
        fits = axis.unit is not None and (axis.unit in TIME_UNITS) == (letter == "T")
        is_scaled = axis.scale not in (None, 1) or bool(axis.offset)
        if letter not in _SIZE_KEYS or not (fits or (is_scaled and letter != "T")):
            continue
        unit = UNIT_SYMBOLS[axis.unit] if axis.unit and fits else "pixel"
        metadata |= {_SIZE_KEYS[letter]: abs(axis.scale or 1), f"{_SIZE_KEYS[letter]}Unit": unit}
        if axis.offset and letter in "YX":
            plane[f"Position{letter}"] = [axis.offset] * pages
            plane[f"Position{letter}Unit"] = [unit] * pages
    if plane:
        metadata["Plane"] = plane
    return metadata

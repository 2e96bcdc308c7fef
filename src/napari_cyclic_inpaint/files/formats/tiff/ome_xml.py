"""The XML that describes an OME-TIFF."""

import math
from dataclasses import replace
from typing import Any
from xml.etree import ElementTree

import numpy as np
import tifffile

from ...image import Axis, Image
from ...limits import check_size
from ...units import SYMBOLS, TIME_UNITS, unit_name
from .origin import TiffPart
from .sets import FileSet, as_text

_SIZE_KEYS = {letter: f"PhysicalSize{letter}" for letter in "ZYX"} | {"T": "TimeIncrement"}
_TYPES = {
    **{f"i{size}": f"int{8 * size}" for size in (1, 2, 4)},
    **{f"u{size}": f"uint{8 * size}" for size in (1, 2, 4)},
    **{"f4": "float", "f8": "double", "c8": "complex", "c16": "double-complex"},
}


def reduced(file_set: FileSet, numbers: list[int]) -> str:
    """Return a set's XML without those of its images that are not among these."""
    if len(numbers) == len(file_set.images) and not file_set.acquisition:
        return file_set.xml or ""
    root, wanted = ElementTree.fromstring(file_set.xml or ""), set(numbers)
    gone = set()
    for number, image in enumerate(root.findall("{*}Image")):
        if file_set.acquisition:  # Positions that were never reached are described too.
            digits = image.get("ID", "").rpartition(":")[2]
            number = int(digits) if digits.isdecimal() else number
        if number not in wanted and (file_set.acquisition or number in file_set.images):
            root.remove(image)
            gone.add(image.get("ID"))
    for parent in root.findall(".//{*}ImageRef/.."):
        parent[:] = [child for child in parent if child.get("ID") not in gone - {None}]
    return as_text(root)


def check_claims(images: list[ElementTree.Element]) -> None:
    """Refuse an absurd number of planes, for each of which tifffile would make room."""
    for pixels in (each for image in images for each in image.iterfind("{*}Pixels")):
        shape = [int(pixels.get(f"Size{letter}", 1)) for letter in "TCZYX"]
        check_size(shape, math.prod(shape[:3]))


def places(image: ElementTree.Element) -> np.ndarray:
    """Return the time, slice and channel of each of an image's pages, in the array's order."""
    (pixels,) = image.findall("{*}Pixels")
    samples = [int(each.get("SamplesPerPixel", 1)) for each in pixels.iterfind("{*}Channel")]
    letters = pixels.attrib["DimensionOrder"][:1:-1]
    sizes = {letter: int(pixels.attrib[f"Size{letter}"]) for letter in letters}
    sizes["C"] //= samples[0] if samples else 1
    grid = np.indices(list(sizes.values())).reshape(3, -1)
    return grid[[letters.index(letter) for letter in "TZC"]].T


def calibration(image: ElementTree.Element) -> tuple[dict[str, Axis], tuple[str, ...]]:
    """Return an image's axes by their letters, and its channels' names."""
    pixels = image.find("{*}Pixels")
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


def can_describe(image: Image) -> bool:
    """Tell whether OME has letters for all the axes and a name for the type."""
    return image.ome_letters(samples=True) is not None and image.data.dtype.str[1:] in _TYPES


def pixel_type(image: Image) -> str:
    """Return OME's name for an image's type. Booleans are stored as bytes."""
    return _TYPES.get(image.data.dtype.str[1:], "uint8")


def has_more(xml: str | None) -> bool:
    """Tell whether the XML says more than sizes and names, such as times or the instrument."""
    plain = ("OME", "Image", "Pixels", "Channel", "LightPath", "TiffData", "UUID")
    elements = ElementTree.fromstring(xml).iter() if xml else ()
    return any(each.tag.rpartition("}")[2] not in plain for each in elements)


def page_letters(image: Image, page: tuple[int, int, int, int]) -> str | None:
    """Return OME's letters for the axes, if it can describe the image in pages of this shape."""
    letters = image.ome_letters(samples=True) or ""
    ending = "SYX" if page[0] > 1 else "YXS" if page[3] > 1 else "YX"
    sides = [side for k, side in enumerate(page) if side > 1 or k in (1, 2)]
    fits = letters.endswith(ending) and list(image.shape[-len(sides) :]) == sides
    return letters if fits and can_describe(image) else None


def describe(image: Image, letters: str) -> str:
    """Return new XML for an image with these axes, which end in YX or YXS."""
    rows, columns, samples = (*image.shape[letters.index("Y") :], 1)[:3]
    return as_text(_new_root([(image, letters, (1, rows, columns, samples))]))


def for_one_file(xml: str | None, images: list[tuple[TiffPart, Image, list[int]]]) -> str:
    """Point the XML, or new XML, at each result's pages in a new file; keep all else."""
    if xml:
        root = ElementTree.fromstring(xml)
    else:
        root = _new_root([(i, page_letters(i, p.page) or "", p.page) for p, i, _ in images])
    elements = root.findall("{*}Image")
    for k, (part, image, pages) in enumerate(images):
        element = elements[part.element if xml and part.element is not None else k]
        (pixels,) = element.findall("{*}Pixels")
        if not image.still_holds(part.image.data.dtype):
            if image.data.dtype.str[1:] not in _TYPES:
                raise ValueError(f"OME-TIFF cannot hold {image.data.dtype.name}.")
            pixels.attrib.pop("SignificantBits", None)
        pixels.set("Type", pixel_type(image))
        own = part.places if xml and part.places is not None else places(element)
        _point(pixels, own[:, :3], pages, is_grid=np.array_equal(own[:, :3], places(element)))
    return as_text(root)


def _point(pixels: ElementTree.Element, own: np.ndarray, pages: list[int], is_grid: bool) -> None:
    """Replace the elements that say which page holds which plane."""
    blocks = [{"IFD": pages[0], "PlaneCount": len(pages)}]
    if not is_grid or pages != list(range(pages[0], pages[0] + len(pages))):
        blocks = [
            {"FirstT": t, "FirstZ": z, "FirstC": c, "IFD": page, "PlaneCount": 1}
            for (t, z, c), page in zip(own.tolist(), pages, strict=True)
        ]
    tag = pixels.tag.removesuffix("Pixels") + "TiffData"
    others = [child for child in pixels if child.tag != tag]
    at = sum(child.tag.endswith("Channel") for child in others)
    added = [ElementTree.Element(tag, {k: str(v) for k, v in each.items()}) for each in blocks]
    pixels[:] = [*others[:at], *added, *others[at:]]


def _new_root(images: list[tuple[Image, str, tuple[int, int, int, int]]]) -> ElementTree.Element:
    xml = tifffile.OmeXml()
    for image, letters, page in images:
        pages = math.prod(image.shape) // math.prod(page)
        stored = (pages, page[0], 1, *page[1:])
        xml.addimage(image.data.dtype, image.shape, stored, **_metadata(image, letters))
    root = ElementTree.fromstring(xml.tostring())
    root.attrib.pop("UUID", None)
    # tifffile would leave a name unescaped if it held something like "&amp;".
    for element, (image, _, _) in zip(root.iterfind("{*}Image"), images, strict=True):
        named = [(element, image.name)] if image.name else []
        channels = element.findall("{*}Pixels/{*}Channel")
        if len(channels) == len(image.channel_names):
            named += zip(channels, image.channel_names, strict=True)
        for each, name in named:
            each.set("Name", "".join(c if c.isprintable() else " " for c in name))
    return root


def _metadata(image: Image, letters: str) -> dict[str, Any]:
    metadata: dict[str, Any] = {"axes": letters}
    plane: dict[str, Any] = {}
    sides = [1 if letter in "YXS" else n for letter, n in zip(letters, image.shape, strict=True)]
    steps = np.indices(sides).reshape(len(sides), -1)  # Along each axis, to each page's corner.
    for axis, letter, step in zip(image.axes, letters, steps, strict=True):
        fits = axis.unit is not None and (axis.unit in TIME_UNITS) == (letter == "T")
        is_scaled = axis.scale not in (None, 1) or bool(axis.offset)
        if letter not in _SIZE_KEYS or not (fits or (is_scaled and letter != "T")):
            continue
        unit = SYMBOLS[axis.unit] if axis.unit and fits else "pixel"
        metadata |= {_SIZE_KEYS[letter]: abs(axis.scale or 1), f"{_SIZE_KEYS[letter]}Unit": unit}
        if axis.offset and letter in "ZYX":
            plane[f"Position{letter}"] = (axis.offset + step * (axis.scale or 1)).tolist()
            plane[f"Position{letter}Unit"] = [unit] * len(step)
    if plane:
        metadata["Plane"] = plane
    return metadata

"""Writing OME-Zarr 0.5, for images that come from elsewhere."""

import base64
import json
import shutil
import struct
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import zarr
from zarr.storage import LocalStore

from ...image import Image
from ...streaming import Extremes, Stream, block_shape
from ...units import TIME_UNITS
from ..attributes import NODATA_KEYS, RECORD_KEY, as_nodata
from ..pyramid import Level, Pyramid, plan_levels
from ..tiff.ome_xml import pixel_type
from ..tiff.sets import as_text
from .multiscales import describe_levels, set_windows
from .stores import read

COLLECTION_XML = "OME/METADATA.ome.xml"
_NAMESPACE = "{http://www.openmicroscopy.org/Schemas/OME/2016-06}"
_VERSION = "0.5"
_ORDER = "TCZYX"
_TYPES = dict(zip(_ORDER, ("time", "channel", "space", "space", "space"), strict=True))
_CHUNK_VALUES = 2**20
_SMALLEST_LEVEL = 1024
"""A new pyramid ends once a plane's sides are this short."""
_COLOURS = {"red": "FF0000", "green": "00FF00", "blue": "0000FF"}


def check(image: Image) -> None:
    """Refuse an image whose axes OME-Zarr cannot describe."""
    if image.ome_letters(samples=False) is None:
        raise ValueError(
            f"OME-Zarr holds 2 to 5 axes, colour included, and this image has the shape "
            f"{image.shape}. Name the result .tif instead."
        )


def write(draft: Path, image: Image, stream: Stream) -> None:
    """Write an image with a new pyramid."""
    image = _in_ome_order(image)
    attributes, record = _new_attributes(image), json.loads(image.provenance or "{}")
    levels = plan_levels(image.shape, image.levels)
    options = {
        "zarr_format": 3,
        "dimension_names": [axis.name for axis in image.axes],
        "attributes": ({"units": image.unit} if image.unit else {}) | nodata_attribute(image, 3),
    }
    paths = dict.fromkeys(map(str, range(len(levels))), options)
    extremes = write_arrays(draft, image, levels, paths, stream)
    describe_levels(attributes["ome"]["multiscales"][0], levels)
    set_windows(attributes["ome"], lambda k: _meant_window(image, record, k) or extremes.of(k))
    zarr.create_group(LocalStore(draft), attributes=attributes | {RECORD_KEY: record})


class Collection:
    """Writes several images as bioformats2raw does: as the groups 0, 1, ..., with OME-XML."""

    def __init__(self, draft: Path, images: list[Image]) -> None:
        for image in images:
            check(image)
        self._draft, self._paths = draft, {image.name: str(k) for k, image in enumerate(images)}

    def add(self, image: Image, stream: Stream) -> Path:
        folder = self._draft / self._paths[image.name]
        shutil.rmtree(folder, ignore_errors=True)  # An earlier run may have begun it.
        write(folder, image, stream)
        return folder

    def close(self) -> None:
        groups: dict[str, Any] = {
            "": {"bioformats2raw.layout": 3},
            "OME": {"series": list(self._paths.values())},
        }
        for path, own in groups.items():
            group = zarr.open_group(LocalStore(self._draft / path), mode="a", zarr_format=3)
            group.attrs["ome"] = {"version": _VERSION, **own}
        root = ElementTree.Element(_NAMESPACE + "OME")
        for name, path in self._paths.items():
            (image,) = read(self._draft / path)
            sides = dict.fromkeys("XYZCT", 1) | dict(zip(image.letters, image.shape, strict=True))
            shown = "".join(c if c.isprintable() else " " for c in name)
            element = ElementTree.SubElement(root, "Image", ID=f"Image:{path}", Name=shown)
            facts = {"ID": f"Pixels:{path}", "DimensionOrder": "XYZCT", "Type": pixel_type(image)}
            facts |= {f"Size{letter}": str(side) for letter, side in sides.items()}
            ElementTree.SubElement(ElementTree.SubElement(element, "Pixels", facts), "MetadataOnly")
        (self._draft / COLLECTION_XML).write_text(as_text(root), "utf-8")


def nodata_attribute(image: Image, version: int) -> dict[str, Any]:
    """State any no-data value as xarray writes and expects it."""
    dtype = np.dtype(image.data.dtype)
    if (nodata := as_nodata(image.nodata, dtype)) is None:
        return {}
    encoded = base64.b64encode(struct.pack("<d", nodata)).decode()
    return {NODATA_KEYS[0]: encoded if version == 3 and dtype.kind == "f" else nodata}


def write_arrays(
    folder: Path, image: Image, levels: list[Level], options: dict[str, Any], stream: Stream
) -> Extremes:
    """Compute an image into an array for each level, given their paths and zarr's options."""
    chunks = block_shape(image.data.chunksize, _CHUNK_VALUES)
    arrays = [
        zarr.create_array(
            LocalStore(folder / path),
            shape=level.shape,
            dtype=image.data.dtype,
            chunks=tuple(map(min, chunks, level.shape)),
            **own,
        )
        for (path, own), level in zip(options.items(), levels, strict=True)
    ]
    extremes = Extremes(Pyramid(levels, arrays), image.nodata, image.channel_axis)
    stream.into(extremes, image.data)
    return extremes


def _in_ome_order(image: Image) -> Image:
    """Give every axis a letter, put them in the order that the format asks, and plan levels."""
    letters = image.ome_letters(samples=False) or ""
    axes = [
        replace(a, letter=k, name=a.name or k.lower())
        for a, k in zip(image.axes, letters, strict=True)
    ]
    if len({axis.name for axis in axes}) < len(axes) or any(axis.is_misnamed for axis in axes):
        axes = [replace(axis, name=axis.letter.lower()) for axis in axes]
    image = replace(image, axes=tuple(axes))
    image = image.transposed([letters.index(letter) for letter in _ORDER if letter in letters])
    shapes = [image.shape, *image.levels]
    while max(shapes[-1][-2:]) > _SMALLEST_LEVEL:
        shapes.append((*shapes[-1][:-2], *(-(-side // 2) for side in shapes[-1][-2:])))
    return replace(image, levels=tuple(shapes[1:]))


def _new_attributes(image: Image) -> dict[str, Any]:
    axes = []
    for axis in image.axes:
        kind = _TYPES[axis.letter]
        fits = kind == ("time" if axis.unit in TIME_UNITS else "space")
        unit = {"unit": axis.unit} if axis.unit and fits else {}
        axes.append({"name": axis.name, "type": kind, **unit})
    steps: list[dict[str, Any]] = [{"type": "scale", "scale": [a.scale or 1.0 for a in image.axes]}]
    if any(axis.offset for axis in image.axes):
        steps.append({"type": "translation", "translation": [a.offset or 0.0 for a in image.axes]})
    datasets = [
        {"path": str(k), "coordinateTransformations": steps} for k in range(1 + len(image.levels))
    ]
    ome: dict[str, Any] = {
        "version": _VERSION,
        "multiscales": [{"name": image.name or "image", "axes": axes, "datasets": datasets}],
    }
    if channels := _new_channels(image):
        ome["omero"] = {"channels": channels}
    return {"ome": ome}


def _new_channels(image: Image) -> list[dict[str, Any]]:
    """Describe the channels. The format keeps names only beside a colour and a window."""
    if image.rgb and not image.channel_names[1:] and "C" in image.letters:
        count = image.shape[image.letters.index("C")]
        names = [*_COLOURS, *map(str, range(3, count - image.alpha)), *["alpha"] * image.alpha]
        return [{"label": name, "color": _COLOURS.get(name, "FFFFFF")} for name in names[:count]]
    return [{"label": name, "color": "FFFFFF"} for name in image.channel_names]


def _meant_window(image: Image, record: dict[str, Any], channel: int) -> Any:
    """Return one period for a channel of angles, and black to white for a colour."""
    used, picked, dtype = record.get("value_range"), record.get("channel"), image.data.dtype
    names = (str(channel), *image.channel_names[channel : channel + 1])
    is_angle = picked is None or str(picked).casefold() in map(str.casefold, names)
    if isinstance(used, list):
        return tuple(used) if is_angle and not (image.is_derived or image.conversion) else None
    return (0, np.iinfo(dtype).max) if image.rgb and dtype.kind in "iu" else None

"""OME-Zarr 0.4 and 0.5, and plain Zarr arrays."""

import copy
import json
import shutil
import zlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from .atomic import ZARR_MARKERS
from .image import TIME_UNITS, UNNAMED, Axis, Image, bare_image, letter_for, unit_name
from .limits import BadFileError, check_chunk
from .pyramid import Level, Pyramid, plan_levels
from .streaming import Stream, block_shape
from .windows import Window, Windowed, as_slice

_RECORD_KEY = "napari-cyclic-inpaint"
_VERSIONS = ("0.4", "0.5")
_ORDER = "TCZYX"
_TYPES = dict(zip(_ORDER, ("time", "channel", "space", "space", "space"), strict=True))
_CHUNK_VALUES = 2**20
_SMALLEST_LEVEL = 1024
"""A new pyramid ends once a plane's sides are this short."""


@dataclass(frozen=True)
class _Store:
    """The store that an image came from, whose attributes a result repeats."""

    path: Path
    attributes: dict[str, Any]
    zarr_format: Any
    is_ome: bool


class _Chunks(Windowed):
    """A Zarr array whose damage is told in words, not by its codec."""

    def __init__(self, array: zarr.Array) -> None:
        self.array, self.shape, self.dtype = array, array.shape, array.dtype

    def read(self, window: Window) -> np.ndarray:
        try:
            return np.asarray(self.array[tuple(map(as_slice, window))])
        except (RuntimeError, ValueError, EOFError, zlib.error) as error:
            raise BadFileError(
                f"A chunk of {self.array.store_path} cannot be decoded ({error}). "
                "Copy the store again."
            ) from error


def read(path: Path) -> Image:
    """Open the finest level of an OME-Zarr image, or a plain array."""
    node = zarr.open(zarr.storage.LocalStore(path.absolute(), read_only=True), mode="r")
    attributes: dict[str, Any] = node.attrs.asdict()
    stored = attributes.pop(_RECORD_KEY, None)
    source = _Store(path, attributes, node.metadata.zarr_format, isinstance(node, zarr.Group))
    image = _read_ome(node, attributes) if isinstance(node, zarr.Group) else _read_plain(node)
    array = image.data
    check_chunk(array.chunks, array.dtype)
    metadata_files = (*ZARR_MARKERS, ".zattrs")
    if not stored and all(entry.name in metadata_files for entry in (path / array.path).iterdir()):
        raise BadFileError(f"It claims the shape {array.shape} but has no pixels. Copy it again.")
    provenance = json.dumps(stored) if stored else None
    return replace(image, data=_Chunks(array), native=source, provenance=provenance)


def check(image: Image) -> None:
    """Refuse an image that comes from no store, if OME-Zarr cannot describe it."""
    if not isinstance(image.native, _Store):
        check_ome(image)


def check_ome(image: Image) -> None:
    """Refuse an image whose axes OME-Zarr cannot describe."""
    if not _is_ome(image) and image.ome_letters(samples=False) is None:
        raise ValueError(
            f"OME-Zarr holds 2 to 5 axes, colour included, and this image has the shape "
            f"{image.shape}. Name the result .tif instead."
        )


def write(draft: Path, image: Image, stream: Stream) -> None:
    """Write a store like the image's own, or else OME-Zarr 0.5 with a new pyramid."""
    if isinstance(image.native, _Store):
        source = image.native
    else:
        image = _in_ome_order(image)
        source = _Store(draft, _new_attributes(image), 3, is_ome=True)
    attributes = copy.deepcopy(source.attributes) | {
        _RECORD_KEY: json.loads(image.provenance or "{}")
    }
    levels = plan_levels(image.shape, image.levels)
    options = _array_options(image, source.zarr_format)
    chunks = block_shape(image.data.chunksize, _CHUNK_VALUES)
    store = zarr.storage.LocalStore(draft)
    if source.is_ome:
        paths = _describe_levels(attributes.get("ome", attributes), levels)
        zarr.create_group(store, zarr_format=source.zarr_format, attributes=attributes)
        if (source.path / "labels").is_dir():
            shutil.copytree(source.path / "labels", draft / "labels", copy_function=shutil.copyfile)
    else:
        paths, options["attributes"] = [""], attributes
    arrays = [
        zarr.create_array(
            store,
            name=path,
            shape=level.shape,
            chunks=tuple(map(min, chunks, level.shape)),
            **options,
        )
        for path, level in zip(paths, levels, strict=True)
    ]
    stream.into(Pyramid(levels, arrays), image.data)


def write_ome(draft: Path, image: Image, stream: Stream) -> None:
    """Write OME-Zarr, even for a plain array."""
    write(draft, image if _is_ome(image) else replace(image, native=None), stream)


def _is_ome(image: Image) -> bool:
    return isinstance(image.native, _Store) and image.native.is_ome


def _read_plain(array: zarr.Array) -> Image:
    names: Any = getattr(array.metadata, "dimension_names", None)
    names = names or array.attrs.get("_ARRAY_DIMENSIONS")
    if not names or len(names) != array.ndim:
        return bare_image(array)
    return Image(data=array, axes=tuple(Axis(letter_for(name), name) for name in names))


def _read_ome(group: Any, attributes: dict[str, Any]) -> Image:
    ome = attributes.get("ome", attributes)
    if not ome.get("multiscales"):
        raise BadFileError(
            "It is a Zarr group but not an OME-Zarr image. For a plate or a collection, name "
            "an image inside it, such as plate.zarr/A/1/0."
        )
    multiscale = ome["multiscales"][0]
    if (version := ome.get("version", multiscale.get("version", "0.4"))) not in _VERSIONS:
        raise BadFileError(
            f"It is OME-Zarr {version!s:.20}; the versions that can be read are "
            f"{' and '.join(_VERSIONS)}. Convert it to one of them."
        )
    finest, *coarser = (group[dataset["path"]] for dataset in multiscale["datasets"])
    if len(multiscale["axes"]) != finest.ndim:
        raise BadFileError(f"It names {len(multiscale['axes'])} axes for the shape {finest.shape}.")
    scale, offset = np.ones(finest.ndim), np.zeros(finest.ndim)
    for owner in (multiscale["datasets"][0], multiscale):
        for step in owner.get("coordinateTransformations", []):
            factor = step.get("scale", 1)
            scale, offset = scale * factor, offset * factor + step.get("translation", 0)
    letters = _letters(multiscale["axes"])
    channels = ome.get("omero", {}).get("channels", [])
    return Image(
        data=finest,
        axes=tuple(
            Axis(letter, axis["name"], float(size), float(start), unit_name(axis.get("unit")))
            for letter, axis, size, start in zip(
                letters, multiscale["axes"], scale, offset, strict=True
            )
        ),
        channel_names=tuple(str(channel.get("label", k)) for k, channel in enumerate(channels)),
        levels=tuple(level.shape for level in coarser),
    )


def _letters(axes: list[dict[str, Any]]) -> list[str]:
    """Go by each axis's type, and by its name or else its place among those of space."""
    letters = [letter_for(axis.get("type") or axis["name"]) for axis in axes]
    space = [k for k, axis in enumerate(axes) if axis.get("type") == "space"]
    named = [letter_for(axes[k]["name"]) for k in space]
    if not set(named) <= set("ZYX"):
        named = list((UNNAMED * len(space) + "ZYX")[-len(space) :])
    for k, letter in zip(space, named, strict=True):
        letters[k] = letter
    return letters


def _in_ome_order(image: Image) -> Image:
    """Give every axis a letter, put them in the order that the format asks, and plan levels."""
    letters = image.ome_letters(samples=False) or ""
    names = [axis.name or letter.lower() for axis, letter in zip(image.axes, letters, strict=True)]
    if len(set(names)) < len(names):
        names = list(letters.lower())
    axes = tuple(
        replace(axis, letter=letter, name=name)
        for axis, letter, name in zip(image.axes, letters, names, strict=True)
    )
    image = replace(image, axes=axes)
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
        "version": _VERSIONS[-1],
        "multiscales": [{"name": "image", "axes": axes, "datasets": datasets}],
    }
    if channels := _new_channels(image):
        ome["omero"] = {"channels": channels}
    return {"ome": ome}


def _new_channels(image: Image) -> list[dict[str, Any]]:
    """Describe the channels. The format keeps names only beside a colour and a window."""
    colours = dict.fromkeys(range(len(image.channel_names)), "FFFFFF")
    names = image.channel_names
    if image.rgb and not names[1:] and "C" in image.letters:
        names = ("red", "green", "blue", "alpha")[: image.shape[image.letters.index("C")]]
        colours = dict(enumerate(("FF0000", "00FF00", "0000FF", "FFFFFF")))
    dtype = image.data.dtype
    low, high = (np.iinfo(dtype).min, np.iinfo(dtype).max) if dtype.kind in "iu" else (0, 1)
    if isinstance(used := json.loads(image.provenance or "{}").get("value_range"), list):
        low, high = used
    window = {"min": low, "max": high, "start": low, "end": high}
    return [{"label": n, "color": colours[k], "window": window} for k, n in enumerate(names)]


def _describe_levels(ome: dict[str, Any], levels: list[Level]) -> list[str]:
    """Make the metadata say where every n-th pixel lies, and return the levels' paths."""
    multiscale = ome["multiscales"][0]
    ome["multiscales"] = [multiscale]
    finest = multiscale["datasets"][0].get("coordinateTransformations", [])
    for dataset, level in zip(multiscale["datasets"][1:], levels[1:], strict=True):
        dataset["coordinateTransformations"] = [
            step | {"scale": np.multiply(step["scale"], level.steps).tolist()}
            if "scale" in step
            else step
            for step in finest
        ]
    multiscale["type"] = "nearest"
    multiscale["metadata"] = {"description": "Coarser levels hold every n-th pixel."}
    return [dataset["path"] for dataset in multiscale["datasets"]]


def _array_options(image: Image, zarr_format: int) -> dict[str, Any]:
    options: dict[str, Any] = {"dtype": image.data.dtype, "zarr_format": zarr_format}
    if zarr_format == 2:
        options["chunk_key_encoding"] = {"name": "v2", "separator": "/"}
    elif all(axis.name for axis in image.axes):
        options["dimension_names"] = [axis.name for axis in image.axes]
    return options

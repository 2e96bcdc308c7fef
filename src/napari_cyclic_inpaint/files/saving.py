"""Saving an array, such as a layer's: in place of the pixels of its file, or else on its own."""

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import dask.array as da
import numpy as np

from ..axis_roles import UNNAMED, Axis, letter_for
from ..options import Options
from .containers import named
from .conversion import as_differences, can_hold, in_stated_unit
from .formats.table import NIFTI, TIFF, Format, split_name
from .image import TIME_UNITS, Image, unit_name
from .opening import format_in, open_images
from .settings_file import ERROR_MAP, Provenance
from .streaming import Progress, Stream, as_dask
from .windows import View
from .writing import check_writable, losses, writing

Kind = Literal["result", "error_map", "mask"]


def part_of_file(image: Image, axes: Sequence[int], at: dict[int, int]) -> dict[str, Any]:
    """Return, as plain data, what `save_array` needs to put a layer's pixels back in their file.

    The layer has these `axes` of the image in this order, and lies `at` a position on the others.
    """
    return {"image": image.name, "axes": list(axes), "at": [list(each) for each in at.items()]}


def save_array(
    path: str | os.PathLike[str],
    array: Any,
    *,
    options: Options | None,
    axis_names: Sequence[str] | None = None,
    scale: Sequence[float] | None = None,
    translate: Sequence[float] | None = None,
    units: Sequence[Any] | None = None,
    rgb: bool = False,
    origin: str | os.PathLike[str] | None = None,
    part: dict[str, Any] | None = None,
    kind: Kind = "result",
    stages: Sequence[str] | None = None,
    inputs: Sequence[str | os.PathLike[str]] = (),
    overwrite: bool = False,
    progress: Progress | None = None,
) -> list[str]:
    """Stream a NumPy or dask array to the format that the suffix names, with its options.

    An array that was made from this `part` of the file `origin` is saved as the command saves
    that file's result. Any other gets the sequences, which have an entry for each axis but
    colour, as a napari layer's do. The file appears only when whole: an exception in `progress`
    cancels the work and leaves nothing. Returns a sentence for each thing that the file lacks.
    Nobody may read it who may not read `origin` and the further `inputs`, such as a mask's file.
    """
    path, record = Path(path), None
    if options and kind != "mask":
        record = Provenance(options, stages=None if stages is None else tuple(stages))
    if record and kind == "error_map":
        record = replace(record, fingerprint=ERROR_MAP)
    count = len(array.shape) - rgb
    columns = [[None] * count if c is None else c for c in (axis_names, scale, translate, units)]
    axes = [_axis(*row) for row in zip(*columns, strict=True)]
    nodata = options.nodata if options and kind == "result" else None
    image = Image(
        data=array,
        axes=(*axes, Axis("S")) if rgb else tuple(axes),
        rgb=rgb,
        alpha=rgb and array.shape[-1] == 4,
        nodata=nodata if nodata is None or can_hold(array.dtype, nodata) else None,
        provenance=record.to_json() if record else None,
    )
    source, like, found, lost = _source(origin, part), image, None, []
    if source is None:
        lost = ["Its file is gone, so it has only the layer's own scale and names."] * bool(part)
    elif order := _order(source, image, part, kind):
        found = format_in(Path(origin or ""))
        image = _in_place(source, image, order, part, record, found)
        like = replace(source, name=image.name, native=image.native)
    elif place := _place_of(source) or (source.extras and "metadata"):
        lost = [f"It lacks the {place} of its file, which only its unchanged grid keeps."]
    check_writable(path, [image])
    read = [Path(each) for each in (origin, *inputs) if each]
    with writing(path, [like], overwrite=overwrite, inputs=read) as draft:
        draft.add(image, Stream(progress))
    return losses([source], found, path, draft.is_kept) if source and found and record else lost


def _source(origin: str | os.PathLike[str] | None, part: dict[str, Any] | None) -> Image | None:
    """Open the image that a layer came from. From napari's own reader, only a TIFF's is known."""
    kind = split_name(Path(origin or ""))[1]
    if not origin or not (part or (kind and kind.name == TIFF.name)):
        return None
    try:
        images = open_images(Path(origin))
        if part:
            return named(images, part["image"]) if part["image"] else images[0]
    except (ValueError, OSError):
        return None
    return images[0] if images[0].is_georeferenced or images[0].scalings else None


def _place_of(source: Image) -> str:
    """Name what places an image in the world, which a layer cannot carry."""
    return "georeferencing" if source.is_georeferenced else "orientation" * bool(source.directions)


def _order(source: Image, own: Image, part: dict[str, Any] | None, kind: Kind) -> list[int]:
    """Return the source's axis for each of the array's, or none if the array does not fit."""
    order, at = (part["axes"], part["at"]) if part else (list(range(len(source.shape))), [])
    if len(order) + len(at) != len(source.shape) or (not part and source.place[1] > 1):
        return []
    if source.rgb and not own.rgb:
        order = [axis for axis in order if source.letters[axis] != "S"]
    order = order[-len(own.shape) :] if kind == "mask" else order
    if own.shape != tuple(source.shape[axis] for axis in order):
        return []
    # The user may have given the layer a pixel size. The reader changes only its unit, by 1000s.
    pairs = ((a.scale, source.axes[k].scale or 1) for a, k in zip(own.axes, order, strict=True))
    ratios = [given / stated for given, stated in pairs if given]
    is_resized = any(abs(math.remainder(math.log10(abs(each)), 3)) > 1e-6 for each in ratios)
    return [] if part and is_resized and not _place_of(source) else order


def _in_place(
    source: Image,
    own: Image,
    order: list[int],
    part: dict[str, Any] | None,
    record: Provenance | None,
    found: Format,
) -> Image:
    """Return the source with the array of `own` for its pixels. Only a mask has no `record`."""
    # Our reader shows values in the stated unit, and napari's own the stored numbers.
    image = in_stated_unit(source) if part and source.needs_conversion else source
    data = as_dask(own.data).transpose(np.argsort(order).tolist())
    at = dict(part["at"]) if part else {}
    if record is None:
        return replace(_only(image, sorted(order), found), data=data, unit=None, scalings=())
    if image.data.dtype.kind == "c":
        unit = "rad" if part and part.get("is_phase") else None
        image, at = replace(_only(image, sorted(order), found), unit=unit), {}
    elif len(order) + len(at) < len(image.shape):  # It has one value for a pixel's colours.
        image, at = _only(image, sorted(order), found), {}
    options, is_errors = record.options, record.is_error_map
    is_derived = image.is_derived or options.unwrap or data.dtype.name != image.data.dtype.name
    # Linear values may have been unwrapped by an earlier step, and no longer fit the file's type.
    is_derived |= bool(image.conversion) and options.value_range == "linear"
    for axis in sorted(at):
        data = da.expand_dims(data, axis)
    if any(image.shape[axis] > 1 for axis in at):
        data = _among_channels(data, image, at, is_errors)
        record = replace(record, channel=at.get(image.channel_axis))
    nodata = image.nodata if image.conversion else own.nodata
    image = replace(image, data=data, nodata=nodata, provenance=record.to_json())
    return as_differences(image) if is_errors else replace(image, is_derived=is_derived)


def _only(image: Image, axes: list[int], found: Format) -> Image:
    """Describe another quantity on some of an image's axes, which keeps its place in the world."""
    return Image(
        data=View(image.data, axes),
        axes=tuple(image.axes[axis] for axis in axes),
        unit=image.unit,
        scalings=image.scalings[:1],
        sidecars=image.sidecars,
        orientation=image.orientation,
        is_derived=True,
        native=image.native if found.name in (TIFF.name, NIFTI.name) and not image.name else None,
    )


def _among_channels(data: da.Array, image: Image, at: dict[int, int], is_alone: bool) -> da.Array:
    """Put one channel back among the others, which pass through, or are 0 if it `is_alone`."""
    chunks = tuple(1 if axis in at else sizes for axis, sizes in enumerate(data.chunks))
    whole = as_dask(image.data, chunks).astype(data.dtype)
    whole = da.zeros_like(whole) if is_alone else whole.copy()
    index = tuple(slice(at[k], at[k] + 1) if k in at else slice(None) for k in range(data.ndim))
    whole[index] = data
    return whole


def _axis(name: Any, scale: Any, offset: Any, unit: Any) -> Axis:
    letter, unit = letter_for(name), unit_name(unit)
    is_named = name and not str(name).removeprefix("axis ").lstrip("-").isdigit()  # napari's own.
    return Axis(
        "T" if letter == UNNAMED and unit in TIME_UNITS else letter,
        str(name) if is_named else None,
        None if scale is None else float(scale),
        None if offset is None else float(offset),
        unit,
    )

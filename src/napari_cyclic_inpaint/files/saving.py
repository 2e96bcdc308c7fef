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
from .conversion import as_differences, can_hold, in_stated_unit
from .formats.table import NIFTI, TIFF, Format, split_name
from .image import Image
from .opening import format_in, named, open_images
from .settings_file import ERROR_MAP, Provenance
from .streaming import Progress, Stream, as_dask
from .units import TIME_UNITS, unit_name
from .windows import View
from .writing import check_writable, losses, writing

Kind = Literal["result", "error_map", "mask"]
Repaired = tuple[Any, dict[str, Any], Options]
"""A repaired array, the part of its file that it was made from, and its options."""


def part_of_file(image: Image, axes: Sequence[int], at: dict[int, int]) -> dict[str, Any]:
    """Return, as plain data, what `save_array` needs to put a layer's pixels back in their file.

    The layer has these `axes` of the image in this order, and lies `at` a position on the others.
    """
    return {"image": image.name, "axes": list(axes), "at": [list(each) for each in at.items()]}


def renumbered(options: Options, ndim: int, numbers: dict[int, int]) -> Options:
    """Return options for the same pixels, each of whose `ndim` axes has got one of the `numbers`.

    An option that names an axis with no number is left open.
    """

    def moved(axes: Any) -> Any:
        found = [k if isinstance(k, str) else numbers.get(k % ndim) for k in axes or ()]
        return None if axes is None or None in found else tuple(found)

    axes, spacing = moved(options.axes), options.spacing
    if spacing and not axes:  # Then it goes by the order of the array's own axes.
        new = [numbers[k] for k in sorted(numbers)]
        spacing = spacing if new == sorted(new) else spacing[::-1]
    time = moved(None if options.time_axis is None else [options.time_axis])
    return replace(
        options,
        axes=axes,
        spacing=spacing,
        time_axis=time and time[0],
        periodic=moved(options.periodic),
    )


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
    earlier: Sequence[Provenance] = (),
    beside: Sequence[Repaired] = (),
    inputs: Sequence[str | os.PathLike[str]] = (),
    overwrite: bool = False,
    progress: Progress | None = None,
) -> list[str]:
    """Stream a NumPy or dask array to the format that the suffix names, with its options.

    An array that was made from this `part` of the file `origin` is saved as the command saves
    that file's result. Any other gets the sequences, which have an entry for each axis but
    colour, as a napari layer's do. The file appears only when whole: an exception in `progress`
    cancels the work and leaves nothing. Returns a sentence for each thing that the file lacks.

    The channels `beside` it go back into the same image, and count among the `earlier` repairs.
    Nobody may read it who may not read `origin` and the further `inputs`, such as a mask's file.
    """
    path, record = Path(path), None
    if options and kind != "mask":
        used = None if stages is None else tuple(stages)
        record = Provenance(options, stages=used, earlier=tuple(earlier))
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
        image = _in_place(
            source, image, order, part, record, found, beside if kind == "result" else ()
        )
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
    beside: Sequence[Repaired],
) -> Image:
    """Return the source with the array of `own` for its pixels. Only a mask has no `record`."""
    # Our reader shows values in the stated unit, and napari's own the stored numbers.
    image = in_stated_unit(source) if part and source.needs_conversion else source
    data, at = _in_file_order(own.data, order), dict(part["at"]) if part else {}
    if record is None:
        return replace(_only(image, sorted(order), found), data=data, unit=None, scalings=())
    kept = list(range(len(image.shape)))
    if image.data.dtype.kind == "c":
        unit, kept = "rad" if part and part.get("is_phase") else None, sorted(order)
        image, at = replace(_only(image, kept, found), unit=unit), {}
    elif len(order) + len(at) < len(image.shape):  # It has one value for a pixel's colours.
        image, at = _only(image, kept := sorted(order), found), {}
    repairs, is_errors = [(data, at, record.options)], record.is_error_map
    before: list[Provenance] = []
    if any(image.shape[axis] > 1 for axis in at):
        others = [(_in_file_order(a, p["axes"]), dict(p["at"]), used) for a, p, used in beside]
        records = [Provenance(used, own.get(image.channel_axis)) for _, own, used in others]
        channel, repairs = at.get(image.channel_axis), others + repairs
        record = replace(record, channel=channel, earlier=(*records, *record.earlier))
        before = _of_other_channels(source, channel)
        data = _among_channels([each[:2] for each in repairs], image, is_errors)
    else:
        data = da.expand_dims(data, sorted(at))
    # Linear values may have been unwrapped by an earlier step, and no longer fit the file's type.
    is_derived = image.is_derived or data.dtype.name != image.data.dtype.name
    for _, _, used in repairs:
        is_derived |= used.unwrap or (bool(image.conversion) and used.value_range == "linear")
    # A record counts the file's axes without colour, as the command does.
    own_axes = order[: len(order) - own.rgb]
    kept = [axis for axis in kept if axis in own_axes or axis not in order]
    numbers = {k: kept.index(axis) - len(kept) for k, axis in enumerate(own_axes)}
    *earlier, record = (
        replace(each, options=renumbered(each.options, len(own_axes), numbers))
        for each in record.history()
    )
    record = replace(record, earlier=(*before, *earlier))
    nodata = image.nodata if image.conversion else own.nodata
    image = replace(image, data=data, nodata=nodata, provenance=record.to_json())
    return as_differences(image) if is_errors else replace(image, is_derived=is_derived)


def _of_other_channels(source: Image, channel: int | None) -> list[Provenance]:
    """Return the repairs that a result's other channels have had. A layer knows only its own."""
    try:
        history = Provenance.from_json(source.provenance or "").history()
    except ValueError:
        return []
    own = {str(each).casefold() for each in (channel, *source.channel_names[channel:][:1])}
    return [
        each
        for each in history
        if each.channel is not None and str(each.channel).casefold() not in own
    ]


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


def _in_file_order(array: Any, axes: Sequence[int]) -> da.Array:
    return as_dask(array).transpose(np.argsort(axes).tolist())


def _among_channels(
    channels: list[tuple[da.Array, dict[int, int]]], image: Image, is_alone: bool
) -> da.Array:
    """Put channels at their places among the others, which pass through, or are 0 if `is_alone`."""
    arrays = [da.expand_dims(data, sorted(at)) for data, at in channels]
    dtype = np.result_type(*(each.dtype for each in arrays))
    chunks = tuple(
        1 if k in channels[-1][1] else sizes for k, sizes in enumerate(arrays[-1].chunks)
    )
    whole = as_dask(image.data, chunks).astype(dtype)
    whole = da.zeros_like(whole) if is_alone else whole.copy()
    for data, (_, at) in zip(arrays, channels, strict=True):
        index = (slice(at[k], at[k] + 1) if k in at else slice(None) for k in range(data.ndim))
        whole[tuple(index)] = data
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

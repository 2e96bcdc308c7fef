"""The reader: any file that the command reads, as layers with what the file says of them."""

import itertools
import math
import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...axis_roles import UNNAMED, Axis, names_an_angle
from ...files.atomic import is_store
from ...files.conversion import in_stated_unit
from ...files.formats import nifti
from ...files.formats.table import split_name
from ...files.image import Image
from ...files.opening import open_images
from ...files.saving import part_of_file
from ...files.streaming import as_dask, block_shape
from ...files.windows import Mapped, View
from ...job import is_signed
from ...layers.appearance import angle_look, error_look, linear_look
from ...layers.file_facts import history, layer_axes, value_facts
from ...layers.layer_data import LARGE_PLANE
from ...layers.layer_metadata import FILE_KEY, METADATA_KEY
from ...values.block import missing
from ...values.ranges import covers, periods_in

LayerData = tuple[Any, dict[str, Any], str]

_PAIR_HEADER = re.compile(r"\.hdr(\.gz)?$", re.IGNORECASE)
_SMALLEST_STEP = 0.01
_THOUSANDTHS: dict[Any, str] = {
    f"{large}{base}": f"{small}{base}"
    for base in ("meter", "second")
    for large, small in itertools.pairwise(("", "milli", "micro", "nano", "pico"))
}
_OVERVIEW_SIDE = 2048
_SAMPLE_SIDE = 1024
_CHUNK_VALUES = 2**22


@dataclass(frozen=True)
class _Part:
    """What becomes one layer. Its last axes are the plane's, and then any colour."""

    name: str
    data: Any
    axes: tuple[Axis, ...]
    facts: dict[str, Any]
    history: dict[str, Any] | None

    @property
    def rgb(self) -> bool:
        return len(self.data.shape) > len(self.axes)


def get_reader(path: Any) -> Callable[[Any], list[LayerData]] | None:
    """Take one file or Zarr store. Folders and lists of files to stack are left to napari."""
    if not isinstance(path, str | os.PathLike) or not (
        Path(path).is_file() or is_store(Path(path))
    ):
        return None
    is_foreign = _PAIR_HEADER.search(Path(path).name) and not nifti.recognises(Path(path))
    return None if is_foreign else read_layers  # ENVI and Radiance have that suffix too.


def read_layers(path: Any) -> list[LayerData]:
    """Return a layer for each image and channel. The likeliest angle alone shows, on top."""
    path = Path(path)
    stem = _PAIR_HEADER.sub("", split_name(path)[0])
    parts = [part for image in open_images(path) for part in _parts(stem, image)]
    if not parts:
        raise ValueError(f"{path.name} holds no image with two axes or more.")
    units = {axis.scale: axis.unit for part in parts for axis in part.axes if axis.unit}
    parts = [replace(p, axes=tuple(_legible(axis, units) for axis in p.axes)) for p in parts]
    shown = max(parts, key=lambda part: _speaks_of_angles(part, stem))
    # napari reads a plane whole to show it, so a lone one gains nothing by staying on disk.
    few = sum(math.prod(part.data.shape[: len(part.axes)]) for part in parts) <= LARGE_PLANE
    ordered = [*(part for part in parts if part is not shown), shown]
    return [_layer(path, part, part is shown, few, len(parts) > 1) for part in ordered]


def _legible(axis: Axis, units: dict[Any, str]) -> Axis:
    """Restate a tiny step in a smaller unit: beside other layers it overflows napari's sliders.

    `units` are those of the file's axes by their step, for a channel that states none.
    """
    if not axis.scale or abs(axis.scale) >= _SMALLEST_STEP:
        return axis
    unit, factor = axis.unit or units.get(axis.scale), 1.0
    while abs(axis.scale) * factor < _SMALLEST_STEP and unit in _THOUSANDTHS:
        unit, factor = _THOUSANDTHS[unit], factor * 1000
    return replace(axis, scale=axis.scale * factor, offset=(axis.offset or 0) * factor, unit=unit)


def _speaks_of_angles(part: _Part, stem: str) -> tuple[bool, bool, bool]:
    is_named = names_an_angle(part.name.removeprefix(stem))
    return part.history is not None, is_named, bool(periods_in(part.facts.get("unit")))


def _parts(stem: str, image: Image) -> Iterator[_Part]:
    # HDF5 often repeats a name down its path, and napari's list shows few letters.
    name = " ".join([stem, *dict.fromkeys(filter(None, image.name.split("/")))])
    data = in_stated_unit(image).data if image.needs_conversion else image.data
    split = [k for k, letter in enumerate(image.letters) if letter in "CS"]
    if len(image.plane_axes) < 2:
        return
    kept = layer_axes(image)
    axes = tuple(image.axes[k] for k in kept)
    colour = image.letters.index("S") if image.rgb else None
    if colour is not None and image.shape[colour] <= 4 and not _is_angles(image, [*kept, colour]):
        kept.append(split.pop(split.index(colour)))
    # The command would need the file's own mask, which a layer's options cannot name.
    is_part = kept != list(range(len(image.shape))) or (
        image.missing is not None and image.nodata is None
    )
    for place in np.ndindex(*(image.shape[k] for k in split)):
        at = dict(zip(split, place, strict=True))
        labels = [_channel_name(image, k, index) for k, index in at.items()]
        channel = at.get(image.channel_axis or 0)
        facts = value_facts(image, channel)
        facts |= {"is_part": is_part, "part": part_of_file(image, kept, at)}
        title = " ".join(filter(None, [name, *labels]))
        part = _Part(title, View(data, kept, at), axes, facts, history(image, channel))
        yield from _polar(part) if data.dtype.kind == "c" else [part]


def _is_angles(image: Image, order: list[int]) -> bool:
    """Whether the values rule out colour, where only the shape spoke for it."""
    return image.is_rgb_guessed and is_signed(View(image.data, order))


def _channel_name(image: Image, axis: int, index: int) -> str:
    if axis == image.channel_axis and index < len(image.channel_names):
        return image.channel_names[index]
    return f"channel {index}" if image.shape[axis] > 1 else ""


def _polar(part: _Part) -> Iterator[_Part]:
    """Yield the phase and the magnitude, since napari shows no complex values."""
    dtype, nodata = np.zeros(0, part.data.dtype).real.dtype, part.facts["nodata"]
    kinds: dict[str, Any] = {"phase": np.angle, "magnitude": np.abs}
    for name, function in kinds.items():
        data = Mapped(partial(_where_measured, function, nodata), dtype, part.data)
        facts: dict[str, Any] = {
            "is_part": True,
            "value_range": (-np.pi, np.pi) if name == "phase" else None,
        }
        facts["part"] = part.facts["part"] | {"is_phase": name == "phase"}
        yield replace(
            part,
            name=f"{part.name} {name}",
            data=data,
            facts=facts,
            history=part.history if name == "phase" else None,
        )


def _where_measured(function: Callable, nodata: float | None, values: np.ndarray) -> np.ndarray:
    return np.where(missing(values, nodata, False), np.nan, function(values))


def _layer(path: Path, part: _Part, visible: bool, few: bool, among_others: bool) -> LayerData:
    axes, shape, facts = part.axes, part.data.shape, dict(part.facts)
    facts["is_part"] |= among_others
    labels = [_label(axis, k - len(axes)) for k, axis in enumerate(axes)]
    facts["origin"] = str(path.absolute())
    facts["file_axes"] = {
        label: {"letter": axis.letter, "is_periodic": axis.is_periodic, "length": side}
        for label, axis, side in zip(labels, axes, shape, strict=False)
    }
    plane = shape[len(axes) - 2 : len(axes)]
    levels: list[Any]
    if few and math.prod(shape[: len(axes) - 2]) == 1:
        levels = [np.asarray(part.data)]
    else:
        chunks = (1,) * (len(axes) - 2) + block_shape(plane, _CHUNK_VALUES) + shape[len(axes) :]
        levels = [as_dask(part.data, chunks)]
    step = 1
    while math.prod(plane) > LARGE_PLANE and max(plane) > _OVERVIEW_SIDE * step:
        step *= 2  # Every n-th pixel, since a file's own levels may average across the wrap.
        levels.append(levels[0][(slice(None),) * (len(axes) - 2) + (slice(None, None, step),) * 2])
    options = {
        "name": part.name,
        "rgb": part.rgb,
        "multiscale": len(levels) > 1,
        "visible": visible,
        "scale": [axis.scale or 1 for axis in axes],
        "translate": [axis.offset or 0 for axis in axes],
        "units": [axis.unit or "pixel" for axis in axes],
        "axis_labels": labels,
        "metadata": {FILE_KEY: facts} | ({METADATA_KEY: part.history} if part.history else {}),
        "projection_mode": "none",
    }
    if not (part.rgb and part.data.dtype == np.uint8):
        options |= _look(part, facts)
    return levels if len(levels) > 1 else levels[0], options, "image"


def _label(axis: Axis, position: int) -> str:
    return axis.name or (str(position) if axis.letter == UNNAMED else axis.letter.lower())


def _look(part: _Part, facts: dict[str, Any]) -> dict[str, Any]:
    """Return limits from the middle of the data, without no-data. A range that misfits goes."""
    sides = [1] * (len(part.axes) - 2) + [_SAMPLE_SIDE] * 2
    starts = [max((n - side) // 2, 0) for n, side in zip(part.data.shape, sides, strict=False)]
    values = part.data[tuple(slice(a, a + side) for a, side in zip(starts, sides, strict=True))]
    values = values[~missing(values, facts.get("nodata"), False)]
    least, most = (float(values.min()), float(values.max())) if values.size else (0, 0)
    if facts.get("is_error_map"):
        return error_look(most or 1)
    if isinstance(ends := facts.get("value_range"), tuple):
        if not covers(ends, least, most):
            del facts["value_range"]
        elif not part.rgb:
            return angle_look(ends, nodata=facts.get("nodata"))
    if least >= most:
        return {}
    if part.rgb:
        return {"contrast_limits": (0, most)}
    return linear_look((least, most), "gray", facts.get("nodata"))

"""The before-and-after picture of one plane."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..files.image import Image
from ..files.opening import open_images
from ..files.settings_file import Provenance
from ..options import COLOUR_SPACES, Options
from . import drawing
from .arrangement import Arrangement, counterparts
from .planning import Task
from .reading import Reading

_LONGEST_SIDE = 1024
_SMALLEST_SIDE = 400
_PLANES_TRIED = 9


def check_ours(path: Path, overwrite: bool) -> None:
    """Refuse to draw over a file of the user's."""
    if not overwrite and not drawing.is_replaceable(path):
        raise ValueError(f"{path} is in the way. Add --overwrite to replace it.")


def write(task: Task, images: list[Image]) -> None:
    """Draw the first image that was repaired, from the result as it was saved."""
    results = open_images(task.output, whole_set=False)
    for image, result in zip(images, counterparts(images, results), strict=True):
        if result.provenance:
            provenance = Provenance.from_json(result.provenance)
            if provenance.options.space not in COLOUR_SPACES:
                reading = Reading.of(image, provenance)
                image, provenance, result = reading.image, reading.provenance, reading.like(result)
            _draw(task.quick_look, Arrangement.of(image, provenance), result, provenance.options)
            return


def _draw(path: Path, arrangement: Arrangement, result: Image, options: Options) -> None:
    """Draw the plane that changed most, of a few spread through the file."""
    image = arrangement.image
    plane = [arrangement.order.index(axis) for axis in image.plane_axes]
    arrays = (
        arrangement.pixels(),
        (arrangement.single_valued() if options.unwrap else arrangement).saved(result),
    )
    linear = replace(options, value_range="linear", space=None)
    looks = options, linear if options.unwrap else options
    others = [1 if k in plane else side for k, side in enumerate(arrays[0].shape)]
    others = others[: len(arrangement.order)]
    step = math.ceil(max(arrays[0].shape[k] for k in plane) / _LONGEST_SIDE)

    def pair(number: int) -> list[np.ndarray]:
        position = np.unravel_index(number, others)
        index = [slice(0, None, step) if k in plane else int(at) for k, at in enumerate(position)]
        return [
            _drawn(np.asarray(array[tuple(index)]), look)
            for array, look in zip(arrays, looks, strict=True)
        ]

    def change(number: int) -> int:
        return int(np.not_equal(*pair(number)).sum())

    count = math.prod(others)
    tried = sorted({(2 * k + 1) * count // (2 * _PLANES_TRIED) for k in range(_PLANES_TRIED)})
    chosen = max(tried, key=change) if count > 1 else 0
    where = f" (plane {chosen} of 0 to {count - 1})" if count > 1 else ""
    before, after = map(_enlarged, pair(chosen))
    drawing.save(path, drawing.side_by_side({f"before{where}": before, "after": after}))


def _drawn(plane: np.ndarray, options: Options) -> np.ndarray:
    if options.space in COLOUR_SPACES:
        white = np.iinfo(plane.dtype).max if plane.dtype.kind in "ui" else 1
        return (np.nan_to_num(plane[..., :3] / white).clip(0, 1) * 255).round().astype(np.uint8)
    plane = np.atleast_2d(plane[..., 0] if options.space else plane)
    is_missing = ~np.isfinite(plane) | (options.nodata is not None and plane == options.nodata)
    values = np.where(is_missing, np.nan, np.angle(plane) if plane.dtype.kind == "c" else plane)
    if options.value_range in ("linear", None) and plane.dtype.kind != "c":
        low, high = (0, 1) if is_missing.all() else (np.nanmin(values), np.nanmax(values))
        return drawing.heat_colours((values - low) / (high - low or 1))
    low, high = options.value_range if isinstance(options.value_range, tuple) else (-np.pi, np.pi)
    return drawing.cyclic_colours((values - low) / (high - low))


def _enlarged(picture: np.ndarray) -> np.ndarray:
    factor = math.ceil(_SMALLEST_SIDE / max(picture.shape[:2]))
    return picture.repeat(factor, 0).repeat(factor, 1)

"""The before-and-after picture of one plane."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
from skimage.color import hsv2rgb

from ..files.atomic import check_free
from ..files.image import Image
from ..files.settings_file import Outcome, Provenance
from ..options import COLOUR_SPACES, Options
from . import drawing
from .arrangement import Arrangement, saved_results
from .reading import Reading
from .report import percent, printable, with_unit
from .tasks import Task

_LONGEST_SIDE = 1024
_SMALLEST_SIDE = 400
_PLANES_TRIED = 9
_WRAPPING_SPAN = 1.8
"""A flat field that spans fewer half periods gets a linear scale, which shows a faint specimen."""
_CLIPPED_SHARE = 0.001
"""A linear scale leaves out so much at each end, or one hot pixel would darken all others."""


def check_ours(path: Path, overwrite: bool) -> None:
    """Refuse to draw over a file of the user's."""
    if not overwrite and not drawing.is_replaceable(path):
        raise ValueError(f"{path} is in the way. Add --overwrite to replace it.")
    check_free(path, overwrite=True)


def write(task: Task, images: list[Image]) -> None:
    """Draw the first image that was repaired, from the result as it was saved."""
    pairs = zip(images, saved_results(task.output, images), strict=True)
    image, result = next(pair for pair in pairs if pair[1].provenance)
    provenance = Provenance.from_json(result.provenance or "")
    outcome, unit = provenance.outcome or Outcome(), None
    title = _title(task.image.name + f": {image.name}" * bool(image.name), outcome)
    if provenance.options.space is None and provenance.channel is None:
        image = replace(image, rgb=False)
    if provenance.options.space not in COLOUR_SPACES:
        reading = Reading.of(image, provenance)
        image, provenance, result = reading.image, reading.provenance, reading.like(result)
        unit = None if image.scalings else outcome.unit
    panels = _panels(Arrangement.of(image, provenance), result, provenance.options, unit)
    drawing.save(task.quick_look, drawing.side_by_side(panels, title), [*task.files, task.output])


def _title(name: str, outcome: Outcome) -> list[str]:
    line = f"Pixels filled: {outcome.pixels_filled:,}"
    if outcome.pixels_filled:
        line += f" ({percent(outcome.pixels_filled / outcome.pixels)})"
    if outcome.expected_error is not None:
        line += f".  Expected error: {with_unit(outcome.expected_error, outcome.unit)}"
    return [printable(name), printable(line)]


def _panels(
    arrangement: Arrangement, result: Image, options: Options, unit: str | None
) -> dict[str, np.ndarray]:
    """Draw the plane that changed most, of a few spread through the file."""
    plane = [arrangement.order.index(axis) for axis in arrangement.image.plane_axes]
    arrays = arrangement.pixels(), arrangement.of_result(options).saved(result)
    others = [1 if k in plane else side for k, side in enumerate(arrays[0].shape)]
    others = others[: len(arrangement.order)]
    step = math.ceil(max(arrays[0].shape[k] for k in plane) / _LONGEST_SIDE)

    def pair(number: int) -> list[np.ndarray]:
        position = np.unravel_index(number, others)
        index = [slice(0, None, step) if k in plane else int(at) for k, at in enumerate(position)]
        return [_shown(np.asarray(array[tuple(index)]), options, len(plane)) for array in arrays]

    def change(number: int) -> int:
        before, after = pair(number)
        return int(np.count_nonzero(~np.isclose(before, after, equal_nan=True)))

    count = math.prod(others)
    tried = sorted({(2 * k + 1) * count // (2 * _PLANES_TRIED) for k in range(_PLANES_TRIED)})
    chosen = max(tried, key=change) if count > 1 else 0
    where = f" (plane {chosen} of 0 to {count - 1})" if count > 1 else ""
    before, after = map(_enlarged, pair(chosen))
    if options.space not in COLOUR_SPACES:
        ends = (-math.pi, math.pi) if arrays[0].dtype.kind == "c" else options.value_range
        first = second = _linear_scale(after, unit)
        if isinstance(ends, tuple):
            first = drawing.Scale(*ends, True, unit)
            half = (ends[1] - ends[0]) / 2
            if not (options.unwrap or options.flatten):
                second = first
            elif not options.unwrap and second.high - second.low > _WRAPPING_SPAN * half:
                second = drawing.Scale(-half, half, True, unit)
        elif options.flatten:
            first = _linear_scale(before, unit)
        before, after = first.drawn(before), second.drawn(after)
    return {f"before{where}": before, "after": after}


def _linear_scale(values: np.ndarray, unit: str | None) -> drawing.Scale:
    known = values[~np.isnan(values)]
    ends = np.quantile(known, (_CLIPPED_SHARE, 1 - _CLIPPED_SHARE)) if known.size else (0, 1)
    return drawing.Scale(float(ends[0]), float(ends[1]), False, unit)


def _shown(plane: np.ndarray, options: Options, ndim: int) -> np.ndarray:
    """Return a plane as 8-bit RGB, or as floats with NaN for no data."""
    if options.space in COLOUR_SPACES:
        white = np.iinfo(plane.dtype).max if plane.dtype.kind in "ui" else 1
        colours = np.nan_to_num(plane[..., :3] / white).clip(0, 1)
        if options.stored == "hsv" and isinstance(options.value_range, tuple):
            turns = np.nan_to_num(plane[..., 0]) / np.ptp(options.value_range) % 1
            colours = hsv2rgb(np.dstack([turns, colours[..., 1], colours[..., 2]]))
        return (colours * 255).round().astype(np.uint8)
    if plane.ndim > ndim:  # Grey, perhaps with its opacity.
        plane = np.where(plane[..., 3:].all(axis=-1), plane[..., 0], np.nan)
    plane = np.atleast_2d(plane)
    is_missing = ~np.isfinite(plane) | (options.nodata is not None and plane == options.nodata)
    return np.where(is_missing, np.nan, np.angle(plane) if plane.dtype.kind == "c" else plane)


def _enlarged(picture: np.ndarray) -> np.ndarray:
    factor = math.ceil(_SMALLEST_SIDE / max(picture.shape[:2]))
    return picture.repeat(factor, 0).repeat(factor, 1)

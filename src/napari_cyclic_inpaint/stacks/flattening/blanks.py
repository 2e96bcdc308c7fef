"""Chooses the blank to subtract: a measured empty field, or what stays put in a movie."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import ndimage

from ...errors import Advice, InputError, OptionName
from ...options import COLOUR_SPACES, Options, ValueRange
from ...solver.background.lattice import INLIER_SCALES
from ...solver.problem import Box
from ...solver.runtime import Runtime
from ...values import ranges
from ...values.block import missing
from ...values.wrap_detection import clear_range
from ..sampling.sample import SAMPLE_TILES, sample, spread_tiles
from ..source import boxes
from ..source.alignment import AlignedArray
from ..source.array_like import as_array
from ..source.memo import Memo
from ..source.planes import Plane, Source
from ..unwrapping.spill import Spill
from .image import Flattened, centred, indices, real_values

MIN_FRAMES = 3
"""The fewest frames whose median tells what stays from what moves."""

MAX_FRAMES = 25
"""The frames whose median is the blank. More leave less noise in it, and take memory."""

SPECIMEN_RAD = 1.0
"""What stands out more is kept from the frames' blank. Less would keep the strongest dust too."""

SPECIMEN_SCALES = 20
"""The same for linear values, whose unit is unknown, in multiples of the noise."""


def _read_blank(
    source: Source, array: AlignedArray, period: float, plane: Plane, box: Box
) -> np.ndarray:
    values = array.read(source.index(plane, box), boxes.sides(box))
    values = values[..., 0] if array.picture else values
    return np.where(missing(values, source.nodata, False), np.nan, real_values(values, period))


@dataclass(frozen=True)
class _FramesBlank:
    """The fixed pattern of a movie: the median of some `frames` where they show no specimen.

    Time is at this `place` among the batch axes. Each other batch index has a blank of its own.
    """

    frames: Flattened
    place: int
    _kept: Memo = field(default_factory=Memo, init=False)

    def _empty_parts(self, plane: Plane, box: Box) -> np.ndarray:
        """Return a flattened frame, with NaN for what stands out, down to its thin edges."""
        frames, background = self.frames, self.frames.background(plane)
        _, values, usable = frames.read(frames.source, plane, box)
        flat = np.where(usable, values, np.nan) - background.on(indices(box)) * frames.radian
        flat = centred(flat, frames.period).astype(np.float32)
        height = ndimage.uniform_filter(np.nan_to_num(abs(flat)), 3) / frames.radian
        least = SPECIMEN_RAD if frames.period else SPECIMEN_SCALES * background.scale
        raised = height > INLIER_SCALES * background.scale
        if (tall := raised & (height > least)).any():
            whole = ndimage.binary_fill_holes(ndimage.binary_propagation(tall, mask=raised))
            flat[ndimage.maximum_filter(whole, 5)] = np.nan
        return flat

    def _tile(self, plane: Plane, tile: Box) -> Callable[[], np.ndarray]:
        source, place = self.frames.source, self.place
        count = source.batch_shape[place]
        times = np.linspace(0, count - 1, min(count, MAX_FRAMES)).round().astype(int).tolist()
        planes = [(*plane[:place], time, *plane[place + 1 :]) for time in times]
        window = source.tiling.window(tile)
        stack = np.empty((len(planes), *boxes.sides(tile)), np.float32)
        for frame, each in zip(stack, planes, strict=True):
            frame[...] = self._empty_parts(each, window)[boxes.within(tile, window)]
        stack.sort(axis=0)  # NaN goes last. `np.nanmedian` is many times slower.
        counts = np.isfinite(stack).sum(axis=0, keepdims=True)
        middle = np.take_along_axis(stack, np.concatenate([(counts - 1) // 2, counts // 2]), 0)
        pattern = np.nan_to_num(middle.mean(axis=0))
        return self._kept.get("spill", Spill).keep(pattern.view(np.int32))

    def __call__(self, plane: Plane, box: Box) -> np.ndarray:
        first = (*plane[: self.place], 0, *plane[self.place + 1 :])

        def pattern(tile: Box) -> np.ndarray:
            kept = self._kept.get((first, boxes.corner(tile)), partial(self._tile, plane, tile))
            return kept().view(np.float32)

        # With one frame's background in the blank, only the drift is left to fit in each frame.
        blank = self.frames.background(first).on(indices(box)) * self.frames.radian
        return blank + self.frames.source.tiling.gathered(box, pattern, 1)


def _frames_blank(frames: Flattened) -> _FramesBlank:
    source = frames.source
    stacked = [axis for axis in source.batch_axes if source.shape[axis] > 1]
    times = stacked if source.time_axis is None else [source.time_axis]
    if len(times) > 1:
        raise InputError(
            "A blank from the frames needs the axis of time. ", Advice("time_axis", times[0]), "."
        )
    if not times or source.shape[times[0]] < MIN_FRAMES:
        raise InputError(
            f"A blank from the frames needs a movie of at least {MIN_FRAMES}. Leave out ",
            OptionName("blank"),
            ", or give an image of an empty field.",
        )
    return _FramesBlank(frames, source.batch_axes.index(times[0]))


def _given_blank(source: Source, blank: Any, period: float) -> Callable[..., np.ndarray]:
    if np.ma.isMaskedArray(blank):
        blank = np.where(np.ma.getmaskarray(blank), np.nan, np.ma.getdata(blank))
    blank = as_array("blank", blank, "iufc")
    array = AlignedArray.of("blank", blank, source.shape, source.axes, source.colour)
    found = None
    if not array.picture and not (period and blank.dtype.kind == "c"):
        axes = tuple(k for k, axis in enumerate(array.axes) if axis in source.axes)
        found = clear_range(sample(Source.alone(blank, axes=axes, nodata=source.nodata)))
    if found and not math.isclose(ranges.period_of(found), period, rel_tol=0.01):
        raise InputError(
            f"The blank wraps as {ranges.describe(found)}, but the image is not read so. "
            "Convert the blank to the image's unit, or if they have the same, ",
            Advice("value_range", found),
            ".",
        )
    return partial(_read_blank, source, array, period)


def flattened(
    source: Source,
    options: Options,
    value_range: ValueRange | None,
    blank: Any,
    specimen: Any,
    runtime: Runtime,
) -> tuple[Source, ValueRange | None]:
    """Return a source whose image is flattened as it is read, and the range of its values.

    The planes of the sample are fitted now, so that a crowded field is refused before any work.
    """
    if options.space in COLOUR_SPACES:
        raise InputError("A colour image cannot be flattened. Pick the channel with the phase.")
    if any(source.periodic):
        raise InputError(
            "A fitted background does not meet itself at the ends of an axis. To flatten, ",
            Advice("periodic", "none"),
            ".",
        )
    period = math.tau if source.image.dtype.kind == "c" else ranges.period_of(value_range)
    if specimen is not None:
        specimen = as_array("specimen", specimen, "biuf")
        specimen = AlignedArray.of("specimen", specimen, source.shape, source.axes, True)
    image = Flattened(replace(source, outside_cells=None), period, options.degree, specimen)
    if blank is not None:
        image = replace(image, blank=_given_blank(source, blank, period))
    elif options.blank == "frames":
        image = replace(image, blank=_frames_blank(replace(image, degree=None)))
    sampled = list(spread_tiles(source, 1 if source.tiling.tiled else SAMPLE_TILES))
    for done, (plane, _) in enumerate(sampled, 1):
        image.checked_background(plane)
        runtime.report(done / len(sampled))
    if isinstance(value_range, tuple):
        value_range = (-period / 2, period / 2)
    return source.with_image(image, colour=False, guard=None), value_range

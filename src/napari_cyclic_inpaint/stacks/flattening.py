"""An image less its background, which stands in for the image and is computed as it is read."""

import math
import threading
from collections.abc import Callable, Hashable
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import ndimage

from ..errors import Advice, InputError, OptionName, RangeError, plane_name
from ..options import COLOUR_SPACES, Options, ValueRange
from ..solver.background.fit import Background, fit_background
from ..solver.background.lattice import INLIER_SCALES, grids
from ..solver.problem import Box
from ..solver.runtime import Runtime
from ..solver.threads import cluster_worker
from ..values import ranges
from ..values.block import Block, marked, missing
from .sampling.codec_choice import detect_in_sample
from .sampling.sample import SAMPLE_TILES, spread_tiles
from .source import boxes
from .source.alignment import AlignedArray
from .source.array_like import as_array
from .source.planes import Plane, Source
from .unwrapping.spill import Spill

RESOLUTION_RAD = 1e-3
"""Misfits below this count as alike. With less, a field without noise has no background."""

MIN_FRAMES = 3
"""The fewest frames whose median tells what stays from what moves."""

MAX_FRAMES = 25
"""The frames whose median is the blank. More leave less noise in it, and take memory."""

SPECIMEN_RAD = 1.0
"""What stands out more is kept from the frames' blank. Less would keep the strongest dust too."""

SPECIMEN_SCALES = 20
"""The same for linear values, whose unit is unknown, in multiples of the noise."""


class _Memo:
    """Computes each value once, however many threads ask. A `spill` keeps arrays on disk."""

    def __init__(self, done: dict[Hashable, Any] | None = None) -> None:
        self._done, self.spill = done or {}, Spill()
        self._locks: dict[Hashable, threading.Lock] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return _Memo, ({key: each for key, each in dict(self._done).items() if not callable(each)},)

    def get(self, key: Hashable, compute: Callable[[], Any]) -> Any:
        # On a cluster, a read may need the very thread that would wait here.
        with nullcontext() if cluster_worker() else self._locks.setdefault(key, threading.Lock()):
            if key not in self._done:
                self._done[key] = compute()
        return self._done[key]


def _indices(box: Box) -> list[np.ndarray]:
    return [np.arange(part.start, part.stop) for part in box]


def _real(values: np.ndarray, period: float) -> np.ndarray:
    """Return real values as they are, and the phase of complex ones in the unit of a period."""
    if values.dtype.kind != "c":
        return values
    return np.where(values == 0, np.nan, np.angle(values) * (period / math.tau or 1))


def _wrap(values: np.ndarray, period: float) -> np.ndarray:
    if period:
        values -= period * np.floor(values / period + 0.5)
    return values


@dataclass(frozen=True)
class _GivenBlank:
    source: Source
    array: AlignedArray
    period: float

    def __call__(self, plane: Plane, box: Box) -> np.ndarray:
        values = self.array.read(self.source.index(plane, box), boxes.sides(box))
        values = values[..., 0] if self.array.picture else values
        lacking = missing(values, self.source.nodata, False)
        return np.where(lacking, np.nan, _real(values, self.period))


@dataclass(frozen=True)
class Flattened:
    """An array of the `source` less its `blank` and a fitted background, in one channel.

    Angles lie within half a `period` of 0. Linear values have a period of 0. No-data stays.
    """

    source: Source
    period: float
    degree: int | None
    specimen: AlignedArray | None
    blank: Callable[[Plane, Box], np.ndarray] | None = None
    _backgrounds: _Memo = field(default_factory=_Memo, init=False)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.source.shape

    @property
    def dtype(self) -> np.dtype:
        return np.promote_types(self.source.image.dtype, np.float32)

    @property
    def in_memory(self) -> bool:
        return isinstance(self.source.image, np.ndarray)

    @property
    def _meta(self) -> Any:
        return getattr(self.source.image, "_meta", self.source.image)

    @property
    def radian(self) -> float:
        """The size of a radian in the image's unit. Linear values are fitted as they are."""
        return self.period / math.tau or 1

    def read(self, source: Source, plane: Plane, box: Box) -> tuple[Block, np.ndarray, np.ndarray]:
        """Return a block, its real values less the blank, and which of them may be background."""
        block = source.block(plane, box).one_channel()
        values, usable = _real(block.values, self.period), block.known
        if self.blank:
            values = values - self.blank(plane, box)
        if self.specimen:
            marks = self.specimen.read(source.index(plane, box), boxes.sides(box))
            usable = usable & ~marked(marks, self.specimen.picture)
        return block, values, usable

    def background(self, plane: Plane, source: Source | None = None) -> Background:
        """Return a plane's background in radians. `source` may have the plane at hand."""
        return self._backgrounds.get(plane, partial(self._fit, plane, source or self.source))

    def _fit(self, plane: Plane, source: Source) -> Background:
        places = grids(source.tiling.shape)
        found = [np.full([len(indices) for indices in grid], np.nan) for grid in places]
        for tile in source.tiling.tiles():
            block, values, usable = self.read(source, plane, tile)
            for grid, samples in zip(places, found, strict=True):
                pairs = list(zip(grid, tile, strict=True))
                inside = [(at >= part.start) & (at < part.stop) for at, part in pairs]
                own = np.ix_(*(at[k] - s.start for (at, s), k in zip(pairs, inside, strict=True)))
                unused = np.where(block.known[own], np.inf, np.nan)
                samples[np.ix_(*inside)] = np.where(usable[own], values[own], unused) / self.radian
        finite = found[0][np.isfinite(found[0])]
        if not finite.size and np.isinf(found[0]).any():
            raise InputError("No pixel is left for the background: the specimen covers them all.")
        spread = np.ptp(np.quantile(finite, [0.05, 0.95])) if finite.size else 0
        resolution = RESOLUTION_RAD if self.period else RESOLUTION_RAD * spread / 100 or 1e-12
        if source.image.dtype.kind in "iu":  # Rounding leaves terraces, which are no specimen.
            resolution = max(resolution, 0.3 / self.radian)
        return fit_background(source.tiling.shape, found, self.period > 0, resolution, self.degree)

    def checked_background(self, plane: Plane, source: Source | None = None) -> Background:
        background = self.background(plane, source)
        if background.crowded and not self.specimen:
            where = f"Plane {plane_name(plane)}" if self.source.plane_count > 1 else "The image"
            raise InputError(
                f"{where} shows too little smooth background to tell it from the specimen, which "
                "flattening would erase. Mark all that is not background, and ",
                Advice("specimen"),
                ".",
            )
        return background

    def _values(self, plane: Plane, box: Box) -> np.ndarray:
        source = self.source.holding(plane, box)
        background = self.checked_background(plane, source)
        block, values, _ = self.read(source, plane, box)
        with np.errstate(invalid="ignore", over="ignore"):
            flat = _wrap(values - background.on(_indices(box)) * self.radian, self.period)
            if self.dtype.kind == "c":
                flat = np.where(block.values == 0, 0, abs(block.values) * np.exp(1j * flat))
            flat = flat.astype(self.dtype, copy=False)
        if source.nodata is not None:
            clash = missing(flat, source.nodata, False)
            flat.real[clash] = np.nextafter(flat.real[clash], np.inf)
        raw = source.values(plane, box)
        lacking = missing(np.ma.getdata(raw), source.nodata, source.colour)
        np.copyto(flat, block.values, where=lacking)
        if np.ma.is_masked(raw):
            hidden = np.ma.getmaskarray(raw)
            return np.ma.array(flat, mask=hidden[..., :3].any(axis=-1) if source.colour else hidden)
        return flat

    def __getitem__(self, index: Box) -> np.ndarray:
        """Return a box of one plane, as a `Source` asks for it."""
        plane = tuple(index[axis].start for axis in self.source.batch_axes)
        values = self._values(plane, tuple(index[axis] for axis in self.source.axes))
        return values.reshape(boxes.sides(index))


@dataclass(frozen=True)
class _FramesBlank:
    """The fixed pattern of a movie: the median of some `frames` where they show no specimen.

    Time is at this `place` among the batch axes. Each other batch index has a blank of its own.
    """

    frames: Flattened
    place: int
    _tiles: _Memo = field(default_factory=_Memo, init=False)

    def _empty_parts(self, plane: Plane, box: Box) -> np.ndarray:
        """Return a flattened frame, with NaN for what stands out, down to its thin edges."""
        frames, background = self.frames, self.frames.background(plane)
        _, values, usable = frames.read(frames.source, plane, box)
        flat = np.where(usable, values, np.nan) - background.on(_indices(box)) * frames.radian
        flat = _wrap(flat, frames.period).astype(np.float32)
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
        return self._tiles.spill.keep(np.nan_to_num(middle.mean(axis=0)).view(np.int32))

    def __call__(self, plane: Plane, box: Box) -> np.ndarray:
        first = (*plane[: self.place], 0, *plane[self.place + 1 :])
        # With one frame's background in the blank, only the drift is left to fit in each frame.
        blank = self.frames.background(first).on(_indices(box)) * self.frames.radian
        for number, tile in enumerate(self.frames.source.tiling.tiles()):
            if boxes.size(common := boxes.overlap(box, tile)):
                kept = self._tiles.get((first, number), partial(self._tile, plane, tile))
                pattern = kept().view(np.float32)
                blank[boxes.within(common, box)] += pattern[boxes.within(common, tile)]
        return blank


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


def _given_blank(source: Source, blank: Any, period: float) -> _GivenBlank:
    if np.ma.isMaskedArray(blank):
        blank = np.where(np.ma.getmaskarray(blank), np.nan, np.ma.getdata(blank))
    blank = as_array("blank", blank, "iufc")
    array = AlignedArray.of("blank", blank, source.shape, source.axes, source.colour)
    found = None
    if not array.picture and not (period and blank.dtype.kind == "c"):
        axes = tuple(k for k, axis in enumerate(array.axes) if axis in source.axes)
        with suppress(RangeError):
            found = detect_in_sample(Source.bare(blank, axes, source.nodata))
    if isinstance(found, tuple) and not math.isclose(ranges.period_of(found), period, rel_tol=0.01):
        raise InputError(
            f"The blank wraps as {ranges.describe(found)}, but the image is not read so. "
            "Convert the blank to the image's unit, or if they have the same, ",
            Advice("value_range", found),
            ".",
        )
    return _GivenBlank(source, array, period)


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

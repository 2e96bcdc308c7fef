"""The user's image, mask and weights as planes that can be read a window at a time."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...errors import OptionError
from ...options import Options
from ...solver.movie.tracking import REACH_FRAMES
from ...solver.problem import Box
from ...values.block import Block, as_data_weights, check_weights, marked, masked, missing
from . import boxes
from .alignment import AlignedArray, periodic_axes, spatial_axes
from .array_like import Held, Rolled, as_array, is_dask, read, read_together
from .labelled import aligned
from .memo import Memo
from .outside import CACHED_TILES, Outside
from .tiling import Tiling

Plane = tuple[int, ...]
"""An index along each batch axis. A "plane" is a signal or a volume where `axes` says so."""

MAX_SPACING_RATIO = 1e6
"""Pixel sizes that differ by more are refused, since they are probably in different units."""


def _spatial(options: Options, ndim: int) -> tuple[tuple[int, ...], tuple[float, ...]]:
    """Return the spatial axes in rising order, and their spacing over the smallest."""
    given = spatial_axes(options.axes, ndim)
    spacing = options.spacing or (1.0,) * len(given)
    if len(spacing) != len(given) or max(spacing) > MAX_SPACING_RATIO * min(spacing):
        wanted = f"a comparable size for each of the {len(given)} spatial axes"
        raise OptionError("spacing", wanted, spacing)
    pairs = sorted(zip(given, spacing, strict=True))
    return tuple(a for a, _ in pairs), tuple(size / min(spacing) for _, size in pairs)


def _time_axis(options: Options, ndim: int, axes: tuple[int, ...]) -> int | None:
    if not options.along_time:
        return None
    axis: Any = options.time_axis
    if not -ndim <= axis < ndim or axis % ndim in axes:
        wanted = f"one of the image's {ndim} axes, and none of the spatial ones {axes}"
        raise OptionError("time_axis", wanted, axis)
    return axis % ndim


@dataclass(frozen=True)
class Source:
    """`shape` leaves out the colour axis. `guard` sees each block, and may refuse it.

    `time_axis` is one of the batch axes. `periodic` says of each of `axes` whether its ends meet.
    With `outside_cells` and no mask, the no-data around the specimen is no hole.
    Each hole of a block takes in a `rim` of so many pixels.
    """

    image: Any
    mask: AlignedArray | None
    weights: AlignedArray | None
    nodata: float | None
    colour: bool
    shape: tuple[int, ...]
    axes: tuple[int, ...]
    spacing: tuple[float, ...]
    time_axis: int | None
    periodic: tuple[bool, ...]
    guard: Callable[[Block, Plane], None] | None = None
    outside_cells: Memo | None = None
    rim: int = 0

    @classmethod
    def of(
        cls, image: Any, mask: Any, weights: Any, options: Options, kinds: str = "iufc"
    ) -> "Source":
        colour = options.space is not None
        given, image = image, as_array("image", image, "iuf" if colour else kinds)
        shape = tuple(image.shape)
        if colour:
            if len(shape) < 2 or shape[-1] not in (3, 4):
                raise ValueError(
                    f"A colour image needs 3 or 4 channels on its last axis; got shape {shape}."
                )
            shape = shape[:-1]
        axes, spacing = _spatial(options, len(shape))
        time_axis = _time_axis(options, len(shape), axes)
        periodic = periodic_axes(options.periodic or (), len(shape), axes)
        if mask is not None:
            mask = as_array("mask", aligned("mask", mask, given, len(shape)), "biuf")
            mask = AlignedArray.of("mask", mask, shape, axes, True)
        if weights is not None:
            weights = as_array("weights", aligned("weights", weights, given, len(shape)), "biuf")
            if isinstance(weights, np.ndarray):
                check_weights(weights)
            weights = AlignedArray.of("weights", weights, shape, axes, False)
        layout = colour, shape, axes, spacing, time_axis, periodic
        cells = Memo(CACHED_TILES) if options.keep_outside is None else None
        return cls(image, mask, weights, options.nodata, *layout, outside_cells=cells)

    @classmethod
    def alone(cls, array: Any, **options: Any) -> "Source":
        """Return any numbers as a source without a mask, in which all no-data is hole."""
        return cls.of(array, None, None, Options(keep_outside=False, **options), "biufc")

    def axis_options(self) -> dict[str, Any]:
        """Return the options that name axes, counted from the end so that they suit any stack."""
        ndim = len(self.shape)
        axes = tuple(axis - ndim for axis in self.axes)
        return {
            "axes": axes,
            "time_axis": None if self.time_axis is None else self.time_axis - ndim,
            "periodic": tuple(itertools.compress(axes, self.periodic)) or None,
        }

    @property
    def tiling(self) -> Tiling:
        return Tiling(tuple(self.shape[axis] for axis in self.axes))

    @property
    def batch_axes(self) -> tuple[int, ...]:
        return tuple(axis for axis in range(len(self.shape)) if axis not in self.axes)

    @property
    def batch_shape(self) -> tuple[int, ...]:
        return tuple(self.shape[axis] for axis in self.batch_axes)

    @property
    def plane_count(self) -> int:
        return math.prod(self.batch_shape)

    @property
    def tile_count(self) -> int:
        return self.plane_count * len(self.tiling.tiles())

    def all_tiles(self) -> Iterator[tuple[Plane, Box]]:
        """Yield every tile of every plane."""
        tiles = self.tiling.tiles()
        return ((plane, tile) for plane in np.ndindex(self.batch_shape) for tile in tiles)

    def index(self, plane: Plane, box: Box) -> Box:
        """Return the image's index for a box in a plane."""
        parts = dict(zip(self.axes, box, strict=True))
        parts |= {a: slice(i, i + 1) for a, i in zip(self.batch_axes, plane, strict=True)}
        return tuple(parts[axis] for axis in range(len(self.shape)))

    @property
    def lazy_aligned(self) -> dict[str, AlignedArray]:
        """The mask and the weights that are dask arrays, and may derive from the image."""
        both = {"mask": self.mask, "weights": self.weights}
        return {name: each for name, each in both.items() if each and is_dask(each.array)}

    def holding(self, plane: Plane, box: Box) -> "Source":
        """Return this source with one box at hand, so that it is read only once."""
        return self._holding_all(plane, self.tiling.window(box) if self.lazy_aligned else box)

    def _holding_all(self, plane: Plane, box: Box) -> "Source":
        index, lazy = self.index(plane, box), self.lazy_aligned
        found = read_together(
            (self.image, index + (slice(None),) * self.colour),
            *((each.array, each.own_index(index)) for each in lazy.values()),
        )
        named = zip(["image", *lazy], found, strict=True)
        return self.holding_parts(**{name: [(index, values)] for name, values in named})

    def holding_parts(self, image: boxes.Parts = (), **others: boxes.Parts) -> "Source":
        """Return this source with parts of its arrays at hand, each under the image's index."""
        held = {name: getattr(self, name).holding(parts) for name, parts in others.items()}
        return replace(self, image=Held(self.image, image) if image else self.image, **held)

    def rolled(self, shifts: tuple[int, ...], axes: tuple[int, ...] = ()) -> "Source":
        """Return this source as `np.roll` gives it, unread. By default, along its own `axes`."""
        image, mask, weights = self.image, self.mask, self.weights
        for axis, shift in zip(axes or self.axes, shifts, strict=True):
            if shift:
                image = Rolled(image, axis, shift)
                mask, weights = (each and each.rolled(axis, shift) for each in (mask, weights))
        return replace(self.with_image(image), mask=mask, weights=weights)

    def with_image(self, image: Any, **changes: Any) -> "Source":
        """Return this source with other pixels, whose outside is yet to be found."""
        cells = self.outside_cells and Memo(CACHED_TILES)
        return replace(self, image=image, outside_cells=cells, **changes)

    def frames_around(self, plane: Plane) -> dict[int, Plane]:
        """Return the nearby frames of a movie by their distance from a plane, nearest first."""
        if self.time_axis is None:
            return {}
        at = self.batch_axes.index(self.time_axis)
        steps = sorted(range(-REACH_FRAMES, REACH_FRAMES + 1), key=abs)
        steps = [k for k in steps if 0 <= plane[at] + k < self.batch_shape[at]]
        return {k: (*plane[:at], plane[at] + k, *plane[at + 1 :]) for k in steps}

    def _lacking(self, plane: Plane, box: Box) -> np.ndarray:
        return missing(self.values(plane, box), self.nodata, self.colour)

    def _gaps(self, plane: Plane, box: Box, lacking: np.ndarray) -> np.ndarray:
        """Return the holes among a box's no-data, where no mask says which they are."""
        if (cells := self.outside_cells) is None:
            return lacking
        finder = Outside(self._lacking, self.frames_around, self.tiling, self.periodic, cells)
        outside = finder.within(plane, box, lacking)
        return lacking if outside is None else lacking & ~outside

    def values(self, plane: Plane, box: Box) -> np.ndarray:
        values = read(self.image, self.index(plane, box) + (slice(None),) * self.colour)
        return values.reshape(boxes.sides(box) + values.shape[len(self.shape) :])

    def data_weights(self, plane: Plane, box: Box) -> np.ndarray | None:
        if self.weights is None:
            return None
        return as_data_weights(self.weights.read(self.index(plane, box), boxes.sides(box)))

    def _marks(self, mask: AlignedArray, plane: Plane, box: Box) -> np.ndarray:
        return marked(mask.read(self.index(plane, box), boxes.sides(box)), mask.picture)

    @property
    def mask_decides(self) -> bool:
        """Whether holes can be found without reading the image."""
        is_masked = isinstance(getattr(self.image, "_meta", self.image), np.ma.MaskedArray)
        return self.mask is not None and self.weights is None and not is_masked

    def holes(self, plane: Plane, box: Box) -> np.ndarray:
        if self.mask is not None and self.mask_decides:
            return self._marks(self.mask, plane, box)
        return self._block(plane, box).holes

    def block(self, plane: Plane, box: Box) -> Block:
        """Read a box. With a mask, no-data outside it is neither known nor a hole."""
        block = self._block(plane, box).widened(self.rim)
        if self.guard:
            self.guard(block, plane)
        return block

    def _block(self, plane: Plane, box: Box) -> Block:
        if is_dask(self.image) and self.lazy_aligned:
            return self._holding_all(plane, box)._block(plane, box)
        raw, data_weights = self.values(plane, box), self.data_weights(plane, box)
        values = np.asarray(np.ma.getdata(raw))
        lacking = missing(values, self.nodata, self.colour)
        if self.mask is None:
            holes = self._gaps(plane, box, lacking)
        else:
            holes = self._marks(self.mask, plane, box)
        if np.ma.is_masked(raw):
            hidden = masked(raw, self.colour)
            holes = holes | (hidden & ~lacking if self.mask is None else hidden)
        if data_weights is not None:
            holes = holes | ((data_weights == 0) & ~lacking)
        return Block(values, ~(holes | lacking), holes, data_weights)

"""The mask that a job's options make of the holes: without the outside, with damage, and grown."""

from dataclasses import replace
from functools import cache, partial
from operator import attrgetter
from typing import Any

import numpy as np

from ..options import Options, ValueRange
from ..solver.runtime import Runtime
from ..stacks.source.alignment import AlignedArray
from ..stacks.source.array_like import computed
from ..stacks.source.planes import Source
from ..stacks.tiles.tile_map import WindowMap
from ..values.block import marked
from .blockwise import by_pixel, checked_input
from .by_damage import damage_map, damage_range, in_planes
from .by_shape import enclosed, grow


def _marks(mask: AlignedArray) -> Any:
    marks = partial(marked, picture=mask.picture)
    return by_pixel(marks, checked_input(mask.array), bool, mask.picture)


def _holes(source: Source, runtime: Runtime) -> Any:
    """Return the holes with an axis for each of the image's. One plane's mask stays one."""
    if source.mask is None or not source.mask_decides:
        return WindowMap(source, attrgetter("holes"), bool, "holes").run(runtime)
    holes = _marks(source.mask)
    sides = dict(zip(source.mask.axes, holes.shape, strict=True))
    return holes.reshape([sides.get(axis, 1) for axis in range(len(source.shape))])


def inverted(source: Source) -> Source:
    """Return a source whose mask marks the pixels that this one's spares."""
    mask = source.mask
    return replace(source, mask=mask and AlignedArray(~_marks(mask), mask.axes, False))


def _stored(mask: Any, runtime: Runtime) -> Any:
    """Compute a lazy mask once, into memory, where it is compressed a thousandfold."""
    import zarr

    store = zarr.create_array({}, shape=mask.shape, chunks=mask.chunksize, dtype=bool)
    computed(mask.rechunk(mask.chunksize).store(store, lock=False, compute=False), runtime.report)
    return store


def _with_mask(
    source: Source, options: Options, ends: ValueRange | None, thorough: bool, runtime: Runtime
) -> Source:
    """Return the source with its new mask. Damage is looked for in the range `ends`."""
    unweighted = replace(source, weights=None)
    if ends is not None and not options.keep_outside:
        holes = damage_map(in_planes(unweighted, options), ends, 1, with_holes=True).run(runtime)
    else:
        holes = _holes(unweighted, runtime.span(0, 0))
        if options.keep_outside:
            holes = enclosed(holes, axes=source.axes, periodic=options.periodic)
        if ends is not None:  # Scratches and slipped lines count even where they reach the border.
            holes = holes | damage_map(in_planes(unweighted, options), ends, 1, False).run(runtime)
    if options.grow:
        holes = grow(holes, options.grow, axes=source.axes, periodic=options.periodic)
    if thorough and not isinstance(holes, np.ndarray):
        holes = _stored(holes, runtime)
    return replace(source, mask=AlignedArray(holes, tuple(range(len(source.shape))), False))


def with_derived_mask(
    source: Source, options: Options, unit: str | None, thorough: bool, runtime: Runtime
) -> tuple[Source, Options]:
    """Return the source with the mask that the options ask for, and any range that it took."""

    @cache
    def masked(ends: ValueRange | None) -> Source:
        is_again = masked.cache_info().currsize > 0
        return _with_mask(source, options, ends, thorough, runtime.span(is_again, 1))

    if not options.find_damage:
        return masked(None), options
    ends = damage_range(in_planes(source, options), options, unit, partial(masked, "linear"))
    return masked(ends), options if ends == "linear" else replace(options, value_range=ends)

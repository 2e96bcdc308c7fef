"""The one way to compute a result tile by tile: at once on threads, or lazily through dask."""

import itertools
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...solver.problem import Box
from ...solver.runtime import ParallelProgress, Runtime
from ...solver.threads import thread_map
from ...values.block import Block
from ..source import boxes
from ..source.planes import Plane, Source
from . import graph


def map_tiles(
    tiled: graph.Tiled,
    choices: Hashable,
    runtime: Runtime,
    dtype: type | None = None,
    *,
    lazily: bool = False,
    shared_halo: int | None = None,
    shared_frames: int = 0,
) -> Any:
    """Return NumPy for an image in memory, unless `lazily`, and otherwise a dask array.

    The other arguments are as for `graph.lazy`.
    """
    source = tiled.source
    if lazily or not getattr(source.image, "in_memory", isinstance(source.image, np.ndarray)):
        return graph.lazy(tiled, runtime.backend, choices, dtype, shared_halo, shared_frames)
    result = np.empty(source.shape, dtype) if dtype else np.empty_like(source.image, subok=False)
    return _filled(result, boxes.whole(source.shape), tiled, list(source.all_tiles()), runtime)


def region(tiled: graph.Tiled, index: Box, runtime: Runtime) -> np.ndarray:
    """Return `result[index]` for slices of step 1, solving no more than that needs."""
    source = tiled.source
    index = tuple(slice(*s.indices(n)[:2]) for s, n in zip(index, source.shape, strict=True))
    result = np.empty((*boxes.sides(index), *source.image.shape[len(index) :]), source.image.dtype)
    planes = itertools.product(*(range(index[a].start, index[a].stop) for a in source.batch_axes))
    places = [(plane, tuple(index[a] for a in source.axes)) for plane in planes if result.size]
    return _filled(result, index, tiled, places, runtime)


def _filled(
    result: np.ndarray,
    index: Box,
    tiled: graph.Tiled,
    places: list[tuple[Plane, Box]],
    runtime: Runtime,
) -> np.ndarray:
    """Compute these places into an array, which stands for a region of the whole result."""
    source, progress = tiled.source, ParallelProgress(runtime, [boxes.size(b) for _, b in places])

    def compute(k: int) -> None:
        values = np.expand_dims(tiled.values(*places[k], progress[k]), source.batch_axes)
        result[boxes.within(source.index(*places[k]), index)] = values
        progress[k].report(1)

    thread_map(compute, range(len(places)))
    return result


@dataclass
class WindowMap:
    """A value for each pixel, which `function` computes from a tile with its halo.

    `name` says all that the function depends on. Without a `halo` in pixels, the window is
    that of a repair.
    """

    source: Source
    function: Callable[[Block], np.ndarray]
    dtype: type
    name: Hashable
    halo: int | None = None

    def values(self, plane: Plane, box: Box, runtime: Runtime) -> np.ndarray:
        tiling = self.source.tiling
        window = (
            tiling.window(box) if self.halo is None else boxes.grow(box, self.halo, tiling.shape)
        )
        block = self.source.block(plane, window)
        return self.function(block)[boxes.within(box, window)].astype(self.dtype, copy=False)

    def run(self, runtime: Runtime) -> Any:
        return map_tiles(self, self.name, runtime, self.dtype, shared_halo=self.halo)

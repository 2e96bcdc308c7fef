"""The one way to compute a result tile by tile: at once on threads, or lazily through dask."""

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
    tiles = list(source.all_tiles())
    result = np.empty(source.shape, dtype) if dtype else np.empty_like(source.image, subok=False)
    progress = ParallelProgress(runtime, [boxes.size(tile) for _, tile in tiles])

    def compute(index: int) -> None:
        values = tiled.values(*tiles[index], progress[index])
        result[source.index(*tiles[index])] = np.expand_dims(values, source.batch_axes)
        progress[index].report(1)

    thread_map(compute, range(len(tiles)))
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

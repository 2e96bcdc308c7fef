"""The one way to compute a result tile by tile: at once on threads, or lazily through dask."""

import copy
import itertools
import uuid
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from ...solver.problem import Box
from ...solver.runtime import Runtime
from ...values.block import Block
from ..source import boxes
from ..source.alignment import AlignedArray
from ..source.array_like import is_dask
from ..source.planes import Plane, Source


class Tiled(Protocol):
    """Computes a box of a result."""

    source: Source

    def values(self, plane: Plane, box: Box, runtime: Runtime) -> np.ndarray: ...


Place = tuple[int, ...]
"""The position of a chunk along each of the image's axes."""

Tile = tuple[Plane, Box]


def map_tiles(
    tiled: Tiled,
    choices: Hashable,
    runtime: Runtime,
    dtype: type | None = None,
    *,
    lazily: bool = False,
    shared_halo: int | None = None,
    shared_frames: int = 0,
) -> Any:
    """Return NumPy for an image in memory, unless `lazily`, and otherwise a dask array.

    That is named after its input and these `choices`.
    With a `dtype`, it has one such value for each pixel, and no colour axis.
    Whole planes of dask arrays are dependencies, so that nothing upstream runs twice. So are
    the `shared_frames` before and after a plane of a movie.
    Tiles read their own windows, since sharing input chunks makes dask hold rows of them.
    A mask is small to hold and may be dear to compute: with a `shared_halo`, the image's tiles
    within so many pixels are dependencies too.
    """
    source = tiled.source
    if lazily or not getattr(source.image, "in_memory", isinstance(source.image, np.ndarray)):
        return _lazy(tiled, runtime.backend, choices, dtype, shared_halo, shared_frames)
    result = np.empty(source.shape, dtype) if dtype else np.empty_like(source.image, subok=False)
    return _filled(result, boxes.whole(source.shape), tiled, list(source.all_tiles()), runtime)


def region(tiled: Tiled, index: Box, runtime: Runtime) -> np.ndarray:
    """Return `result[index]` for slices of step 1, solving no more than that needs."""
    source = tiled.source
    index = tuple(slice(*s.indices(n)[:2]) for s, n in zip(index, source.shape, strict=True))
    result = np.empty((*boxes.sides(index), *source.image.shape[len(index) :]), source.image.dtype)
    planes = itertools.product(*(range(index[a].start, index[a].stop) for a in source.batch_axes))
    places = [(plane, tuple(index[a] for a in source.axes)) for plane in planes if result.size]
    return _filled(result, index, tiled, places, runtime)


def _filled(
    result: np.ndarray, index: Box, tiled: Tiled, places: list[Tile], runtime: Runtime
) -> np.ndarray:
    """Compute these places into an array, which stands for a region of the whole result."""
    source = tiled.source

    def compute(place: Tile, part: Runtime) -> None:
        values = np.expand_dims(tiled.values(*place, part), source.batch_axes)
        result[boxes.within(source.index(*place), index)] = values

    runtime.map(compute, places, [boxes.size(box) for _, box in places])
    return result


def _plane_and_tile(source: Source, place: Place) -> Tile:
    tile = tuple(source.tiling.cuts(i)[place[axis]] for i, axis in enumerate(source.axes))
    return tuple(place[axis] for axis in source.batch_axes), tile


def _task(
    solver: Tiled,
    backend: str,
    place: Place,
    near: list[Place],
    names: tuple[str, ...],
    *chunks: np.ndarray,
) -> np.ndarray:
    """`chunks` are those at the places `near`, of each of the source's arrays in `names`."""
    source = solver.source
    indices = [source.index(*_plane_and_tile(source, each)) for each in near]
    parts = {
        name: list(zip(indices, chunks[k * len(near) :], strict=False))
        for k, name in enumerate(names)
    }
    if parts:
        solver = copy.copy(solver)
        solver.source = source.holding_parts(**parts)
    values = solver.values(*_plane_and_tile(source, place), Runtime(backend))
    return np.expand_dims(values, source.batch_axes)


def _near(source: Source, place: Place, halo: int, frames: int) -> list[Place]:
    """Return the places of the chunks that lie within a halo, and so many frames, of one."""
    ranges = []
    for axis, (k, count) in enumerate(zip(place, source.shape, strict=False)):
        steps = frames * (axis == source.time_axis)
        if axis in source.axes:
            steps = -(-halo // source.tiling.sizes.tile)
            count = len(source.tiling.cuts(source.axes.index(axis)))
        ranges.append(range(max(k - steps, 0), min(k + steps + 1, count)))
    return list(itertools.product(*ranges))


def _chunks(source: Source) -> tuple[tuple[int, ...], ...]:
    """Return a result's chunks: a plane, or a tile of a large one."""
    chunks = [(1,) * side for side in source.shape]
    chunks += [(colours,) for colours in source.image.shape[len(source.shape) :]]
    for i, axis in enumerate(source.axes):
        chunks[axis] = boxes.sides(tuple(source.tiling.cuts(i)))
    return tuple(chunks)


def _shared_inputs(source: Source, with_tiles: bool) -> dict[str, AlignedArray]:
    """Return the source's dask arrays whose chunks the tasks share, cut as the result is."""
    chunks, found = _chunks(source), {}
    if is_dask(source.image) and (with_tiles or not source.tiling.tiled):
        every_axis = tuple(range(len(source.shape)))
        found["image"] = AlignedArray(source.image.rechunk(chunks), every_axis, source.colour)
    for name, each in {} if source.tiling.tiled else source.lazy_aligned.items():
        sides = [-1 if axis in source.axes else 1 for axis in each.axes]
        found[name] = replace(each, array=each.array.rechunk((*sides, *[-1] * each.picture)))
    return found


def _key(shared: AlignedArray, place: Place) -> tuple[Any, ...]:
    counts = zip(shared.axes, shared.array.numblocks, strict=False)
    own = [min(place[axis], count - 1) for axis, count in counts]
    return (shared.array.name, *own, *[0] * shared.picture)


def _content(array: Any) -> Any:
    """Return what stands for an array's values in a name.

    A store can be rewritten, and napari would show chunks that it has cached under the old name.
    """
    if is_dask(array):
        return array.name
    if not isinstance(array, np.ndarray):
        return uuid.uuid4().hex
    unrepeated = array[tuple(slice(None if stride else 1) for stride in array.strides)]
    return array.shape, np.asarray(unrepeated), np.ma.getmask(unrepeated)


def _lazy(
    solver: Tiled, backend: str, choices: Hashable, dtype: Any, halo: int | None, frames: int
) -> Any:
    import dask.array as da
    from dask.base import tokenize
    from dask.highlevelgraph import HighLevelGraph
    from dask.task_spec import DataNode, Task, TaskRef

    source, image = solver.source, solver.source.image
    shared = _shared_inputs(source, halo is not None)
    contents = [each and _content(each.array) for each in (source.mask, source.weights)]
    token = tokenize(_content(image), contents, repr(choices), source.axes, source.nodata, backend)
    name = f"cyclic-inpaint-{token}"
    chunks = _chunks(source)[: len(source.shape) if dtype else None]
    layer: dict[Any, Any] = {f"job-{name}": DataNode(f"job-{name}", solver)}
    for place in itertools.product(*(range(len(cuts)) for cuts in chunks)):
        near = _near(source, place, halo or 0, frames) if shared else []
        inputs = [TaskRef(_key(each, at)) for each in shared.values() for at in near]
        key, job = (name, *place), TaskRef(f"job-{name}")
        layer[key] = Task(key, _task, job, backend, place, near, tuple(shared), *inputs)
    dependencies = [each.array for each in shared.values()]
    graph = HighLevelGraph.from_collections(name, layer, dependencies=dependencies)
    return da.Array(graph, name, chunks, meta=np.empty((0,) * len(chunks), dtype or image.dtype))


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

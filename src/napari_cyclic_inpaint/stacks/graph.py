"""A tile solver's whole result as a dask graph."""

import itertools
import uuid
from collections.abc import Hashable
from typing import Any

import numpy as np

from ..solver.runtime import Runtime
from . import boxes
from .alignment import AlignedArray
from .array_like import is_dask
from .source import Source
from .tile_solver import TileSolver


def _task(
    solver: TileSolver, backend: str, place: tuple[int, ...], image: Any, *aligned: np.ndarray
) -> np.ndarray:
    source = solver.source
    plane = tuple(place[axis] for axis in source.batch_axes)
    tile = tuple(source.tiling.cuts(i)[place[axis]] for i, axis in enumerate(source.axes))
    if aligned:
        held = source.holding_aligned(source.index(plane, tile), aligned)
        solver = TileSolver(held, solver.block_solver, solver.notices)
    return np.expand_dims(solver.values(plane, tile, Runtime(backend), image), source.batch_axes)


def chunks_of(source: Source) -> tuple[tuple[int, ...], ...]:
    """Return a result's chunks: a plane, or a tile of a large one."""
    chunks = [(1,) * side for side in source.shape]
    chunks += [(colours,) for colours in source.image.shape[len(source.shape) :]]
    for i, axis in enumerate(source.axes):
        chunks[axis] = boxes.sides(tuple(source.tiling.cuts(i)))
    return tuple(chunks)


def _in_planes(aligned: AlignedArray, source: Source) -> Any:
    sides = [-1 if axis in source.axes else 1 for axis in aligned.axes]
    return aligned.array.rechunk((*sides, *[-1] * aligned.picture))


def _key_in(planes: Any, aligned: AlignedArray, place: tuple[int, ...]) -> tuple[Any, ...]:
    own = [
        min(place[a], count - 1) for a, count in zip(aligned.axes, planes.numblocks, strict=False)
    ]
    return (planes.name, *own, *[0] * aligned.picture)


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


def lazy(solver: TileSolver, backend: str, choices: Hashable) -> Any:
    """Return the result as a dask array, which is named after its input and these `choices`.

    Tiles read their own windows: sharing input chunks would make dask hold rows of them.
    Whole planes of dask arrays are dependencies, so that nothing upstream runs twice.
    """
    import dask.array as da
    from dask.base import tokenize
    from dask.highlevelgraph import HighLevelGraph
    from dask.task_spec import DataNode, Task, TaskRef

    source, image = solver.source, solver.source.image
    chunks, whole = chunks_of(source), not source.tiling.tiled
    images = [image.rechunk(chunks)] if whole and is_dask(image) else []
    aligned = [(_in_planes(each, source), each) for each in source.lazy_aligned.values() if whole]
    contents = [each and _content(each.array) for each in (source.mask, source.weights)]
    name = f"cyclic-inpaint-{tokenize(_content(image), contents, repr(choices), backend)}"
    layer: dict[Any, Any] = {f"job-{name}": DataNode(f"job-{name}", solver)}
    for place in itertools.product(*(range(len(cuts)) for cuts in chunks)):
        given = TaskRef((images[0].name, *place)) if images else None
        others = [TaskRef(_key_in(planes, each, place)) for planes, each in aligned]
        key = (name, *place)
        layer[key] = Task(key, _task, TaskRef(f"job-{name}"), backend, place, given, *others)
    dependencies = [*images, *(planes for planes, _ in aligned)]
    graph = HighLevelGraph.from_collections(name, layer, dependencies=dependencies)
    return da.Array(graph, name, chunks, meta=np.empty((0,) * len(chunks), image.dtype))

"""A worker's whole result as a dask graph."""

import itertools
import uuid
from typing import Any

import numpy as np

from ..solver.runtime import Runtime
from . import boxes
from .array_like import is_dask
from .tile_solver import TileSolver


def _task(
    tile_solver: TileSolver, backend: str, block_id: tuple[int, ...], given: Any = None
) -> np.ndarray:
    source = tile_solver.source
    plane = tuple(block_id[axis] for axis in source.batch_axes)
    tile = tuple(source.tiling.cuts(i)[block_id[axis]] for i, axis in enumerate(source.axes))
    values = tile_solver.values(plane, tile, Runtime(backend), given)
    return np.expand_dims(values, source.batch_axes)


def lazy(tile_solver: TileSolver, backend: str) -> Any:
    """Return the result as a dask array with a plane, or a tile of a large one, in each chunk.

    Tiles read their own windows: sharing input chunks would make dask hold rows of them.
    Whole planes of a dask array are dependencies, so that nothing upstream runs twice.
    """
    import dask.array as da
    from dask.highlevelgraph import HighLevelGraph
    from dask.task_spec import DataNode, Task, TaskRef

    source, image = tile_solver.source, tile_solver.source.image
    chunks = [(1,) * side for side in source.shape]
    chunks += [(colours,) for colours in image.shape[len(source.shape) :]]
    for i, axis in enumerate(source.axes):
        chunks[axis] = boxes.sides(tuple(source.tiling.cuts(i)))
    planes = [image.rechunk(tuple(chunks))] if is_dask(image) and not source.tiling.tiled else []
    name = f"cyclic-inpaint-{uuid.uuid4().hex}"
    layer: dict[Any, Any] = {f"job-{name}": DataNode(f"job-{name}", tile_solver)}
    for place in itertools.product(*(range(len(cuts)) for cuts in chunks)):
        given = [TaskRef((array.name, *place)) for array in planes]
        key = (name, *place)
        layer[key] = Task(key, _task, TaskRef(f"job-{name}"), backend, place, *given)
    graph = HighLevelGraph.from_collections(name, layer, dependencies=planes)
    return da.Array(graph, name, tuple(chunks), meta=np.empty((0,) * len(chunks), image.dtype))

"""Runs a worker over a whole source: at once into NumPy, or as a dask graph."""

import itertools
import math
import uuid
from typing import Any

import numpy as np

from ..solver.problem import Box
from ..solver.runtime import Runtime, Shares, side_by_side
from . import boxes
from .arrays import is_dask
from .deep import LARGEST_HOLE, DeepHoles
from .source import Plane, Source
from .worker import NOTHING_KNOWN, Worker


def _spatial_view(array: np.ndarray, source: Source, plane: Plane, box: Box) -> np.ndarray:
    return array[source.index(plane, box)].squeeze(source.batch_axes)


def check_holes(source: Source, runtime: Runtime) -> int:
    """Count the holes' pixels, refusing a hole past the limit and a source that is all hole."""
    deep, count = DeepHoles(source), 0
    total = source.plane_count * len(source.tiling.tiles())
    for done, (plane, tile) in enumerate(source.pieces(), 1):
        holes = source.holes(plane, tile)
        if (found := int(np.count_nonzero(holes))) and source.tiling.tiled:
            deep.meeting(plane, tile, holes)
        count += found
        runtime.report(done / total)
    if count == math.prod(source.shape):
        raise ValueError(NOTHING_KNOWN)
    return count


def refuse_early(source: Source) -> None:
    """Refuse, as far as arrays in memory tell, what would otherwise fail half-way."""
    in_memory = isinstance(source.image, np.ndarray)
    if in_memory:
        # A small corner nearly always settles it.
        corner = boxes.whole(tuple(min(side, 32) for side in source.tiling.shape))
        places = itertools.chain([((0,) * len(source.batch_axes), corner)], source.pieces())
        if not any(source.block(*place).known.any() for place in places):
            raise ValueError(NOTHING_KNOWN)
    mask = source.mask.array if source.mask is not None and source.mask_decides else None
    if isinstance(mask, np.ndarray) and not in_memory and mask.flat[0] and mask.all():
        raise ValueError(NOTHING_KNOWN)
    at_hand = isinstance(mask, np.ndarray) if source.mask_decides else in_memory
    if at_hand and math.prod(source.tiling.shape) > LARGEST_HOLE:
        check_holes(source, Runtime())


def eager(worker: Worker, runtime: Runtime) -> np.ndarray:
    source = worker.source
    pieces = list(source.pieces())
    result = np.array(np.ma.getdata(source.image))
    shares = Shares(runtime, [boxes.size(tile) for _, tile in pieces])

    def repair(index: int) -> None:
        plane, tile = pieces[index]
        if change := worker.repair(plane, tile, shares[index]):
            _spatial_view(result, source, plane, change[0])[...] = change[1]
        shares[index].report(1)

    side_by_side(repair, range(len(pieces)))
    return result


def region(worker: Worker, index: Box, runtime: Runtime) -> np.ndarray:
    """Return `result[index]` for slices of step 1, solving no more than that needs."""
    source = worker.source
    index = tuple(slice(*s.indices(n)[:2]) for s, n in zip(index, source.shape, strict=True))
    box = tuple(index[axis] for axis in source.axes)
    colour = tuple(source.image.shape[len(index) :])
    result = np.empty(boxes.sides(index) + colour, source.image.dtype)
    starts = [index[axis].start for axis in source.batch_axes]
    planes = list(np.ndindex(*(result.shape[axis] for axis in source.batch_axes)))
    for done, local in enumerate(planes if result.size else []):
        plane = tuple(i + start for i, start in zip(local, starts, strict=True))
        stage = runtime.stage(done / len(planes), (done + 1) / len(planes))
        values = worker.values(plane, box, stage)
        _spatial_view(result, source, local, boxes.within(box, box))[...] = values
    return result


def _task(worker: Worker, backend: str, block_id: tuple[int, ...], given: Any = None) -> np.ndarray:
    source = worker.source
    plane = tuple(block_id[axis] for axis in source.batch_axes)
    tile = tuple(source.tiling.cuts(i)[block_id[axis]] for i, axis in enumerate(source.axes))
    values = worker.values(plane, tile, Runtime(backend), given)
    return np.expand_dims(values, source.batch_axes)


def lazy(worker: Worker, backend: str) -> Any:
    """Return the result as a dask array with a plane, or a tile of a large one, in each chunk.

    Tiles read their own windows: sharing input chunks would make dask hold rows of them.
    Whole planes of a dask array are dependencies, so that nothing upstream runs twice.
    """
    import dask.array as da
    from dask.highlevelgraph import HighLevelGraph
    from dask.task_spec import DataNode, Task, TaskRef

    source, image = worker.source, worker.source.image
    chunks = [(1,) * side for side in source.shape] + [
        (n,) for n in image.shape[len(source.shape) :]
    ]
    for i, axis in enumerate(source.axes):
        chunks[axis] = boxes.sides(tuple(source.tiling.cuts(i)))
    planes = [image.rechunk(tuple(chunks))] if is_dask(image) and not source.tiling.tiled else []
    name = f"cyclic-inpaint-{uuid.uuid4().hex}"
    layer: dict[Any, Any] = {f"job-{name}": DataNode(f"job-{name}", worker)}
    for place in itertools.product(*(range(len(cuts)) for cuts in chunks)):
        given = [TaskRef((array.name, *place)) for array in planes]
        key = (name, *place)
        layer[key] = Task(key, _task, TaskRef(f"job-{name}"), backend, place, *given)
    graph = HighLevelGraph.from_collections(name, layer, dependencies=planes)
    return da.Array(graph, name, tuple(chunks), meta=np.empty((0,) * len(chunks), image.dtype))

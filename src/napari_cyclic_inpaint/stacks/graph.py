"""A whole result as a dask graph."""

import copy
import itertools
import uuid
from collections.abc import Hashable
from typing import Any, Protocol

import numpy as np

from ..solver.problem import Box
from ..solver.runtime import Runtime
from . import boxes
from .alignment import AlignedArray
from .array_like import is_dask
from .source import Plane, Source


class Tiled(Protocol):
    """Computes a box of a result. `given` is that box of the image, where it is at hand."""

    source: Source

    def values(
        self, plane: Plane, box: Box, runtime: Runtime, given: np.ndarray | None = None
    ) -> np.ndarray: ...


def _task(
    solver: Tiled, backend: str, place: tuple[int, ...], image: Any, *aligned: np.ndarray
) -> np.ndarray:
    source = solver.source
    plane = tuple(place[axis] for axis in source.batch_axes)
    tile = tuple(source.tiling.cuts(i)[place[axis]] for i, axis in enumerate(source.axes))
    if aligned:
        solver = copy.copy(solver)
        solver.source = source.holding_aligned(source.index(plane, tile), aligned)
    return np.expand_dims(solver.values(plane, tile, Runtime(backend), image), source.batch_axes)


def _chunks(source: Source) -> tuple[tuple[int, ...], ...]:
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


def lazy(solver: Tiled, backend: str, choices: Hashable, dtype: type | None = None) -> Any:
    """Return the result as a dask array, which is named after its input and these `choices`.

    With a `dtype`, it has one such value for each pixel, and no colour axis.
    Tiles read their own windows: sharing input chunks would make dask hold rows of them.
    Whole planes of dask arrays are dependencies, so that nothing upstream runs twice.
    """
    import dask.array as da
    from dask.base import tokenize
    from dask.highlevelgraph import HighLevelGraph
    from dask.task_spec import DataNode, Task, TaskRef

    source, image = solver.source, solver.source.image
    chunks, whole = _chunks(source), not source.tiling.tiled
    images = [image.rechunk(chunks)] if whole and is_dask(image) else []
    aligned = [(_in_planes(each, source), each) for each in source.lazy_aligned.values() if whole]
    contents = [each and _content(each.array) for each in (source.mask, source.weights)]
    token = tokenize(_content(image), contents, repr(choices), source.axes, source.nodata, backend)
    name = f"cyclic-inpaint-{token}"
    chunks = chunks[: len(source.shape)] if dtype else chunks
    colour = (0,) * (len(image.shape) - len(chunks))
    layer: dict[Any, Any] = {f"job-{name}": DataNode(f"job-{name}", solver)}
    for place in itertools.product(*(range(len(cuts)) for cuts in chunks)):
        given = TaskRef((images[0].name, *place, *colour)) if images else None
        others = [TaskRef(_key_in(planes, each, place)) for planes, each in aligned]
        key = (name, *place)
        layer[key] = Task(key, _task, TaskRef(f"job-{name}"), backend, place, given, *others)
    dependencies = [*images, *(planes for planes, _ in aligned)]
    graph = HighLevelGraph.from_collections(name, layer, dependencies=dependencies)
    return da.Array(graph, name, chunks, meta=np.empty((0,) * len(chunks), dtype or image.dtype))

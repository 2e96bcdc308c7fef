"""Reading any array: NumPy, dask, Zarr, xarray or TensorStore."""

import itertools
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from ...solver.problem import Box
from . import boxes


class _Foreign:
    """An array with a dtype class of its own, such as a TensorStore."""

    def __init__(self, array: Any) -> None:
        self._array, self.shape, self.dtype = array, tuple(array.shape), array.dtype.numpy_dtype
        self.ndim = len(self.shape)

    def __getitem__(self, index: Box) -> np.ndarray:
        return np.asarray(self._array[index])


def _is_foreign(array: Any) -> bool:
    return hasattr(getattr(array, "dtype", None), "numpy_dtype") and not hasattr(array, "index")


def as_array(name: str, array: Any, kinds: str) -> Any:
    """Return something sliceable with one of these dtype kinds, without reading it."""
    if hasattr(array, "dims") and hasattr(array, "data"):  # xarray
        array = array.data
    if hasattr(array, "data_to_world"):
        raise ValueError(
            f"{name} is a napari layer. Pass its data, or use napari_cyclic_inpaint.layers."
        )
    if _is_foreign(array):
        array = _Foreign(array)
    if isinstance(array, np.matrix) or not isinstance(getattr(array, "dtype", None), np.dtype):
        array = np.asarray(array)
    if array.dtype.kind not in kinds:
        wanted = "numbers" if "c" in kinds else "real numbers"
        raise ValueError(f"{name} must be an array of {wanted}; got dtype {array.dtype}.")
    if not array.shape or not all(side > 0 for side in array.shape):
        raise ValueError(
            f"{name} must have at least one axis and a known, nonzero size; "
            f"got shape {array.shape}."
        )
    return array


def is_dask(array: Any) -> bool:
    return hasattr(array, "__dask_graph__")


def read_together(*parts: tuple[Any, Box]) -> list[np.ndarray]:
    """Return a part of each array, computing once what they share. Never write to them."""
    sliced = [array[index] for array, index in parts]
    if lazy := [part for part in sliced if is_dask(part)]:
        import dask
        from dask.local import get_sync

        # This may be inside a task: use this thread, and leave the outer graph's callbacks alone.
        how: dict[str, Any] = {"scheduler": get_sync, "callbacks": []}
        if "distributed" in sys.modules and sys.modules["distributed"].futures_of(lazy):
            how = {}
        computed = iter(dask.compute(*lazy, **how))
        sliced = [next(computed) if is_dask(part) else part for part in sliced]
    return [np.asanyarray(part) for part in sliced]


def read(array: Any, index: Box) -> np.ndarray:
    """Return part of an array. It may be a view, so never write to it."""
    return read_together((array, index))[0]


class Held:
    """An array of which some parts are in memory."""

    def __init__(self, array: Any, parts: boxes.Parts) -> None:
        self._array, self._parts = array, parts
        self._meta, self.dtype, self.shape = parts[0][1], array.dtype, array.shape

    def __getitem__(self, index: Box) -> Any:
        asked = index[: len(self._parts[0][0])]
        sizes = [boxes.size(boxes.overlap(asked, box)) for box, _ in self._parts]
        found = list(itertools.compress(self._parts, sizes))
        if not found or sum(sizes) < boxes.size(asked):
            return self._array[index]
        box, values = found[0]
        return values[boxes.within(asked, box)] if len(found) == 1 else boxes.joined(asked, found)


class Rolled:
    """An array as `np.roll` would give it along one axis, which is read only when it is sliced."""

    def __init__(self, array: Any, axis: int, shift: int) -> None:
        self._array, self._axis, self._shift = array, axis, shift
        self._meta = getattr(array, "_meta", array)
        self.dtype, self.shape = array.dtype, array.shape

    def __getitem__(self, index: Box) -> np.ndarray:
        axis, length = self._axis, self.shape[self._axis]
        start = (index[axis].start - self._shift) % length
        stop = start + index[axis].stop - index[axis].start
        ranges = [slice(start, min(stop, length))] + [slice(0, stop - length)] * (stop > length)
        parts = [read(self._array, (*index[:axis], each, *index[axis + 1 :])) for each in ranges]
        join: Any = np.ma.concatenate if any(map(np.ma.isMaskedArray, parts)) else np.concatenate
        return join(parts, axis)


def lazily(data: Any) -> Any:
    """Return any sliceable array as a dask array, without reading it."""
    import dask.array as da

    if _is_foreign(data):
        data = _Foreign(data)
    return da.asarray(data, chunks=getattr(data, "chunks", None) or "auto", name=False)


def computed(collection: Any, progress: Callable[[float], object]) -> Any:
    """Compute a dask collection on threads, reporting progress after each task."""

    def report(key: Any, result: Any, graph: Any, state: dict, worker: Any) -> None:
        done = len(state["finished"])
        progress(done / (done + sum(len(state[k]) for k in ("ready", "waiting", "running"))))

    # Entering a dask Callback would attach it to other dask work too, such as napari's.
    return collection.compute(scheduler="threads", callbacks=[(None, None, None, report, None)])

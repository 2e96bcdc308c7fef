"""Computing a dask array block by block into a file, in memory that does not grow with it."""

import math
import queue
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
from dask.array.core import normalize_chunks, slices_from_chunks
from dask.core import flatten
from dask.optimization import cull

from .windows import RawArray

Progress = Callable[[float], object]


def as_dask(data: Any, chunks: Any = None) -> da.Array:
    """Wrap any sliceable array without reading it, by default in blocks of a few megabytes."""
    if isinstance(data, da.Array):
        return data
    chunks = chunks or block_shape(data.shape, 2**22)
    meta = np.empty((0,) * len(data.shape), data.dtype)
    return da.from_array(data, chunks, name=False, fancy=False, asarray=True, meta=meta)


def blocks_of(data: Any) -> Iterator[np.ndarray]:
    """Yield all of an array, a few megabytes at a time."""
    return (np.asarray(data[index]) for index in block_slices(data.shape))


def block_slices(shape: tuple[int, ...]) -> list[tuple[slice, ...]]:
    """Return the indices that cut an array into blocks of a few megabytes."""
    return list(slices_from_chunks(normalize_chunks(block_shape(shape, 2**22), shape)))


def block_shape(shape: tuple[int, ...], most: int) -> tuple[int, ...]:
    """Halve the longest side until the block has at most `most` values."""
    sides = list(shape)
    while math.prod(sides) > most:
        longest = sides.index(max(sides))
        sides[longest] = -(-sides[longest] // 2)
    return tuple(sides)


@dataclass(frozen=True)
class Stream:
    """Where the blocks are computed, and who hears of the progress.

    Blocks are always written by this process, one at a time. So they need not line up with a
    store's chunks, and a worker that is lost cannot leave half a write behind.
    """

    progress: Progress | None = None
    client: Any = None

    def into(self, target: Any, array: da.Array) -> None:
        """Set `target[index] = block` for each block of the array, in any order."""
        writer: Any = _Writer(target, array.size, self.progress)
        try:
            if self.client is None:
                da.store(array, writer, lock=False, scheduler="threads")
            else:
                self._from_cluster(writer, array)
        finally:
            writer.close()

    def into_file(self, path: Path, array: da.Array) -> RawArray:
        """Compute an array into a new file of nothing but its values, and return that."""
        self.into(raw := RawArray(path, 0, array.shape, array.dtype).reserve(), array)
        return raw

    def _from_cluster(self, writer: "_Writer", array: da.Array) -> None:
        """Submit a few blocks for each thread at a time, so that results cannot pile up."""
        graph = dict(array.__dask_graph__())
        keys = list(flatten(array.__dask_keys__()))
        places = dict(zip(keys, slices_from_chunks(array.chunks), strict=True))
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        submitted = written = batch = 0
        while written < len(keys):
            if submitted < len(keys) and submitted - written <= batch:
                batch = 2 * max(sum(self.client.nthreads().values()), 1)  # Workers come and go.
                chosen = keys[submitted : submitted + batch]
                for future in self.client.get(cull(graph, chosen)[0], chosen, sync=False):
                    future.add_done_callback(finished.put)
                submitted += len(chosen)
                continue
            try:
                future = finished.get(timeout=1)
            except queue.Empty:
                writer.report()  # So that waiting for workers can be cancelled.
                continue
            writer[places[future.key]] = future.result()
            future.release()
            written += 1


class Extremes:
    """Passes blocks on, and notes the least and the greatest value in each channel."""

    def __init__(self, target: Any, nodata: float | None, channel_axis: int | None = None) -> None:
        self._target, self._nodata, self._axis = target, nodata, channel_axis
        self._found: dict[int, tuple[float, float]] = {}

    def of(self, channel: int) -> tuple[float, float]:
        """Return the extremes so far, or (0, 0) for a channel without real values."""
        return self._found.get(channel, (0, 0))

    def __setitem__(self, index: tuple[slice, ...], block: np.ndarray) -> None:
        self._target[index] = block
        if block.dtype.kind in "cV":
            return
        channels = block[None] if self._axis is None else np.moveaxis(block, self._axis, 0)
        for k, values in enumerate(channels, 0 if self._axis is None else index[self._axis].start):
            is_known = np.isfinite(values)
            if self._nodata is not None:
                is_known &= values != self._nodata
            if (known := values if is_known.all() else values[is_known]).size:
                ends = (float(known.min()), float(known.max()), *self._found.get(k, ()))
                self._found[k] = min(ends), max(ends)


class _Writer:
    """Lets one thread write at a time, and none once the work has failed or was cancelled."""

    def __init__(self, target: Any, size: int, progress: Progress | None) -> None:
        self._target, self._size, self._progress = target, size, progress
        self._lock, self._written = threading.Lock(), 0

    def __dask_tokenize__(self) -> int:
        return id(self)  # Or dask would pickle the target to name it.

    def __setitem__(self, index: tuple[slice, ...], block: np.ndarray) -> None:
        with self._lock:
            if self._target is not None:
                self._target[index] = block
                self._written += block.size
                self.report()

    def report(self) -> None:
        if self._progress:
            self._progress(self._written / self._size)

    def close(self) -> None:
        with self._lock:
            self._target = None

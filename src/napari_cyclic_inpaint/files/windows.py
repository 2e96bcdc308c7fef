"""Arrays that stay on disk and read only the window that is asked for. All can be pickled."""

import errno
import itertools
import math
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .limits import cut_short

Window = tuple[range, ...]


def as_slice(span: range) -> slice:
    """Return the slice that selects a rising range."""
    return slice(span.start, span.stop, span.step)


def part_of(array: Any, window: Window) -> np.ndarray:
    """Read a window of an array whose axes of length 1 stand for any position."""
    spans = (span if n > 1 else range(1) for span, n in zip(window, array.shape, strict=True))
    return np.asarray(array[tuple(map(as_slice, spans))])


def overlaps(window: Window, sides: Sequence[int]) -> Iterator[Any]:
    """Yield each cell of a grid that a window meets, and their common part's index in each."""
    return (zip(*parts, strict=True) for parts in itertools.product(*map(_along, window, sides)))


def _along(span: range, side: int) -> Iterator[tuple[int, slice, slice]]:
    done = 0
    while done < len(span):
        cell, first = divmod(span[done], side)
        inside = range(first, side, span.step)[: len(span) - done]
        yield cell, as_slice(inside), slice(done, done + len(inside))
        done += len(inside)


class Windowed(ABC):
    """Gives NumPy's indexing by integers and forward slices to a reader of windows."""

    shape: tuple[int, ...]
    dtype: np.dtype

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @abstractmethod
    def read(self, window: Window) -> np.ndarray:
        """Return the pixels of a window that is not empty."""

    def check(self) -> None:  # noqa: B027
        """Refuse, before any pixel is read, an array that cannot be read or is past a limit."""

    def __getitem__(self, index: Any) -> np.ndarray:
        index = index if isinstance(index, tuple) else (index,)
        if Ellipsis not in index:
            index = (*index, ...)
        at = index.index(...)
        index = (*index[:at], *[slice(None)] * (self.ndim + 1 - len(index)), *index[at + 1 :])
        picks = [range(size)[pick] for size, pick in zip(self.shape, index, strict=True)]
        shape = [len(pick) for pick in picks if isinstance(pick, range)]
        if 0 in shape:
            return np.empty(shape, self.dtype)
        window = tuple(p if isinstance(p, range) else range(p, p + 1) for p in picks)
        if any(span.step < 0 for span in window):
            raise IndexError("A file cannot be read backwards.")
        return self.read(window).reshape(shape)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self[...], dtype)


class RawArray(Windowed):
    """An uncompressed array in C order, somewhere in a file.

    Each access maps only the bytes that it spans and lets go of them, so neither memory nor
    address space grows with the file. With a `gap`, that many other bytes follow each page,
    which is the last `page_axes` axes.
    """

    def __init__(
        self,
        path: Path,
        offset: int,
        shape: Sequence[int],
        dtype: np.dtype,
        *,
        gap: int = 0,
        page_axes: int = 2,
    ) -> None:
        self.path, self.offset, self.stored = path.absolute(), offset, dtype
        self.shape, self.dtype = tuple(shape), dtype.newbyteorder("=")
        self._strides = [
            math.prod(shape[k + 1 :]) * dtype.itemsize
            + (gap * math.prod(shape[k + 1 : -page_axes]) if k < len(shape) - page_axes else 0)
            for k in range(len(shape))
        ]
        gaps = gap * (math.prod(shape[:-page_axes]) - 1)
        self.end = offset + math.prod(shape) * dtype.itemsize + gaps

    def check_whole(self) -> "RawArray":
        """Return the array if the file is long enough to hold it."""
        if (size := self.path.stat().st_size) < self.end:
            raise cut_short(size, self.end)
        return self

    def reserve(self) -> "RawArray":
        """Claim the disk space now: a full disk under a memory map would end the process."""
        self.path.touch()
        with self.path.open("r+b") as file:
            try:
                os.posix_fallocate(file.fileno(), self.offset, self.end - self.offset)
            except (AttributeError, OSError) as error:
                if getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
                    raise
                file.seek(self.offset)
                for start in range(self.offset, self.end, 2**24):
                    file.write(bytes(min(2**24, self.end - start)))
        return self

    def read(self, window: Window) -> np.ndarray:
        return self._mapped(window, writable=False).astype(self.dtype)

    def __setitem__(self, index: tuple[slice, ...], block: np.ndarray) -> None:
        window = tuple(range(size)[pick] for size, pick in zip(self.shape, index, strict=True))
        self._mapped(window, writable=True)[...] = block

    def extent(self, window: Window) -> tuple[int, int]:
        """Return the offset of a window's first byte, and that after its last."""
        first, last = (
            sum(span[end] * stride for span, stride in zip(window, self._strides, strict=True))
            for end in (0, -1)
        )
        return self.offset + first, self.offset + last + self.stored.itemsize

    def _mapped(self, window: Window, *, writable: bool) -> np.ndarray:
        memory = self._memory(*self.extent(window), writable)
        steps = [span.step * stride for span, stride in zip(window, self._strides, strict=True)]
        return np.ndarray([len(span) for span in window], self.stored, memory, strides=steps)

    def _memory(self, first: int, stop: int, writable: bool) -> Any:
        return np.memmap(self.path, np.uint8, "r+" if writable else "r", first, stop - first)


class View(Windowed):
    """Another array with its axes rearranged.

    `axes` lists the source's axes in their new order, with `None` for a new one of length 1.
    An axis that is left out is held at the position that `at` gives, or at 0. The source's
    axes in `flipped` run backwards.
    """

    def __init__(
        self,
        source: Any,
        axes: Sequence[int | None],
        at: Mapping[int, int] | None = None,
        flipped: Sequence[int] = (),
    ) -> None:
        self.flipped = tuple(flipped)
        self.source, self.axes, self.at = source, tuple(axes), dict(at or {})
        self.shape = tuple(1 if axis is None else source.shape[axis] for axis in axes)
        self.dtype = np.dtype(source.dtype)

    def read(self, window: Window) -> np.ndarray:
        ndim = len(self.source.shape)
        spans = {k: range(self.at.get(k, 0), self.at.get(k, 0) + 1) for k in range(ndim)}
        kept = {axis: s for axis, s in zip(self.axes, window, strict=True) if axis is not None}
        for axis in self.flipped:
            last, span = self.source.shape[axis] - 1, kept[axis]
            kept[axis] = range(last - span[-1], last - span[0] + 1, span.step)
        block = np.asarray(self.source[tuple(map(as_slice, (spans | kept).values()))])
        block = np.flip(block, self.flipped)
        order = [*kept, *(axis for axis in spans if axis not in kept)]
        return block.transpose(order).reshape([len(span) for span in window])


class Mapped(Windowed):
    """A function of other arrays, pixel by pixel. Their axes of length 1 apply to all."""

    def __init__(self, function: Callable[..., Any], dtype: Any, *sources: Any) -> None:
        self.function, self.sources, self.dtype = function, sources, np.dtype(dtype)
        self.shape = np.broadcast_shapes(*(source.shape for source in sources))

    def read(self, window: Window) -> np.ndarray:
        blocks = [part_of(source, window) for source in self.sources]
        return np.asarray(self.function(*blocks), self.dtype)


class Placed(Windowed):
    """A function of another array's blocks, and of the window in which each lies."""

    def __init__(self, function: Callable[..., Any], dtype: Any, source: Any) -> None:
        self.function, self.source = function, source
        self.shape, self.dtype = tuple(source.shape), np.dtype(dtype)

    def check(self) -> None:
        if isinstance(self.source, Windowed):
            self.source.check()

    def read(self, window: Window) -> np.ndarray:
        return self.function(part_of(self.source, window), window)


class Stacked(Windowed):
    """Arrays of one shape, along a new first axis."""

    def __init__(self, sources: Sequence[Any]) -> None:
        self.sources, self.dtype = sources, np.dtype(sources[0].dtype)
        self.shape = (len(sources), *sources[0].shape)

    def read(self, window: Window) -> np.ndarray:
        return np.stack([self.sources[k][tuple(map(as_slice, window[1:]))] for k in window[0]])

"""Reading windows of an array in a gzip file. indexed_gzip spares starting over for each."""

import gzip
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ..limits import BEST_DEFLATE_RATIO, cut_short, damage_in_words, library
from ..windows import RawArray, Window

SIGNATURE = b"\x1f\x8b"
_LONGEST_READ_BYTES = 2**22
"""A window that spans more is read in parts, so that what lies between its rows is not held."""
_MOST_SEEK_POINTS = 1024
"""Each takes 32 kB. In a file of more megabytes, a read starts further from its goal."""
_UNINDEXED_BYTES = 2**24
"""An array up to this size is inflated whole, which is quickest and needs no library."""


class GzippedArray(RawArray):
    """An array in C order, somewhere in what a gzip file holds. It cannot be written to."""

    def check_whole(self) -> "GzippedArray":
        """Return the array unless no file of this length could hold it."""
        if (size := self.path.stat().st_size) < self.end // BEST_DEFLATE_RATIO:
            raise cut_short(size, self.end // BEST_DEFLATE_RATIO)
        if self.end > _UNINDEXED_BYTES:
            library("indexed_gzip", "A large gzipped file")
        return self

    def read(self, window: Window) -> np.ndarray:
        first, stop = self.extent(window)
        long_axes = [axis for axis, span in enumerate(window[:-1]) if len(span) > 1]
        if stop - first <= _LONGEST_READ_BYTES or not long_axes:
            return super().read(window)
        axis, span = long_axes[0], window[long_axes[0]]
        halves = span[: len(span) // 2], span[len(span) // 2 :]
        parts = [self.read((*window[:axis], half, *window[axis + 1 :])) for half in halves]
        return np.concatenate(parts, axis)

    def _memory(self, first: int, stop: int, writable: bool) -> Any:
        status = self.path.stat()
        with damage_in_words(f"{self.path.name} is cut short or damaged"):
            opened = _opened(self.path, self.end, status.st_mtime_ns, status.st_size)
            if isinstance(opened, bytes):
                content = opened[first:stop]
            else:  # Reading past the last pixel has the checksum tested.
                content = opened.pread(stop - first + (stop == self.end), first)
            if len(content) < stop - first:
                raise EOFError("it ends before its last pixel")
        return content


@lru_cache(maxsize=4)
def _opened(path: Path, end: int, *stamp: int) -> Any:
    """Return a file's content or its index. The stamp tells a rewritten file apart."""
    if end <= _UNINDEXED_BYTES:
        with gzip.open(path) as file:
            return file.read(end + 1)
    return library("indexed_gzip", "A large gzipped file").IndexedGzipFile(
        str(path), spacing=max(end // _MOST_SEEK_POINTS, 2**20), buffer_size=_LONGEST_READ_BYTES
    )

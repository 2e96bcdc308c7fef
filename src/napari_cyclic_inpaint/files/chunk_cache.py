"""Reading planes from compressed chunks that span many planes, without decoding them for each."""

import math
import shutil
import tempfile
import threading
import weakref
from typing import Any

import numpy as np

from .windows import Window, Windowed, overlaps

_LEAST_BLOCK_VALUES = 2**21
"""Small chunks are decoded and kept together, since each access has a cost of its own."""
_SHARE_OF_FREE_DISK = 0.25


class ChunkCache(Windowed):
    """Keeps an array's decoded chunks in a private temporary file, and drops the oldest first.

    Memory would not do: the chunks that one plane of a long series touches can take gigabytes.
    """

    def __init__(self, source: Windowed, chunks: tuple[int, ...]) -> None:
        self._source, self.shape, self.dtype = source, source.shape, source.dtype
        self._block = list(map(min, chunks, self.shape))
        for axis in (-1, -2):
            count = -(-_LEAST_BLOCK_VALUES // math.prod(self._block))
            self._block[axis] = min(self._block[axis] * count, self.shape[axis])
        self._slot_bytes = math.prod(self._block) * self.dtype.itemsize
        self._slots: dict[Window, int] = {}
        self._file: Any = None
        self._lock = threading.Lock()

    def __reduce__(self) -> Any:
        return _itself, (self._source,)  # On a cluster, each task would begin a cache of its own.

    def check(self) -> None:
        self._source.check()

    def read(self, window: Window) -> np.ndarray:
        result = np.empty(list(map(len, window)), self.dtype)
        for cell, in_block, in_result in overlaps(window, self._block):
            sides = zip(cell, self._block, self.shape, strict=True)
            block = tuple(range(k * side, min((k + 1) * side, n)) for k, side, n in sides)
            with self._lock:
                result[in_result] = self._decoded(block)[in_block]
        return result

    def _decoded(self, block: Window) -> np.ndarray:
        if block in self._slots:
            offset = self._slots[block] * self._slot_bytes
            return np.memmap(self._file, self.dtype, "r", offset, tuple(map(len, block)))
        values = np.ascontiguousarray(self._source.read(block))
        free = shutil.disk_usage(tempfile.gettempdir()).free
        if (len(self._slots) + 1) * self._slot_bytes <= _SHARE_OF_FREE_DISK * free:
            slot = len(self._slots)
        elif self._slots:
            slot = self._slots.pop(next(iter(self._slots)))
        else:
            return values
        if self._file is None:
            self._file = tempfile.TemporaryFile()  # noqa: SIM115
            weakref.finalize(self, self._file.close)
        self._file.seek(slot * self._slot_bytes)
        self._file.write(values.data)
        self._file.flush()
        self._slots[block] = slot
        return values


def _itself(source: Windowed) -> Windowed:
    return source

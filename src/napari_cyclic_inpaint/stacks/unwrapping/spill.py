"""Keeps arrays for later without holding them in memory."""

import tempfile
import threading
import weakref
from collections.abc import Callable

import numpy as np

IN_MEMORY_BYTES = 2**26
"""So much is held, compressed, before a temporary file takes over."""

Kept = Callable[[], np.ndarray]
"""Returns an array that was kept."""


class Spill:
    """Any thread may use it. Its file goes when it does."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(IN_MEMORY_BYTES)  # noqa: SIM115
        self._lock = threading.Lock()
        weakref.finalize(self, self._file.close)

    def keep(self, array: np.ndarray) -> Kept:
        """Keep integers that change little from one to the next."""
        from imagecodecs import zstd_decode, zstd_encode

        dtype, shape = array.dtype, array.shape
        packed = zstd_encode(np.diff(array.ravel(), prepend=dtype.type(0)).tobytes(), level=1)
        with self._lock:
            start, size = self._file.seek(0, 2), self._file.write(packed)

        def read() -> np.ndarray:
            with self._lock:
                self._file.seek(start)
                stored = self._file.read(size)
            return np.frombuffer(zstd_decode(stored), dtype).cumsum(dtype=dtype).reshape(shape)

        return read

"""The memory layout in which every sweep is a unit-stride loop.

`x[p::6, q::6]` is stored as one flat row for each phase (p, q). A stencil then pairs whole
rows, shifted by a constant number of cells. Every axis ends in at least one absent pixel,
which switches off the stencils that would run over an edge into the next line.
"""

import math

import numpy as np

from ..kernels import LANES
from ..problem import PERIOD, Problem

KNOWN, HOLE = 1, 2
"""A pixel's state; 0 is absent."""


def aligned_rows(count: int, length: int, dtype: np.dtype) -> np.ndarray:
    """Return zeroed rows that start on cache lines, with an odd pitch to spread over the cache."""
    pitch = (-(-length // LANES) | 1) * LANES
    size = count * pitch * dtype.itemsize
    raw = np.zeros(size + 64, np.uint8)
    skip = -raw.ctypes.data % 64
    return raw[skip : skip + size].view(dtype).reshape(count, pitch)


def aligned_copy(rows: np.ndarray) -> np.ndarray:
    copy = aligned_rows(len(rows), rows.shape[1], rows.dtype)
    copy[:, : rows.shape[1]] = rows
    return copy


class Packed:
    """A problem in the polyphase layout. `data` is None in model 1, whose known pixels stay."""

    def __init__(self, problem: Problem, noisy: bool) -> None:
        shape, weights = problem.angles.shape, problem.data_weights
        self.shape, self.ndim = shape, len(shape)
        self.grid = tuple(side // PERIOD + 1 for side in shape)
        self.cells = math.prod(self.grid)
        self.strides = tuple(math.prod(self.grid[axis + 1 :]) for axis in range(self.ndim))
        self.slack = sum(self.strides) + LANES  # how far a sweep reads past its last cell
        self.x = self._pack(problem.angles)
        self.state = self._pack(problem.known * np.uint8(KNOWN) + problem.holes * np.uint8(HOLE))
        self.data = aligned_copy(self.x) if noisy else None
        self.data_weights = self._pack(weights) if noisy and weights is not None else None

    def _pixels(self, rows: np.ndarray) -> np.ndarray:
        """View the rows with the axes (cell, phase) for each axis of the image."""
        split = rows[:, : self.cells].reshape((PERIOD,) * self.ndim + self.grid)
        return split.transpose([i for a in range(self.ndim) for i in (self.ndim + a, a)])

    def _pack(self, array: np.ndarray) -> np.ndarray:
        padded = np.zeros([PERIOD * cells for cells in self.grid], array.dtype)
        padded[tuple(map(slice, self.shape))] = array
        rows = aligned_rows(PERIOD**self.ndim, self.cells + self.slack, array.dtype)
        pixels = self._pixels(rows)
        pixels[...] = padded.reshape(pixels.shape)
        return rows

    def unpack(self, rows: np.ndarray) -> np.ndarray:
        padded = self._pixels(rows).reshape([PERIOD * cells for cells in self.grid])
        return padded[tuple(map(slice, self.shape))]

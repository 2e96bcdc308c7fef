"""The memory layout in which every sweep is a unit-stride loop.

`x[p::6, q::6]` is stored as one flat row for each phase (p, q). A stencil then pairs whole
rows, shifted by a constant number of cells. Every axis ends in at least one absent pixel,
which switches off the stencils that would run over an edge into the next line.
"""

import math
from dataclasses import dataclass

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


class PolyphaseLayout:
    """Moves arrays of one shape into the polyphase layout and back."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.shape, self.ndim = shape, len(shape)
        self.grid = tuple(side // PERIOD + 1 for side in shape)
        self.cells = math.prod(self.grid)
        self.strides = tuple(math.prod(self.grid[axis + 1 :]) for axis in range(self.ndim))
        self.slack = sum(self.strides) + LANES  # how far a sweep reads past its last cell

    def _pixels(self, rows: np.ndarray) -> np.ndarray:
        """View the rows with the axes (cell, phase) for each axis of the image."""
        split = rows[:, : self.cells].reshape((PERIOD,) * self.ndim + self.grid)
        return split.transpose([i for a in range(self.ndim) for i in (self.ndim + a, a)])

    def pack(self, array: np.ndarray) -> np.ndarray:
        padded = np.zeros([PERIOD * cells for cells in self.grid], array.dtype)
        padded[tuple(map(slice, self.shape))] = array
        rows = aligned_rows(PERIOD**self.ndim, self.cells + self.slack, array.dtype)
        pixels = self._pixels(rows)
        pixels[...] = padded.reshape(pixels.shape)
        return rows

    def unpack(self, rows: np.ndarray) -> np.ndarray:
        padded = self._pixels(rows).reshape([PERIOD * cells for cells in self.grid])
        return padded[tuple(map(slice, self.shape))]


@dataclass(frozen=True)
class Packed:
    """A problem in the polyphase layout. `data` is None in model 1, whose known pixels stay."""

    layout: PolyphaseLayout
    x: np.ndarray
    state: np.ndarray
    data: np.ndarray | None
    data_weights: np.ndarray | None

    @classmethod
    def of(cls, problem: Problem, noisy: bool) -> "Packed":
        layout = PolyphaseLayout(problem.angles.shape)
        x, data, data_weights = layout.pack(problem.angles), None, None
        if noisy:
            data = aligned_rows(len(x), x.shape[1], x.dtype)
            data[...] = x
            if problem.data_weights is not None:
                data_weights = layout.pack(problem.data_weights)
        state = problem.known * np.uint8(KNOWN) + problem.holes * np.uint8(HOLE)
        return cls(layout, x, layout.pack(state), data, data_weights)

"""A layer's values where it is shown, on an image's grid. Only what is asked for is computed."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from ..solver.problem import Box
from ..stacks.source import boxes
from ..stacks.source.array_like import read

CHUNK_SIDE = 1024


class OnGrid(ABC):
    """An array that makes a box of itself on demand."""

    def __init__(self, shape: tuple[int, ...], dtype: Any) -> None:
        self.shape, self.ndim, self.dtype = shape, len(shape), np.dtype(dtype)

    @abstractmethod
    def render(self, box: Box) -> np.ndarray:
        """Return the values in a box that is not empty."""

    def __getitem__(self, index: Any) -> Any:
        box, inner = self._located(index)
        values = self.render(box) if boxes.size(box) else np.zeros(boxes.sides(box), self.dtype)
        return values[inner]

    def _located(self, index: Any) -> tuple[Box, tuple[Any, ...]]:
        """Return the box around an index of slices, numbers or arrays, and the index within it."""
        index = index if isinstance(index, tuple) else (index,)
        box: list[slice] = []
        inner: list[Any] = []
        for side, part in zip(self.shape, index + (slice(None),) * self.ndim, strict=False):
            picks = np.arange(side)[part]
            low, high = (int(picks.min()), int(picks.max()) + 1) if picks.size else (0, 0)
            box.append(slice(low, high))
            inner.append(slice(None, None, part.step) if isinstance(part, slice) else picks - low)
        return tuple(box), tuple(inner)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self[()], dtype)


class Resampled(OnGrid):
    """The nearest pixel of `source` under each pixel of the grid, or 0 where there is none.

    `matrix` leads from the grid to the source. Any further axis of the source is colour.
    """

    def __init__(self, source: Any, matrix: np.ndarray, shape: tuple[int, ...]) -> None:
        self.source, self.matrix = source, matrix
        colour = tuple(source.shape[len(shape) :])
        super().__init__(shape + colour, source.dtype)
        self.chunks = (1,) * (len(shape) - 2) + (CHUNK_SIDE,) * 2 + colour

    def copy(self) -> "Resampled":
        source = self.source.copy() if hasattr(self.source, "copy") else self.source
        return Resampled(source, self.matrix, self.shape[: len(self.matrix) - 1])

    def render(self, box: Box) -> np.ndarray:
        ndim = len(self.matrix) - 1
        grid, inside, picks, spans = np.ogrid[box[:ndim]], np.True_, [], []
        for row, side in zip(self.matrix[:-1], self.source.shape, strict=False):
            # Leaving out the zeros keeps an axis that is merely scaled one-dimensional.
            at = sum(step * along for step, along in zip(row, grid, strict=False) if step)
            at = np.floor(at + row[-1] + 0.5 + 1e-6).astype(np.intp)
            inside = inside & (at >= 0) & (at < side)
            at = at.clip(0, side - 1)
            picks.append(at - at.min())
            spans.append(slice(int(at.min()), int(at.max()) + 1))
        values = np.ma.filled(read(self.source, (*spans, *box[ndim:])), 0)[tuple(picks)]
        values[~inside] = 0
        return values

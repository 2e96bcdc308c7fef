"""A lazy mask that can be painted on. napari's brush is slow on a dask array, or fails."""

import itertools
import math
import uuid
from collections.abc import Iterator
from functools import lru_cache, partial
from typing import Any

import dask.array as da
import numpy as np

from ..solver.problem import Box
from ..stacks.source import boxes
from ..stacks.source.array_like import read
from .regridding import OnGrid

ChunkIndex = tuple[int, ...]
RECENT = 8
"""Chunks that are kept once computed. napari reads the first plane for every dab."""


class Paintable(OnGrid):
    """Holds the chunks that were painted on in memory, and leaves the others lazy."""

    def __init__(self, lazy: da.Array) -> None:
        super().__init__(lazy.shape, lazy.dtype)
        self.size = math.prod(lazy.shape)
        self._lazy, self._edges = lazy, [np.cumsum((0, *sides)) for sides in lazy.chunks]
        self._painted: dict[ChunkIndex, np.ndarray] = {}
        self._whole: da.Array | None = lazy
        self._recent = lru_cache(RECENT)(lambda at: read(lazy.blocks[at], ()))

    def as_dask(self) -> da.Array:
        """Return the mask as it is now. A later stroke makes an array of another name."""
        if self._whole is None:
            choose, name = partial(_chunk, dict(self._painted)), f"painted-{uuid.uuid4().hex}"
            meta = np.empty((0,) * self.ndim, self.dtype)
            self._whole = self._lazy.map_blocks(choose, name=name, meta=meta)
        return self._whole

    def render(self, box: Box) -> np.ndarray:
        chunks = dict(self._chunks_in(box))
        is_small = len(chunks) <= RECENT
        values = (
            np.empty(boxes.sides(box), self.dtype) if is_small else read(self._lazy, box).copy()
        )
        for at, chunk in chunks.items():
            if (is_small or at in self._painted) and (part := boxes.overlap(box, chunk)):
                whole = self._painted[at] if at in self._painted else self._recent(at)
                values[boxes.within(part, box)] = whole[boxes.within(part, chunk)]
        return values

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, int) and self.ndim > 3:  # napari asks for this just to see its dtype.
            return self.as_dask()[index]
        return super().__getitem__(index)

    def __setitem__(self, index: Any, labels: Any) -> None:
        box, inner = self._located(index)
        if not boxes.size(box):
            return
        chunks = dict(self._chunks_in(box))
        copies = {at: self.render(chunk) for at, chunk in chunks.items()}
        self._painted |= copies  # The old ones may serve a result.
        self._whole = None
        values = self.render(box)
        values[inner] = labels
        for at, chunk in chunks.items():
            if part := boxes.overlap(box, chunk):
                copies[at][boxes.within(part, chunk)] = values[boxes.within(part, box)]

    def _chunks_in(self, box: Box) -> Iterator[tuple[ChunkIndex, Box]]:
        spans = (
            range(edges.searchsorted(part.start, "right") - 1, edges.searchsorted(part.stop))
            for edges, part in zip(self._edges, box, strict=True)
        )
        for at in itertools.product(*spans):
            yield at, tuple(slice(e[k], e[k + 1]) for e, k in zip(self._edges, at, strict=True))


def _chunk(painted: dict[ChunkIndex, np.ndarray], chunk: np.ndarray, block_id: ChunkIndex) -> Any:
    return painted.get(block_id, chunk)

"""An image less a blank and a fitted background."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from ...errors import Advice, InputError, plane_name
from ...solver.background.fit import Background, fit_background
from ...solver.background.lattice import grids
from ...solver.problem import Box
from ...values.block import Block, marked, masked, missing
from ..source import boxes
from ..source.alignment import AlignedArray
from ..source.memo import Memo
from ..source.planes import Plane, Source

RESOLUTION_RAD = 1e-3
"""Misfits below this count as alike. With less, a field without noise has no background."""


def indices(box: Box) -> list[np.ndarray]:
    return [np.arange(part.start, part.stop) for part in box]


def real_values(values: np.ndarray, period: float) -> np.ndarray:
    """Return real values as they are, and the phase of complex ones in the unit of a period."""
    if values.dtype.kind != "c":
        return values
    return np.where(values == 0, np.nan, np.angle(values) * (period / math.tau or 1))


def centred(values: np.ndarray, period: float) -> np.ndarray:
    if period:
        values -= period * np.floor(values / period + 0.5)
    return values


@dataclass(frozen=True)
class Flattened:
    """An array of the `source` less its `blank` and a fitted background, in one channel.

    Angles lie within half a `period` of 0. Linear values have a period of 0. No-data stays.
    """

    source: Source
    period: float
    degree: int | None
    specimen: AlignedArray | None
    blank: Callable[[Plane, Box], np.ndarray] | None = None
    _backgrounds: Memo = field(default_factory=lambda: Memo(shared={}), init=False)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.source.shape

    @property
    def dtype(self) -> np.dtype:
        return np.promote_types(self.source.image.dtype, np.float32)

    @property
    def in_memory(self) -> bool:
        return isinstance(self.source.image, np.ndarray)

    @property
    def _meta(self) -> Any:
        return getattr(self.source.image, "_meta", self.source.image)

    @property
    def radian(self) -> float:
        """The size of a radian in the image's unit. Linear values are fitted as they are."""
        return self.period / math.tau or 1

    def read(self, source: Source, plane: Plane, box: Box) -> tuple[Block, np.ndarray, np.ndarray]:
        """Return a block, its real values less the blank, and which of them may be background."""
        block = source.block(plane, box).one_channel()
        values, usable = real_values(block.values, self.period), block.known
        if self.blank:
            values = values - self.blank(plane, box)
        if self.specimen:
            marks = self.specimen.read(source.index(plane, box), boxes.sides(box))
            usable = usable & ~marked(marks, self.specimen.picture)
        return block, values, usable

    def background(self, plane: Plane, source: Source | None = None) -> Background:
        """Return a plane's background in radians. `source` may have the plane at hand."""
        return self._backgrounds.get(plane, partial(self._fit, plane, source or self.source))

    def _fit(self, plane: Plane, source: Source) -> Background:
        places = grids(source.tiling.shape)
        found = [np.full([len(each) for each in grid], np.nan) for grid in places]
        for tile in source.tiling.tiles():
            block, values, usable = self.read(source, plane, tile)
            for grid, samples in zip(places, found, strict=True):
                pairs = list(zip(grid, tile, strict=True))
                inside = [(at >= part.start) & (at < part.stop) for at, part in pairs]
                own = np.ix_(*(at[k] - s.start for (at, s), k in zip(pairs, inside, strict=True)))
                unused = np.where(block.known[own], np.inf, np.nan)
                samples[np.ix_(*inside)] = np.where(usable[own], values[own], unused) / self.radian
        finite = found[0][np.isfinite(found[0])]
        if not finite.size and np.isinf(found[0]).any():
            raise InputError("No pixel is left for the background: the specimen covers them all.")
        spread = np.ptp(np.quantile(finite, [0.05, 0.95])) if finite.size else 0
        resolution = RESOLUTION_RAD if self.period else RESOLUTION_RAD * spread / 100 or 1e-12
        if source.image.dtype.kind in "iu":  # Rounding leaves terraces, which are no specimen.
            resolution = max(resolution, 0.3 / self.radian)
        return fit_background(source.tiling.shape, found, self.period > 0, resolution, self.degree)

    def checked_background(self, plane: Plane, source: Source | None = None) -> Background:
        background = self.background(plane, source)
        if background.crowded and not self.specimen:
            where = f"Plane {plane_name(plane)}" if self.source.plane_count > 1 else "The image"
            raise InputError(
                f"{where} shows too little smooth background to tell it from the specimen, which "
                "flattening would erase. Mark all that is not background, and ",
                Advice("specimen"),
                ".",
            )
        return background

    def _values(self, plane: Plane, box: Box) -> np.ndarray:
        source = self.source.holding(plane, box)
        background = self.checked_background(plane, source)
        block, values, _ = self.read(source, plane, box)
        with np.errstate(invalid="ignore", over="ignore"):
            flat = centred(values - background.on(indices(box)) * self.radian, self.period)
            if self.dtype.kind == "c":
                flat = np.where(block.values == 0, 0, abs(block.values) * np.exp(1j * flat))
            flat = flat.astype(self.dtype, copy=False)
        if source.nodata is not None:
            clash = missing(flat, source.nodata, False)
            flat.real[clash] = np.nextafter(flat.real[clash], np.inf)
        raw = source.values(plane, box)
        np.copyto(flat, block.values, where=missing(raw, source.nodata, source.colour))
        return np.ma.array(flat, mask=masked(raw, source.colour)) if np.ma.is_masked(raw) else flat

    def __getitem__(self, index: Box) -> np.ndarray:
        """Return a box of one plane, as a `Source` asks for it."""
        plane = tuple(index[axis].start for axis in self.source.batch_axes)
        values = self._values(plane, tuple(index[axis] for axis in self.source.axes))
        return values.reshape(boxes.sides(index))

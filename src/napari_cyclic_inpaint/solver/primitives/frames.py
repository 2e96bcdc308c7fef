"""The windowed Fourier transform: an image as tapered frames that overlap on a fixed grid."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, reduce
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ..problem import Box
from ..threads import thread_map
from .grids import reduce_cells

BATCH_PIXELS = 2**15
"""Frames are transformed this many pixels at a time, which stay in the second-level cache."""


@cache
def sine_taper(size: int, ndim: int, power: float) -> np.ndarray:
    line = np.sin(np.pi * (np.arange(size) + 0.5) / size) ** power
    return reduce(np.multiply.outer, [line / np.linalg.norm(line)] * ndim).astype(np.float32)


def _touched(wanted: np.ndarray, size: int, hop: int) -> np.ndarray:
    """Mark the frames that hold a wanted pixel anywhere but in their faint outer rim."""
    cell = hop // 4 if hop % 4 == 0 else hop // 2
    step, span = hop // cell, size // cell
    cells = reduce_cells(wanted, cell)
    cells = np.pad(cells, [(span - step, span - step + -side % step) for side in cells.shape])
    for axis, side in enumerate(cells.shape):
        before = (slice(None),) * axis
        cells = np.logical_or.reduce(
            [cells[(*before, slice(k, side - span + k + 1, step))] for k in range(1, span - 1)]
        )
    return cells


def either_side(array: np.ndarray, axis: int) -> np.ndarray:
    """Return the sum of each value's two neighbours on a periodic axis, in one long loop."""
    array = np.ascontiguousarray(array)
    total, step = np.empty_like(array), math.prod(array.shape[axis + 1 :])
    line = array.reshape(-1)
    np.add(line[: -2 * step], line[2 * step :], out=total.reshape(-1)[step:-step])
    values, sums = array.swapaxes(0, axis), total.swapaxes(0, axis)
    np.add(values[-1], values[1], out=sums[0])
    np.add(values[-2], values[0], out=sums[-1])
    return total


@dataclass(frozen=True)
class Batch:
    """Frames that do not overlap: those at `places` among the ones that tile from `corner`."""

    number: int
    corner: tuple[int, ...]
    places: tuple[np.ndarray, ...]


class Frames:
    """The frames of `size` pixels, `hop` apart, that touch `wanted` pixels.

    The image is padded by `pad`. The grid starts at its corner, so that windows cut at
    multiples of the hop share their frames. A taper's squares sum to 1.
    """

    def __init__(self, wanted: np.ndarray, size: int, hop: int, power: float) -> None:
        ndim, overlap = wanted.ndim, size // hop
        self.size, self.taper = size, sine_taper(size, ndim, power)
        self._taper = self.taper.astype(np.complex64)  # Mixed types would multiply slower.
        self.hop, self._line = hop, sine_taper(size, 1, power)
        self.axes = tuple(range(1, ndim + 1))
        self.pad = [(size - hop, size - hop + -side % hop) for side in wanted.shape]
        self.inner = tuple(slice(size - hop, size - hop + side) for side in wanted.shape)
        touched = _touched(wanted, size, hop)
        self.grid = touched.shape
        count, numbers = max(1, BATCH_PIXELS // size**ndim), itertools.count()
        self._layers = []
        for phases in np.ndindex((overlap,) * ndim):
            places = np.nonzero(touched[tuple(slice(p, None, overlap) for p in phases)])
            corner = tuple(p * hop for p in phases)
            self._layers.append(
                [
                    Batch(next(numbers), corner, tuple(p[low : low + count] for p in places))
                    for low in range(0, len(places[0]), count)
                ]
            )

    def each(self, function: Callable[[Batch], Any], report: Callable[[float], Any]) -> None:
        """Call a function on every batch. Those that run side by side share no pixel."""
        for done, layer in enumerate(self._layers, 1):
            if len(layer) > 3:
                thread_map(function, layer)
            else:  # Too little to repay waking a thread.
                for batch in layer:
                    function(batch)
            report(done / len(self._layers))

    def _tiles(self, padded: np.ndarray, batch: Batch) -> np.ndarray:
        counts = [(n - c) // self.size for n, c in zip(padded.shape, batch.corner, strict=True)]
        offset = sum(c * s for c, s in zip(batch.corner, padded.strides, strict=True))
        strides = (*(s * self.size for s in padded.strides), *padded.strides)
        return np.ndarray((*counts, *self.taper.shape), padded.dtype, padded, offset, strides)

    def cut(self, padded: np.ndarray, batch: Batch, part: Box = ()) -> np.ndarray:
        """Return a copy of a batch's frames, or of a part of each."""
        index: tuple[Any, ...] = (*batch.places, *part)
        return self._tiles(padded, batch)[index]

    def add(self, padded: np.ndarray, batch: Batch, frames: np.ndarray) -> None:
        self._tiles(padded, batch)[batch.places] += frames

    def mirrored(self, image: np.ndarray) -> np.ndarray:
        """Pad an image with its reflections."""
        return np.ascontiguousarray(np.pad(image, self.pad, "reflect"))

    def index(self, batch: Batch) -> tuple[np.ndarray, ...]:
        """Index a batch's frames in an array of the shape `grid`, which has a value for each."""
        overlap = self.size // self.hop
        return tuple(
            p * overlap + c // self.hop for p, c in zip(batch.places, batch.corner, strict=True)
        )

    def means(self, padded: np.ndarray) -> np.ndarray:
        """Return each frame's mean of an image, weighted by the taper's square."""
        taper_hops = np.square(self._line).reshape(-1, self.hop)
        for count in self.grid:
            hops = padded.reshape(-1, self.hop, *padded.shape[1:])
            total = sum(
                np.einsum("ij...,j->i...", hops[k : k + count], taper_hop)
                for k, taper_hop in enumerate(taper_hops)
            )
            padded = np.moveaxis(np.asarray(total), 0, -1)
        return padded

    def coverage(self, weights: np.ndarray) -> np.ndarray:
        """Return each pixel's sum over its frames of their weight times the taper's square."""
        taper_hops = np.square(self._line).reshape(-1, self.hop)[::-1]
        for box in reversed(self.inner):
            weights = np.ascontiguousarray(np.moveaxis(weights, -1, 0))
            near = sliding_window_view(weights, len(taper_hops), axis=0)
            pixels = np.einsum("i...k,kj->ij...", near, taper_hops)
            weights = pixels.reshape(-1, *weights.shape[1:])[: box.stop - box.start]
        return weights

    def spectra(self, padded: np.ndarray, batch: Batch) -> np.ndarray:
        frames = self.cut(padded, batch)
        frames *= self._taper
        return fft.fftn(frames, axes=self.axes, overwrite_x=True)

    def add_spectra(self, padded: np.ndarray, batch: Batch, spectra: np.ndarray) -> None:
        frames = fft.ifftn(spectra, axes=self.axes, overwrite_x=True)
        frames *= self._taper
        self.add(padded, batch, frames)

    def power(self, spectra: np.ndarray, spread: float) -> np.ndarray:
        """Return the periodograms, with this share of each bin spread to either neighbour."""
        power = np.square(spectra.real)
        power += np.square(spectra.imag)
        for axis in self.axes:
            beside = either_side(power, axis)
            beside *= np.float32(spread)
            power *= np.float32(1 - 2 * spread)
            power += beside
        return power

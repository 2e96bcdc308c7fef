"""Frames of the phase itself, each unwrapped along a smooth pilot and rid of its slope.

The spectrum of exp(i phase) moves with the fringes, and that of its noise with it. Here the
noise keeps its own spectrum, and a steep or curved phase is as simple as a flat one.
"""

from functools import cache

import numpy as np
from scipy import fft

from ..frames import Batch, Frames
from ..problem import PER_RADIAN, neighbours

SPARE_BITS = 6
"""Angles give up this many of their last bits, so that an int32 holds 64 turns."""


@cache
def _planes(size: int, rank: int) -> np.ndarray:
    """Return a constant and a ramp along each axis."""
    ramps = np.indices((size,) * rank, np.float32) - np.float32((size - 1) / 2)
    return np.concatenate([np.ones_like(ramps[:1]), ramps])


class UnwrappedFrames:
    """The frames of `pilot + residual`: int32 angles and float radians, both padded."""

    def __init__(self, frames: Frames, pilot: np.ndarray, residual: np.ndarray) -> None:
        self.frames, self._lines, self.shape = frames, [], pilot.shape
        coarse = pilot >> SPARE_BITS
        for axis in range(pilot.ndim):
            first, second = neighbours(axis)
            steps = coarse.copy()
            steps[second] -= coarse[first]
            steps <<= SPARE_BITS
            steps >>= SPARE_BITS
            self._lines.append(np.cumsum(steps, axis, np.int32, steps))
        # Each pixel is reached from a frame's middle, along one axis after another.
        self._data = self._lines[-1] + (residual * (PER_RADIAN / 2**SPARE_BITS)).astype(np.int32)
        planes = (_planes(frames.size, pilot.ndim) * frames.taper).reshape(pilot.ndim + 1, -1)
        self._planes = planes / np.linalg.norm(planes, axis=1, keepdims=True)
        self._taper = frames.taper * np.float32(2**SPARE_BITS / PER_RADIAN)

    def spectra(self, batch: Batch) -> np.ndarray:
        """Return the real transforms of a batch of tapered frames."""
        frames, rank = self.frames, len(self._lines)
        middle = slice(frames.size // 2, frames.size // 2 + 1)

        def through_middle(line: np.ndarray, free: int) -> np.ndarray:
            return frames.cut(line, batch, (*[slice(None)] * free, *[middle] * (rank - free)))

        starts = through_middle(self._lines[-1], rank - 1)
        for axis, line in enumerate(self._lines[:-1]):
            starts -= through_middle(line, axis + 1) - through_middle(line, axis)
        unwrapped = frames.cut(self._data, batch)
        unwrapped -= starts
        tapered = np.multiply(unwrapped, self._taper, dtype=np.float32)
        flat = tapered.reshape(len(tapered), -1)
        flat -= (flat @ self._planes.T) @ self._planes
        return fft.rfftn(tapered, axes=frames.axes, overwrite_x=True)

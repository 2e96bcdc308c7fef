"""What the solver works on: angles as int32, with 2**32 to the turn, so that overflow wraps."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

TURN = 2.0**32
PER_RADIAN = TURN / (2 * math.pi)

PERIOD = 6
"""The paper's sweeps repeat every 2 or 3 pixels, so a window must start at a multiple of 6."""

BATCH_PIXELS = 2**15
"""Values that are rounded at once. More leave the cache, and fewer pay for the calls."""

Box = tuple[slice, ...]


@dataclass(frozen=True)
class Problem:
    """One signal, plane or volume. A pixel that is neither known nor a hole takes no part.

    `data_weights` scale the data term, and `regularisation_scale` the regulariser. `spacing` is
    the pixel size along each axis over the smallest. `strength` is the part of
    `regularisation_scale` that the user asked for; the rest makes up for a change of unit.
    `derived_weights` come from the image alone, as a hue's do from its chroma, and mark no damage.
    """

    angles: np.ndarray
    known: np.ndarray
    holes: np.ndarray
    spacing: tuple[float, ...]
    data_weights: np.ndarray | None = None
    regularisation_scale: float = 1.0
    strength: float = 1.0
    derived_weights: bool = False

    @property
    def present(self) -> np.ndarray:
        return self.known | self.holes

    @property
    def squeezed(self) -> tuple[int, ...]:
        """The shape without its axes of length 1."""
        return tuple(side for side in self.angles.shape if side > 1) or (1,)

    @property
    def rank(self) -> int:
        return len(self.squeezed)

    @property
    def measured(self) -> np.ndarray:
        return self.known if self.data_weights is None else self.known & (self.data_weights > 0)

    def squeeze(self) -> "Problem":
        """Return the problem without its axes of length 1."""
        long = [axis for axis, side in enumerate(self.angles.shape) if side > 1] or [0]
        index: Any = tuple(slice(None) if a in long else 0 for a in range(self.angles.ndim))
        return replace(self[index], spacing=tuple(self.spacing[axis] for axis in long))

    def with_strength(self, strength: float) -> "Problem":
        scale = self.regularisation_scale * strength
        return replace(self, regularisation_scale=scale, strength=strength)

    def with_filled(self, places: np.ndarray, values: np.ndarray) -> "Problem":
        """Return the problem with these angles at these flat indices, which then count as known."""
        angles, known, holes = self.angles.copy(), self.known.copy(), self.holes.copy()
        angles.ravel()[places], known.ravel()[places], holes.ravel()[places] = values, True, False
        weights = self.data_weights
        if weights is not None:
            weights = weights * self.known  # What was filled is not measured.
        return replace(self, angles=angles, known=known, holes=holes, data_weights=weights)

    def __getitem__(self, box: Box) -> "Problem":
        return replace(
            self,
            angles=self.angles[box],
            known=self.known[box],
            holes=self.holes[box],
            data_weights=None if self.data_weights is None else self.data_weights[box],
        )


def from_units(units: np.ndarray) -> np.ndarray:
    """Round floats that count 2**32 to the turn, and wrap them."""
    flat, angles = np.ravel(units), np.empty(np.size(units), np.int32)
    with np.errstate(invalid="ignore"):
        for low in range(0, len(flat), BATCH_PIXELS):
            some = slice(low, low + BATCH_PIXELS)
            angles[some] = np.rint(flat[some]).astype(np.int64)
    return angles.reshape(np.shape(units))


def from_radians(radians: np.ndarray) -> np.ndarray:
    """Round and wrap angles of up to half a million turns, in less memory than `from_units`."""
    units = np.asarray(np.multiply(radians, PER_RADIAN, dtype=np.float64))
    units += 1.5 * 2.0**52  # Leaves the rounded integer in the low bits of the float.
    return units.view(np.int64).astype(np.int32)


def to_radians(angles: np.ndarray) -> np.ndarray:
    """Return float32 radians in -pi..pi."""
    return np.multiply(angles, np.float32(1 / PER_RADIAN), dtype=np.float32)


def wrapped(radians: np.ndarray) -> np.ndarray:
    """Return radians within half a turn of zero, in their own precision."""
    return radians - math.tau * np.rint(radians / math.tau)


def neighbours(axis: int, distance: int = 1) -> tuple[Box, Box]:
    """Index the first and the second pixel of every pair along an axis."""
    before = (slice(None),) * axis
    return (*before, slice(None, -distance)), (*before, slice(distance, None))


def to_phasors(angles: np.ndarray) -> np.ndarray:
    """Return exp(i angle) as complex64."""
    radians, phasors = to_radians(angles), np.empty(angles.shape, np.complex64)
    phasors.real, phasors.imag = np.cos(radians), np.sin(radians)
    return phasors


def from_phasors(phasors: np.ndarray) -> np.ndarray:
    return from_radians(phase(phasors))


def phase(phasors: np.ndarray) -> np.ndarray:
    """Return np.angle, which is several times slower for its strided loop."""
    return np.arctan2(phasors.imag.copy(), phasors.real.copy())

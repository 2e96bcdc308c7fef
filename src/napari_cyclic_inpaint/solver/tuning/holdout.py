"""Hides known pixels so that they resemble the real holes, and scores how they come back."""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..problem import PER_RADIAN, Problem, neighbours

GAP = 3
"""Known pixels left between a hidden hole and a real one."""

DEEP = 24
"""The distance from the rim at which a hole counts as deep."""

HIDDEN_SHARE = 0.15
"""Enough to judge by, and little enough to leave the surroundings as they are."""


@dataclass(frozen=True)
class Holdout:
    """`problem` is `real` with pixels hidden. The real holes are `stretch` times as deep."""

    real: Problem
    problem: Problem
    hidden: np.ndarray
    truth: np.ndarray
    data_weights: np.ndarray
    stretch: float
    deep: bool

    @property
    def wraps(self) -> bool:
        """Whether the known angles take up more than half a turn."""
        angles = self.real.angles[self.real.known]
        return bool(np.ptp((angles - angles[0]) / PER_RADIAN) > math.pi)

    def steps(self) -> np.ndarray:
        """Return some of the differences between known neighbours, in radians."""
        angles, known = self.real.angles.reshape(self.real.squeezed), self.real.known
        found = []
        for axis in range(angles.ndim):
            (here, there), both = neighbours(axis), known.reshape(angles.shape)
            steps = (angles[there] - angles[here])[both[there] & both[here]]
            found.append(np.abs(steps[:: len(steps) // 1000 + 1] / PER_RADIAN))
        return np.concatenate(found)

    @property
    def weight(self) -> float:
        return float(self.data_weights.sum()) or 1e-30

    def rim_errors(self, angles: np.ndarray) -> np.ndarray:
        """Return the distances from the truth next to known pixels, which only noise keeps up."""
        rim = _grown(self.problem.known, 1)[self.hidden]
        return np.abs((angles[self.hidden] - self.truth)[rim] / PER_RADIAN)

    def error(self, angles: np.ndarray) -> float:
        """Return the summed distance from the truth, in radians."""
        return float(
            (np.abs((angles[self.hidden] - self.truth) / PER_RADIAN) * self.data_weights).sum()
        )


def depths(mask: np.ndarray) -> np.ndarray:
    """Return each marked pixel's distance from an unmarked one, in king's moves."""
    if mask.all():
        return np.full(mask.shape, max(mask.shape))
    return ndimage.distance_transform_cdt(mask)


def _grown(mask: np.ndarray, distance: int) -> np.ndarray:
    """Dilate by a square, several times faster than `ndimage.maximum_filter`."""
    for axis, _ in itertools.product(range(mask.ndim), range(distance)):
        (here, there), before, mask = neighbours(axis), mask, mask.copy()
        mask[here] |= before[there]
        mask[there] |= before[here]
    return mask


def _shifted_copies(holes: np.ndarray, room: np.ndarray, depth: int, most: float) -> np.ndarray:
    """Copy the holes to beside themselves, where the image is most like what they hide."""
    hidden, size = np.zeros_like(holes), np.count_nonzero(holes)
    directions = [d for d in itertools.product((1, -1, 0), repeat=holes.ndim) if any(d)]
    shifts = [
        [d * distance for d in direction]
        for distance in (3 * depth + 2 * GAP, 6 * depth + 4 * GAP)
        for direction in directions[:8]
    ]
    copies = [np.roll(holes, shift, range(holes.ndim)) for shift in shifts]
    for _ in range(4):
        fits = [np.count_nonzero(copy & room) for copy in copies]
        best = next(copy for copy, fit in zip(copies, fits, strict=True) if fit >= 0.8 * max(fits))
        if max(fits) < size / 4:
            break
        hidden |= best & room
        if np.count_nonzero(hidden) + size / 2 > most:
            break
        room = room & ~_grown(best & room, 2 * GAP)
    return hidden


def _balls(known: np.ndarray, radius: float, shrink: float) -> tuple[np.ndarray, float]:
    """Hide balls where the known pixels leave most room, and return their radius."""
    hidden, room = np.zeros_like(known), depths(known).astype(np.float32)
    grid: tuple[np.ndarray, ...] = np.indices(known.shape, sparse=True)
    for index, side in zip(grid, known.shape, strict=True):
        if side > 1:
            room = np.minimum(room, np.minimum(index + 1, side - index))
    radius = min(radius, 0.6 * float(room.max()))
    for _ in range(16):
        if room.max() < 1.5 * radius or hidden.mean() > HIDDEN_SHARE:
            break
        centre = np.unravel_index(room.argmax(), room.shape)
        distance = np.sqrt(sum((i - c) ** 2 for i, c in zip(grid, centre, strict=True)))
        hidden |= distance < radius / shrink
        room = np.minimum(room, distance - radius)
    return hidden, radius


def make_holdout(problem: Problem, most: float = math.inf, shrink: float = 1) -> Holdout | None:
    """Hide a shifted copy of the holes; failing that, balls or scattered pixels.

    Copies are added until they have about `most` pixels. Balls are `shrink` times as small as fits.
    """
    known, holes = problem.known, problem.holes
    if np.count_nonzero(known) < 8:
        return None
    # Where no hole is in sight, expect dust.
    inner = depths(holes)[holes] if holes.any() else np.array([4])
    depth = int(inner.max())
    room = known & ~_grown(holes, GAP)
    hidden, stretch = _shifted_copies(holes, room, depth, min(most, HIDDEN_SHARE * holes.size)), 1.0
    if depth > DEEP and depths(hidden).max() < 0.8 * depth:
        hidden[...] = False  # Mere slivers of a copy would flatter.
    if not hidden.any() and inner.mean() > 2.5 and room.mean() > 0.1:
        hidden, radius = _balls(known, 1.3 * depth, shrink)
        stretch = 1.3 * depth / radius
    if hidden.any():
        left = replace(problem, known=known & ~hidden, holes=hidden)
    else:
        near = _grown(holes, GAP) if holes.any() else known
        # Narrow holes must stay so.
        share = 0.1 if most == math.inf else 0.02
        hidden = known & near & (np.random.default_rng(0).random(known.shape) < share)
        left = replace(problem, known=known & ~hidden, holes=holes | hidden)
    if not hidden.any() or not left.known.any():
        return None
    data_weights = (
        np.ones(np.count_nonzero(hidden))
        if problem.data_weights is None
        else problem.data_weights[hidden]
    )
    left = replace(left, angles=problem.angles * left.known)
    return Holdout(
        problem, left, hidden, problem.angles[hidden], data_weights, stretch, depth > DEEP
    )

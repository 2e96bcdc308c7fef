"""Hides known pixels so that they resemble the real holes, and scores how they come back."""

import itertools
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import ndimage

from ..primitives.morphology import dilated
from ..problem import PER_RADIAN, Problem

GAP_PX = 3
"""Known pixels left between a hidden hole and a real one, so that the two do not merge."""

DEEP_HOLE_PX = 24
"""A hole is deep if a pixel lies further than this from its rim. No patch has room for its like."""

HIDDEN_SHARE = 0.15
"""The most of a patch that is hidden. More steadies the score, but changes the surroundings."""

MIN_KNOWN_PIXELS = 8
"""With fewer known pixels, none is hidden."""

DUST_DEPTH_PX = 4
"""The depth of the holes to expect where the sample shows none."""

MAX_COPIES = 4
"""Shifted copies of the holes. More steady the score, but lie further from the holes."""

MIN_COPY_SHARE = 0.25
"""The share of a copy that must land on known pixels. Less leaves shapes unlike the holes."""

LIKE_SHARE = 0.8
"""A copy with this share of the best copy's pixels, or of the holes' depth, is as good."""

MIN_BALL_DEPTH_PX = 2.5
"""Holes of a lower mean depth are more like scattered pixels than like balls."""

MIN_BALL_ROOM_SHARE = 0.1
"""The share of a patch that must be clear of holes for balls to have intact surroundings."""

BALL_RADIUS_PER_DEPTH = 1.3
"""Depth counts king's moves, so a ball needs about this radius to be as deep."""

BALL_ROOM_SHARE = 0.6
"""The largest ball's radius over that of the room. The rest is the rim that it is filled from."""

MAX_BALLS = 16
"""More balls steady the score, and each costs a pass over the patch."""

SCATTERED_SHARE = 0.1
"""The share of the pixels near holes that is hidden one by one. More makes the loss denser."""

SPARSE_SCATTERED_SHARE = 0.02
"""The same where the holes are narrow, and must stay so."""

MAX_STRETCH = 6
"""The error of holes up to this many times as deep as the hidden balls is extrapolated."""

MAX_SCATTERED_STRETCH = 2
"""Scattered pixels stand only for holes up to this many times as deep. More would flatter."""

SCATTER_SEED = 0x5CA77E4
"""Not a seed that people use: a mask drawn from the same numbers would leave nothing to hide."""


@dataclass(frozen=True)
class Holdout:
    """`problem` is `real` with pixels hidden. The real holes are `stretch` times as deep."""

    real: Problem
    problem: Problem
    hidden: np.ndarray
    truth: np.ndarray
    stretch: float
    deep: bool

    @property
    def wraps(self) -> bool:
        """Whether the known angles take up more than half a turn."""
        angles = self.real.angles[self.real.known]
        return bool(np.ptp((angles - angles[0]) / PER_RADIAN) > math.pi)

    @property
    def representative(self) -> bool:
        """Whether the hidden pixels are enough like the holes to tell the holes' error."""
        if not self.problem.holes[self.real.holes].any():
            return self.stretch <= MAX_STRETCH
        real = chessboard_depths(self.real.holes)[self.real.holes].mean()
        hidden = chessboard_depths(self.problem.holes)[self.hidden].mean()
        return bool(real <= MAX_SCATTERED_STRETCH * hidden)

    @cached_property
    def data_weights(self) -> np.ndarray:
        weights = self.real.data_weights
        return np.ones(len(self.truth)) if weights is None else weights[self.hidden]

    @property
    def weight(self) -> float:
        return float(self.data_weights.sum()) or 1e-30

    def distances(self, angles: np.ndarray) -> np.ndarray:
        """Return each hidden pixel's distance from the truth, in radians."""
        return np.abs((angles[self.hidden] - self.truth) / PER_RADIAN)

    def rim_errors(self, angles: np.ndarray) -> np.ndarray:
        """Return the distances next to known pixels, which only noise keeps up."""
        return self.distances(angles)[dilated(self.problem.known, 1)[self.hidden]]

    def error(self, angles: np.ndarray) -> float:
        """Return the weighted sum of the distances."""
        return float((self.distances(angles) * self.data_weights).sum())


def chessboard_depths(mask: np.ndarray) -> np.ndarray:
    """Return each marked pixel's distance from an unmarked one, in king's moves."""
    if mask.all():
        return np.full(mask.shape, max(mask.shape))
    return ndimage.distance_transform_cdt(mask)


def _shifted_copies(holes: np.ndarray, room: np.ndarray, depth: int, most: float) -> np.ndarray:
    """Copy the holes to beside themselves, where the image is most like what they hide."""
    hidden, size = np.zeros_like(holes), np.count_nonzero(holes)
    directions = [d for d in itertools.product((1, -1, 0), repeat=holes.ndim) if any(d)]
    shifts = [
        [d * distance for d in direction]
        for distance in (3 * depth + 2 * GAP_PX, 6 * depth + 4 * GAP_PX)
        for direction in directions[:8]
    ]
    copies = [np.roll(holes, shift, range(holes.ndim)) for shift in shifts]
    for _ in range(MAX_COPIES):
        fits = [np.count_nonzero(copy & room) for copy in copies]
        best = copies[np.argmax(np.array(fits) >= LIKE_SHARE * max(fits))]
        if max(fits) < MIN_COPY_SHARE * size:
            break
        hidden |= best & room
        if np.count_nonzero(hidden) + size / 2 > most:
            break
        room = room & ~dilated(best & room, 2 * GAP_PX)
    return hidden


def _balls(known: np.ndarray, radius: float, shrink: float) -> tuple[np.ndarray, float]:
    """Hide balls where the known pixels leave most room, and return their radius."""
    hidden, room = np.zeros_like(known), chessboard_depths(known).astype(np.float32)
    grid: tuple[np.ndarray, ...] = np.indices(known.shape, sparse=True)
    for index, side in zip(grid, known.shape, strict=True):
        if side > 1:
            room = np.minimum(room, np.minimum(index + 1, side - index))
    radius = min(radius, BALL_ROOM_SHARE * float(room.max()))
    for _ in range(MAX_BALLS):
        if room.max() < 1.5 * radius or hidden.mean() > HIDDEN_SHARE:
            break
        centre = np.unravel_index(room.argmax(), room.shape)
        distance = np.sqrt(sum((i - c) ** 2 for i, c in zip(grid, centre, strict=True)))
        hidden |= distance < radius / shrink
        room = np.minimum(room, distance - radius)
    return hidden, radius


def _hide(
    known: np.ndarray, holes: np.ndarray, most: float, shrink: float
) -> tuple[np.ndarray, int, float | None]:
    """Return the pixels to hide, the holes' depth, and that over the depth of the hidden shapes.

    The last is None where scattered pixels are hidden.
    """
    inner = chessboard_depths(holes)[holes] if holes.any() else np.array([DUST_DEPTH_PX])
    depth, near = int(inner.max()), dilated(holes, GAP_PX)
    room = known & ~near
    copies = _shifted_copies(holes, room, depth, min(most, HIDDEN_SHARE * holes.size))
    # Mere slivers of a deep hole's copy would flatter.
    if copies.any() and (
        depth <= DEEP_HOLE_PX or chessboard_depths(copies).max() >= LIKE_SHARE * depth
    ):
        return copies, depth, 1.0
    if inner.mean() > MIN_BALL_DEPTH_PX and room.mean() > MIN_BALL_ROOM_SHARE:
        balls, radius = _balls(known, BALL_RADIUS_PER_DEPTH * depth, shrink)
        if balls.any():
            return balls, depth, BALL_RADIUS_PER_DEPTH * depth / radius
    share = SCATTERED_SHARE if most == math.inf else SPARSE_SCATTERED_SHARE
    scattered = known & (np.random.default_rng(SCATTER_SEED).random(known.shape) < share)
    return scattered & near if holes.any() else scattered, depth, None


def hidden_pixels(known: np.ndarray, holes: np.ndarray) -> np.ndarray:
    """Mark known pixels to hide: copies of the holes; failing that, balls or scattered pixels."""
    return _hide(known, holes, math.inf, 1)[0]


def make_holdout(problem: Problem, most: float = math.inf, shrink: float = 1) -> Holdout | None:
    """Return the problem with pixels hidden as `hidden_pixels` does, if there are any to hide.

    Copies are added until they have about `most` pixels. Balls are `shrink` times as small as fits.
    """
    if np.count_nonzero(problem.known) < MIN_KNOWN_PIXELS:
        return None
    hidden, depth, stretch = _hide(problem.known, problem.holes, most, shrink)
    # Scattered pixels lie among the real holes, which must then be filled with them.
    holes = hidden if stretch else hidden | problem.holes
    left = replace(problem, known=problem.known & ~hidden, holes=holes)
    if not hidden.any() or not left.known.any():
        return None
    left = replace(left, angles=problem.angles * left.known)
    truth = problem.angles[hidden]
    return Holdout(problem, left, hidden, truth, stretch or 1, depth > DEEP_HOLE_PX)

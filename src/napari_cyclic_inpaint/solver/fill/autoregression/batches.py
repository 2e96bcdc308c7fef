"""Copies the windows around pieces of holes into arrays that are interpolated together.

A window is flattened, and ends in empty rows and columns, so that a step in the plane is an
offset. Nothing that is computed for a window depends on the others in its batch.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from types import ModuleType

import numpy as np

from ...problem import PER_RADIAN, Problem, from_units, to_radians
from .carrier import carriers
from .pieces import Piece

GUARD_PX = 3
"""Empty rows and columns after a window: as many as a filter reaches."""

BATCH_PIXELS = 120_000
"""The pixels of the windows in one batch. More leave the cache, and fewer pay for the calls."""

MIN_SHARED_WINDOW_PIXELS = 20_000
MIN_SHARED_FREE_PIXELS = 2_000
"""Less work than either of these does not repay waking a second thread."""

LINEAR_ARC_RAD = 0.5
"""Fainter and unwrapped windows are scaled to this arc. On a wider one phasors are less linear."""

MIN_EXTENT_UNITS = 2**10
"""A window that varies by fewer int32 units is amplified no further, since that is rounding."""

MAX_SECOND_DIFFERENCE_RAD = 1.2
"""A window that bends more has an edge or noise. Unwrapping it could be off by a turn."""

PHASOR_LENGTH_LIMITS = (1 / 16, 4)
"""Data weights over their median are clipped to this. Wider limits let a few pixels rule a fit."""

MIN_RESULT_WEIGHT = 1e-6
"""A phasor shorter than this was reached by no known pixel, and has no angle."""


def batches(found: list[Piece], margin: int) -> list[list[Piece]]:
    """Group pieces of like shape."""
    found = sorted(found, key=lambda piece: sorted(side // 4 for side in piece.free.shape))[::-1]
    ends = np.cumsum([math.prod(side + 2 * margin for side in piece.free.shape) for piece in found])
    free = sum(np.count_nonzero(piece.free) for piece in found)
    shared = ends[-1] > MIN_SHARED_WINDOW_PIXELS or free > MIN_SHARED_FREE_PIXELS
    # An even number of like batches keeps two cores busy to the end.
    count = 2 * math.ceil(ends[-1] / BATCH_PIXELS / 2) if shared else 1
    cuts = [0, *np.searchsorted(ends, np.arange(1, count) * ends[-1] / count), len(found)]
    return [found[low:high] for low, high in itertools.pairwise(cuts) if high > low]


def _is_wide(piece: Piece) -> bool:
    """Wide pieces are transposed: the solver's time grows with the square of a row's length."""
    return piece.free.shape[1] > piece.free.shape[0]


def _lengths(weights: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Return data weights over each window's median, within limits that keep the fit sound."""
    lengths = np.zeros_like(weights)
    for length, weight, where in zip(lengths, weights, known, strict=True):
        if len(values := weight[where]):
            typical = np.partition(values, len(values) // 2)[len(values) // 2]
            length[where] = (values / typical).clip(*PHASOR_LENGTH_LIMITS)
    return lengths


def _phasors(radians: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    z = np.empty((2, *radians.shape), np.float32)
    np.cos(radians, out=z[0])
    np.sin(radians, out=z[1])
    z *= lengths
    return z


@dataclass(frozen=True)
class WindowBatch:
    """Arrays over (windows, pixels). `z` holds the phasors of (angle - origin) gain.

    Its first axis has the real and the imaginary part. `origins` is constant in a window, or its
    carrier. `cut` marks the pieces of long holes.
    """

    z: np.ndarray
    angles: np.ndarray
    lengths: np.ndarray
    known: np.ndarray
    free: np.ndarray
    origins: np.ndarray
    gains: np.ndarray
    cut: np.ndarray
    width: int

    @classmethod
    def of(cls, some: Sequence[Piece], problem: Problem, margin: int) -> "WindowBatch":
        sides = np.max([sorted(piece.free.shape, reverse=True) for piece in some], axis=0)
        shape = (len(some), *(sides + 2 * margin + GUARD_PX).tolist())
        sources = [problem.angles, problem.known]
        sources += [] if problem.data_weights is None else [problem.data_weights]
        copies, free = [np.zeros(shape, each.dtype) for each in sources], np.zeros(shape, bool)
        for index, piece in enumerate(some):
            box = tuple(slice(max(s.start - margin, 0), s.stop + margin) for s in piece.box)
            (y, x), wide = (max(margin - s.start, 0) for s in piece.box), _is_wide(piece)
            for copy, source in zip(copies, sources, strict=True):
                part, window = source[box], copy[index].T if wide else copy[index]
                window[y : y + part.shape[0], x : x + part.shape[1]] = part
            own = piece.free.T if wide else piece.free
            free[index, margin : margin + own.shape[0], margin : margin + own.shape[1]] = own
        free, angles, known, *weights = (each.reshape(len(some), -1) for each in (free, *copies))
        origins = angles[np.arange(len(some)), known.argmax(axis=1)]
        angles -= origins[:, None]
        angles *= known
        radians = angles.astype(np.float32)
        # Faint variation is amplified, so that linear values fare alike at every scale.
        extent = np.maximum(np.maximum(radians.max(axis=1), -radians.min(axis=1)), MIN_EXTENT_UNITS)
        gains = np.maximum(LINEAR_ARC_RAD / extent, np.float32(1 / PER_RADIAN))
        radians *= gains[:, None]
        lengths = _lengths(weights[0], known) if weights else known
        cut = np.array([isinstance(piece.shares, np.ndarray) for piece in some])
        z = _phasors(radians, lengths)
        origins = origins[:, None].repeat(angles.shape[1], axis=1)
        return cls(z, angles, lengths, known, free, origins, gains, cut, shape[2])

    def only(self, windows: np.ndarray) -> "WindowBatch":
        """Return a copy of some windows."""
        names = "angles", "lengths", "known", "free", "origins", "gains", "cut"
        arrays = {name: getattr(self, name)[windows] for name in names}
        return replace(self, z=self.z.take(windows, axis=1), **arrays)

    def demodulate(
        self, windows: np.ndarray, near: np.ndarray, error_powers: np.ndarray, level: int
    ) -> np.ndarray:
        """Take the carrier out of those windows that have one, empty their holes, and list them."""
        shape = len(windows), -1, self.width
        angles, lengths, near = (
            a[windows].reshape(shape) for a in (self.angles, self.lengths, near)
        )
        found, smooth = carriers(angles, lengths, near, error_powers[windows], 2**level)
        windows, smooth = windows[found], smooth.reshape(len(found), self.known.shape[1])
        rest = to_radians(self.angles[windows] - smooth)
        self.z[:, windows] = _phasors(rest, self.lengths[windows])
        self.origins[windows] += smooth
        self.gains[windows] = 1 / PER_RADIAN
        return windows

    def unwrap(self, index: int, kernels: ModuleType) -> bool:
        """Turn a filled window into its unwrapped phase and empty its hole, if it is smooth."""
        angles, known, free = self.angles[index].copy(), self.known[index], self.free[index]
        re, im = self.z[:, index, free].astype(float)
        angles[free] = from_units(np.arctan2(im, re) / self.gains[index])
        sums = np.zeros(len(angles), np.int64)
        regions = kernels.unwrap(angles, known, free, self.width, sums)
        radians = (sums / PER_RADIAN).astype(np.float32)
        present = known | free
        for step in 1, self.width:
            slopes = radians[step:] - radians[:-step]
            bent = np.abs(slopes[step:] - slopes[:-step]) > MAX_SECOND_DIFFERENCE_RAD
            if (bent & known[2 * step :] & known[step:-step] & known[: -2 * step]).any():
                return False
            # Between regions, a tear in the fill leaves the number of turns in doubt.
            trusted = present if regions > 1 else known
            if ((np.abs(slopes) > np.pi) & trusted[step:] & trusted[:-step]).any():
                return False
        if ((from_units(sums) != angles) & known).any():
            return False  # The path did not reach every region.
        gain = np.float32(LINEAR_ARC_RAD / max(np.abs(radians[known]).max(), LINEAR_ARC_RAD))
        self.z[:, index] = _phasors(radians * gain, self.lengths[index])
        self.gains[index] = gain / PER_RADIAN
        return True

    def results(
        self, some: Sequence[Piece], undersampled: np.ndarray, columns: int, margin: int
    ) -> tuple[np.ndarray, ...]:
        """Return the flat indices that the pieces fill, their angles, and the weights of those."""
        windows, pixels = np.divmod(np.flatnonzero(self.free), self.free.shape[1])
        re, im = (part[self.free] for part in self.z)
        wide = np.array([_is_wide(piece) for piece in some])
        shares = []
        for piece, transposed in zip(some, wide, strict=True):
            own = piece.free * piece.shares
            shares.append(own.T[piece.free.T] if transposed else own[piece.free])
        weights = np.concatenate(shares) * np.sqrt(re * re + im * im)
        angles = self.origins[self.free] + from_units(np.arctan2(im, re) / self.gains[windows])
        y, x = np.subtract(np.divmod(pixels, self.width), margin)
        corners = np.array([piece.box[0].start * columns + piece.box[1].start for piece in some])
        places = corners[windows] + np.where(wide[windows], x * columns + y, y * columns + x)
        kept = (weights > MIN_RESULT_WEIGHT) & ~undersampled[windows]
        return places[kept], angles[kept], weights[kept]

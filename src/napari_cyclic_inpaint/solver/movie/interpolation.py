"""Makes the frame between two others, by moving both to where things then were.

Motion comes from matching a grid of windows. The two frames' difference is unwrapped by least
squares, since half of a wrapped difference would be half a turn off wherever it wraps.
"""

import math
from functools import partial

import numpy as np
from scipy import ndimage

from ..primitives.grids import spread
from ..primitives.poisson import integrated
from ..problem import Problem, from_radians, neighbours, phase, to_phasors, wrapped
from .matching import JUMP_STRIDE_PX, SEARCH_PX, Matcher, jump, levelled
from .sites import BATCH_PX, SITE_SIDE_PX
from .steps import Steps, cut, smoothed, summed

MIN_KNOWN_SHARE = 0.99
"""A moved pixel is known if this share of what it is made of was. Less drags in the border."""

ERROR_PER_DISAGREEMENT = 0.7
"""A new frame's error over the two frames' difference: about 0.9 in noise, less in slow change."""

DISAGREEMENT_PASSES = 8
"""That difference is smoothed so often. With fewer passes, chance agreement promises no error."""

MAX_STILL_CHANGE_SHARE = 0.3
"""Frames that differ by less than this share of their detail have not jumped, even if a repeating
pattern matches better elsewhere. More would miss true jumps."""

ROUGHNESS_PASSES = 3
"""Steps are smoothed so often before they are compared. Fewer let noise hide a good guide."""


def _windows(
    frame: Problem, corners: np.ndarray, shape: tuple[int, ...], stride: int = 1
) -> tuple[np.ndarray, np.ndarray]:
    grid = (slice(None, None, stride),) * len(shape)
    return cut(frame.angles[grid], corners, shape), cut(frame.known[grid], corners, shape)


def _motion(first: Problem, second: Problem) -> np.ndarray:
    """Return for each axis and pixel how far things move from the first frame to the second."""
    shape, rank = first.known.shape, first.known.ndim
    side, search = SITE_SIDE_PX[rank], SEARCH_PX[rank]
    early, late = (partial(_windows, frame, stride=JUMP_STRIDE_PX) for frame in (first, second))
    known = first.known & second.known
    change, detail = roughness(second.angles - first.angles, known), roughness(first.angles, known)
    expected = jump(early, late, shape) * (change >= MAX_STILL_CHANGE_SHARE * detail)
    counts, window = [math.ceil(length / side) for length in shape], (2 * side,) * rank
    corners = np.indices(counts).reshape(rank, -1).T * side - side // 2
    shifts = []
    for some in np.array_split(corners, math.ceil(len(corners) * math.prod(window) / BATCH_PX)):
        own = Steps.of(*_windows(first, some, window))
        matcher = Matcher(own, levelled(np.ones_like(own.values[:, 0]), own), search)
        other = Steps.of(*_windows(second, some + expected - search, matcher.shape))
        shifts.append(expected + matcher.shifts(np.arange(len(some)), other)[0])
    cells = np.concatenate(shifts).T.reshape(rank, *counts).astype(np.float32)
    places = (np.indices(shape, np.float32) + 0.5) / side - 0.5
    return np.stack([ndimage.map_coordinates(c, places, order=1, mode="nearest") for c in cells])


def _moved(frame: Problem, motion: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a frame's phasors after a motion, and where they are known."""
    places = np.indices(frame.known.shape, np.float32) - motion
    phasors = to_phasors(frame.angles) * frame.known
    share = ndimage.map_coordinates(frame.known.astype(np.float32), places, order=1)
    return ndimage.map_coordinates(phasors, places, order=1), share > MIN_KNOWN_SHARE


def _unwrapped(radians: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Give each known angle the turn nearest to the least-squares integral of their steps."""
    pairs = enumerate(map(neighbours, range(known.ndim)))
    smooth = integrated(
        {axis: wrapped(radians[b] - radians[a]) * (known[a] & known[b]) for axis, (a, b) in pairs}
    )
    smooth += np.angle(np.exp(1j * (radians - smooth)[known]).sum())
    result = smooth + wrapped(radians - smooth)
    return result - math.tau * round(float(np.median(result[known])) / math.tau)


def between(first: Problem, second: Problem, share: float) -> tuple[Problem, np.ndarray]:
    """Return the frame at this share of the way from the first to the second, and its error.

    It is known where either frame is. A share outside 0..1 carries on the motion alone.
    """
    motion = _motion(first, second)
    early, in_early = _moved(first, share * motion)
    late, in_late = _moved(second, (share - 1) * motion)
    both, start = in_early & in_late, phase(early)
    change = np.zeros(both.shape, np.float32)
    if both.any():
        change = spread(_unwrapped(wrapped(phase(late) - start), both), both)
    start = np.where(in_early, start, phase(late) - change)
    angles = from_radians(start + np.clip(share, 0, 1) * change)
    known, rank = in_early | in_late, both.ndim
    apart = smoothed(np.abs(wrapped(change)), rank, DISAGREEMENT_PASSES)
    apart /= smoothed(np.ones_like(apart), rank, DISAGREEMENT_PASSES)
    errors = np.where(known & both.any(), ERROR_PER_DISAGREEMENT * apart, np.inf)
    return Problem(angles, known, np.zeros_like(known), first.spacing), errors


def roughness(angles: np.ndarray, known: np.ndarray) -> float:
    """Return how much the smoothed steps between known pixels stray from their mean."""
    steps = Steps.of(angles[None], known[None])
    slope = summed(steps.values, steps.rank) / summed(steps.valid, steps.rank).clip(1)
    strays = smoothed((steps.values - slope) * steps.valid, steps.rank, ROUGHNESS_PASSES)
    return float(np.abs(strays).sum())

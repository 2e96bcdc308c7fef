"""A switching median: only outliers move to their neighbours' median, and other pixels stay.

An outlier is a pixel that at most one neighbour agrees with; edges, corners and lines have two.
This is a rank-ordered absolute difference. Where [1] sums the four smallest differences, we take
the second smallest, on the circle, less the local slope and over the local sigma. A peak
with flanks is wider than a pixel, and stays.

[1] R. Garnett, T. Huegerich, C. Chui and W. He, "A Universal Noise Removal Algorithm with an
Impulse Detector", IEEE Trans. Image Processing 14(11), 2005. doi:10.1109/TIP.2005.857261
"""

import itertools

import numpy as np

from ...primitives.medians import (
    NORMAL_MAD,
    local_mad_sigma,
    local_median,
    sorted_median,
    to_pixels,
)
from ...primitives.planes import finest_axes
from ...problem import PER_RADIAN, Problem, from_radians, neighbours, to_radians, wrapped
from ..nominal import ROUNDING_SIGMA_RAD

SUSPECT_SIGMAS = 2.5
"""At this distance a pixel begins to move. Less catches smaller outliers, and more true detail."""

CERTAIN_SIGMAS = 4.0
"""At this distance it is replaced wholly. Nearer the onset, a little noise would flip a pixel."""

MIN_FLANK_SHARE = 0.25
"""A peak is resolved, and no outlier, if its neighbours rise from theirs by this share of its own
rise from them. That holds from a width of 1.5 pixels. Less would spare outliers on ridges."""

MIN_FLANK_SIGMAS = 2.5
"""They must also rise by this much, or noise would lend flanks to outliers."""

MIN_NEIGHBOURS = 3
"""A pixel with fewer measured neighbours is left alone, since one of them may be the outlier."""

STEP_NORM = 2**0.5
"""The sigma of a step between two pixels, over theirs."""


def neighbour_offsets(problem: Problem) -> np.ndarray:
    """Return the steps to a pixel's neighbours: eight in its plane, and two across it."""
    rank = problem.angles.ndim
    if rank == 1:
        return np.array([[-2], [-1], [1], [2]])
    plane = finest_axes(problem.spacing)
    return np.array(
        [
            step
            for step in itertools.product((-1, 0, 1), repeat=rank)
            if np.count_nonzero(step) in (1, max(1, np.count_nonzero(np.take(step, plane))))
        ]
    )


def slopes_and_sigma(problem: Problem) -> tuple[list[np.ndarray], np.ndarray]:
    """Return the local slope along each axis, as angles, and the sigma of what it leaves."""
    shape, measured = problem.angles.shape, problem.measured
    slopes, sigmas = [], []
    for axis in range(len(shape)):
        first, second = neighbours(axis)
        steps = to_radians(problem.angles[second] - problem.angles[first])
        steps[~(measured[first] & measured[second])] = np.nan
        slope = to_pixels(np.nan_to_num(local_median(steps, shape)), shape)
        steps -= slope[first]
        slopes.append(from_radians(slope))
        sigmas.append(local_mad_sigma(steps, shape, STEP_NORM))
    # Where no step is known, all are taken to be half a turn, so that nothing stands out.
    largest = float(np.float32(np.pi) / np.float32(STEP_NORM * NORMAL_MAD))
    sigma = np.nan_to_num(np.fmax.reduce(sigmas), nan=largest)
    return slopes, to_pixels(np.maximum(sigma, np.float32(ROUNDING_SIGMA_RAD)), shape)


def find_outliers(problem: Problem) -> tuple[tuple[np.ndarray, ...], np.ndarray, np.ndarray]:
    """Return the suspect pixels, their distances in sigmas, and their neighbours.

    The distance is that to the neighbour that is second nearest in value.
    The neighbours are in radians from the pixel, less the local slope, or NaN.
    """
    angles, measured, offsets = problem.angles, problem.measured, neighbour_offsets(problem)
    slopes, sigma = slopes_and_sigma(problem)
    reach = 2 * np.abs(offsets).max()
    padded, usable = np.pad(angles, reach), np.pad(measured, reach)
    nearest, next_nearest = np.full((2, *angles.shape), np.inf, np.float32)
    company = np.zeros(angles.shape, np.uint8)
    for offset in offsets:
        box = tuple(slice(o, o + n) for o, n in zip(reach + offset, angles.shape, strict=True))
        gap = padded[box] - angles
        for steps, slope in zip(offset.tolist(), slopes, strict=True):
            for _ in range(abs(steps)):
                (np.subtract if steps > 0 else np.add)(gap, slope, out=gap)
        size = np.abs(gap, dtype=np.float32)
        size[~usable[box]] = np.inf
        company += usable[box]
        np.minimum(next_nearest, np.maximum(nearest, size), out=next_nearest)
        np.minimum(nearest, size, out=nearest)
    next_nearest /= sigma * np.float32(PER_RADIAN)
    where = np.nonzero((next_nearest > SUSPECT_SIGMAS) & measured & (company >= MIN_NEIGHBOURS))
    own, own_slopes = angles[where], np.stack([slope[where] for slope in slopes])

    def gaps_at(offset: np.ndarray) -> np.ndarray:
        there = tuple(index + o for index, o in zip(where, reach + offset, strict=True))
        gap = padded[there] - own - (offset @ own_slopes).astype(np.int32)
        return np.where(usable[there], to_radians(gap), np.nan)

    gaps, further = (np.stack([gaps_at(k * offset) for offset in offsets], 1) for k in (1, 2))
    rise = circular_medians(gaps)
    flank = sorted_median(wrapped(further - rise[:, None]), MIN_NEIGHBOURS) * np.sign(rise)
    lone = ~(flank > np.maximum(MIN_FLANK_SHARE * np.abs(rise), MIN_FLANK_SIGMAS * sigma[where]))
    return tuple(index[lone] for index in where), next_nearest[where][lone], gaps[lone]


def circular_medians(rows: np.ndarray) -> np.ndarray:
    """Return each row's median, with the circle cut opposite to its mean. NaN is left out."""
    mean = np.arctan2(np.nansum(np.sin(rows), axis=1), np.nansum(np.cos(rows), axis=1))
    return wrapped(mean + sorted_median(wrapped(rows - mean[:, None]), 1))


def without_outliers(problem: Problem) -> np.ndarray:
    """Return the angles, with each outlier moved to its neighbours."""
    where, distances, gaps = find_outliers(problem)
    share = ((distances - SUSPECT_SIGMAS) / (CERTAIN_SIGMAS - SUSPECT_SIGMAS)).clip(0, 1)
    angles = problem.angles.copy()
    angles[where] += from_radians(circular_medians(gaps) * share * min(problem.strength, 1))
    return angles

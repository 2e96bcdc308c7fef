"""A switching vector median [1], for outliers so dense that they agree with each other by chance.

A window's vector median is the value in it that lies nearest to all the others, so it is never a
blend of two grains. We take out the local slope, weigh near pixels more, and replace a pixel only
if it is far from that median and has little support of its own.

[1] J. Astola, P. Haavisto and Y. Neuvo, "Vector median filters", Proceedings of the IEEE 78(4),
1990. doi:10.1109/5.54807
"""

import itertools

import numpy as np

from ...primitives.medians import local_mad_sigma, to_pixels
from ...primitives.planes import finest_axes
from ...problem import Problem, from_radians, to_radians
from ..nominal import ROUNDING_SIGMA_RAD
from .switching_median import CERTAIN_SIGMAS, SUSPECT_SIGMAS, slopes_and_sigma

REACH_PX = {1: 6, 2: 2}
"""By its rank, how far a window reaches. A wider one outvotes more outliers, and more corners."""

NEARNESS_REACH_SHARE = 0.8
"""Weights fall as a Gaussian of this share of the reach. Less follows a grain's outline better."""

SIDING_OFFSET_SHARE = 1 / 3
"""A neighbour supports the pixel, or the median, if it is within this share of their distance."""

MAX_SUPPORT_SHARE = {1: 0.9, 2: 0.5}
"""By the window's rank, a pixel stays if it has over this share of the median's support. A lower
share leaves more clusters of outliers, and a higher one rounds square corners."""

BATCH_PIXELS = 2**12
"""Windows are judged so many at a time, which stay in the second-level cache."""


def _window(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """Return the steps to a pixel's neighbours in its plane, and their weights."""
    axes = finest_axes(problem.spacing)
    reach = REACH_PX[len(axes)]
    ranges = [range(-reach, reach + 1) if a in axes else [0] for a in range(problem.angles.ndim)]
    offsets = np.array([step for step in itertools.product(*ranges) if any(step)], np.int32)
    nearness = np.exp(-np.square(offsets / (NEARNESS_REACH_SHARE * reach)).sum(axis=1) / 2)
    return offsets, nearness.astype(np.float32)


def _judged(gaps: np.ndarray, weights: np.ndarray, rank: int) -> tuple[np.ndarray, np.ndarray]:
    """Return each window's median, and whether it outvotes the pixel.

    `gaps` are the angles from each pixel to its neighbours, of the shape (neighbours, pixels).
    """

    def distances(to: np.ndarray | int) -> np.ndarray:
        return np.abs(gaps - to, dtype=np.float32)

    # The root counts a far value little more than a near one, so a cluster wins without a majority.
    costs = np.array([np.einsum("np,np->p", np.sqrt(distances(gap)), weights) for gap in gaps])
    costs[weights == 0] = np.inf
    median = np.take_along_axis(gaps, costs.argmin(axis=0)[None], 0)[0]
    near = np.abs(median, dtype=np.float32) * np.float32(SIDING_OFFSET_SHARE)
    own, other = ((weights * (distances(to) < near)).sum(axis=0) for to in (0, median))
    # The pixel is its own supporter, with the weight of a nearest neighbour.
    return median, own + weights.max(axis=0) < MAX_SUPPORT_SHARE[rank] * other


def without_dense_outliers(problem: Problem) -> np.ndarray:
    """Return the angles, with each outvoted pixel moved to its window's median.

    Filled pixels have no vote, but they move too, since they may have been filled from an outlier.
    """
    shape, (offsets, nearness) = problem.angles.shape, _window(problem)
    reach = np.abs(offsets).max(axis=0)
    angles, usable = (np.pad(a, np.c_[reach, reach]) for a in (problem.angles, problem.measured))
    strides = np.cumprod([1, *angles.shape[:0:-1]])[::-1]
    slopes = np.reshape(slopes_and_sigma(problem)[0], (len(shape), -1))
    medians, outvoted = np.zeros(slopes.shape[1], np.int32), np.zeros(slopes.shape[1], bool)
    for low in range(0, len(medians), BATCH_PIXELS):
        batch = np.arange(low, min(low + BATCH_PIXELS, len(medians)))
        here = strides @ np.unravel_index(batch, shape) + strides @ reach
        there = here + (offsets @ strides)[:, None]
        gaps = angles.take(there) - angles.take(here) - offsets @ slopes[:, batch]
        weights = usable.take(there) * nearness[:, None]
        medians[batch], outvoted[batch] = _judged(gaps, weights, min(len(shape), 2))
    moves = to_radians(medians.reshape(shape))
    sigma = local_mad_sigma(np.where(problem.measured, moves, np.float32(np.nan)), shape, 1)
    sigma = to_pixels(np.nan_to_num(sigma, nan=np.pi).clip(ROUNDING_SIGMA_RAD), shape)
    share = (np.abs(moves) / sigma - SUSPECT_SIGMAS) / (CERTAIN_SIGMAS - SUSPECT_SIGMAS)
    share = share.clip(0, 1) * (outvoted.reshape(shape) & problem.present)
    return problem.angles + from_radians(moves * share * min(problem.strength, 1))

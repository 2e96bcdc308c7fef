"""Counts the outliers, and tests how many passes of the vector median repay. The test is ours.

A pass removes clusters of outliers, and fine true detail that looks like them. Outliers fall at
random and detail does not. So what the pass took out is shuffled and put back, and the pass is run
again. What it mends there is its gain, and what it changed beyond that in the real image its loss.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....settings import MAX_MEDIAN_PASSES
from ...problem import Problem, to_radians, wrapped
from ..filter.switching_median import (
    SUSPECT_SIGMAS,
    circular_medians,
    find_outliers,
    slopes_and_sigma,
    without_outliers,
)
from ..filter.vector_median import without_dense_outliers

COUNTED_SIGMAS = 4.5
"""Normal noise hardly ever reaches this distance, so what does is counted as an outlier."""

AGREEING_OFFSET_SHARE = 0.4
"""An outlier stands alone if all its neighbours agree to within this share of its offset. A higher
share would count the tips and corners of the image itself."""

MIN_LONE_SHARE = 2e-4
"""Outliers are removed once this share of the pixels stand alone. True specks then go as well."""

MIN_LONE_PX = 4
"""A small sample needs this many, since fewer may be chance."""

SHUFFLED_SIDE_PX = {1: 256, 2: 16, 3: 8}
"""By rank, the side of the cells within which pixels are shuffled. Larger ones would spread
outliers that gather in one place. In smaller ones, true detail would stay together."""

SHUFFLE_SEED = 0x5AFF1E
"""Not a seed that people use: outliers drawn from the same numbers would be sorted, not
shuffled."""

MIN_GAIN_SIGMAS = 0.005
"""A pass must gain this much a pixel, a fiftieth of what the filters leave, to repay its time."""


def outlier_share(problems: Sequence[Problem]) -> float:
    """Return the share of outliers, or 0 if an image's own tips and specks would explain them."""
    count, lone = 0, 0
    for _, distances, gaps in map(find_outliers, problems):
        gaps = gaps[distances > COUNTED_SIGMAS]
        medians = circular_medians(gaps)
        scatter = np.nanmax(np.abs(wrapped(gaps - medians[:, None])), axis=1)
        count += len(gaps)
        lone += int(np.count_nonzero(scatter < AGREEING_OFFSET_SHARE * np.abs(medians)))
    total = max(1, sum(np.count_nonzero(problem.measured) for problem in problems))
    return count / total if lone >= max(MIN_LONE_PX, MIN_LONE_SHARE * total) else 0.0


def _results(problem: Problem, passes: int) -> list[np.ndarray]:
    """Return the angles without outliers after no pass, one pass, and so on."""
    results = [without_outliers(problem)]
    for _ in range(passes):
        problem = replace(problem, angles=without_dense_outliers(problem))
        results.append(without_outliers(problem))
    return results


def _local_permutation(mask: np.ndarray) -> np.ndarray:
    """Return an order of the marked pixels in which each has moved at random within its cell."""
    cells = tuple(np.array(np.nonzero(mask)) // SHUFFLED_SIDE_PX[mask.ndim])
    keys = np.random.default_rng(SHUFFLE_SEED).random(len(cells[0]))
    order = np.empty(len(keys), int)
    order[np.lexsort(cells)] = np.lexsort((keys, *cells))
    return order


def _trial(problem: Problem) -> np.ndarray:
    """Return the summed error after each number of passes, the summed sigma, and the outliers."""
    measured, real = problem.measured, _results(problem, MAX_MEDIAN_PASSES)
    truth = real[-1]
    sigma = slopes_and_sigma(replace(problem, angles=truth))[1][measured]

    def excess(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Return how far two images differ beyond the noise, which the filters will remove."""
        return (np.abs(to_radians(first - second))[measured] - SUSPECT_SIGMAS * sigma).clip(0)

    # A twin keeps its offset wherever it falls, and a dead pixel its value. The harder case counts.
    order, is_outlier = _local_permutation(measured), excess(problem.angles, truth) > 0
    by_offset, by_value = truth.copy(), truth.copy()
    by_offset[measured] += (problem.angles - truth)[measured][order]
    by_value[measured] = np.where(
        is_outlier[order], problem.angles[measured][order], by_offset[measured]
    )
    shuffled = max(
        (replace(problem, angles=each) for each in (by_offset, by_value)),
        key=lambda each: excess(without_outliers(each), truth).sum(),
    )
    mock = _results(shuffled, len(real) - 1)
    errors = [
        excess(fake, truth).sum()
        + max(excess(result, real[0]).sum() - excess(fake, mock[0]).sum(), 0)
        for result, fake in zip(real, mock, strict=True)
    ]
    return np.array([*errors, sigma.sum(), is_outlier.sum()])


def median_passes(problems: Sequence[Problem]) -> tuple[int, float, float]:
    """Return the best number of passes, the share of outliers, and the mean error that is left."""
    count = max(sum(np.count_nonzero(problem.measured) for problem in problems), 1)
    *errors, sigma, share = np.sum([_trial(problem) for problem in problems], axis=0) / count
    best = int(np.argmin(errors + MIN_GAIN_SIGMAS * sigma * np.arange(len(errors))))
    return best, float(share), float(errors[best])

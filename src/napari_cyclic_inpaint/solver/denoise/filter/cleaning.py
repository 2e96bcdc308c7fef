"""Removes what is no normal noise, and would mislead both its measurement and the filters."""

from dataclasses import replace

import numpy as np

from ....noise_model import NoiseModel
from ...primitives.data_weights import MAX_WEIGHT_RATIO
from ...primitives.morphology import reduce_boxes
from ...problem import Problem, neighbours
from .destriping import without_stripes
from .switching_median import without_outliers
from .vector_median import without_dense_outliers

FLAT_BOX_SIDE_PX = {1: 25, 2: 5, 3: 3}
"""By rank, the side of a box whose equal values are padding or saturation, and no measurement.

Smaller boxes would also be found by chance in coarsely rounded data.
"""


def without_flats(problem: Problem) -> Problem:
    """Make constant regions absent: they have no noise to measure, and stay as they are."""
    angles, rank = problem.angles, problem.angles.ndim
    side = FLAT_BOX_SIDE_PX[rank]
    if min(angles.shape) < side:
        return problem
    measured = problem.measured
    flat = np.ones([n - side + 1 for n in angles.shape], bool)
    for axis in range(rank):
        first, second = neighbours(axis)
        equal = (angles[first] == angles[second]) & measured[first] & measured[second]
        flat &= reduce_boxes(equal, [side - (a == axis) for a in range(rank)], np.logical_and)
        if not flat.any():
            return problem
    covered = reduce_boxes(np.pad(flat, side - 1), [side] * rank, np.logical_or)
    return replace(problem, known=problem.known & ~covered)


def cleaned(problem: Problem, model: NoiseModel, median_passes: int) -> Problem:
    """Remove spikes of weight, outliers, constant regions and the offsets of lines."""
    if problem.data_weights is not None:
        heaviest = np.float32(MAX_WEIGHT_RATIO * model.typical_weight)
        problem = replace(problem, data_weights=np.minimum(problem.data_weights, heaviest))
    if model.outliers:
        for _ in range(median_passes):
            problem = replace(problem, angles=without_dense_outliers(problem))
        problem = replace(problem, angles=without_outliers(problem))
    if not model.blocks:
        problem = without_flats(problem)
    if any(model.stripes):
        angles = np.where(problem.present, without_stripes(problem, model), problem.angles)
        problem = replace(problem, angles=angles)
    return problem

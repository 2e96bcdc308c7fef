"""Applies the noise model to a problem: what is left is normal noise of a known deviation."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ...noise_model import NoiseModel
from ...settings import FAST_FILL, Settings
from ..fill import start
from ..problem import Problem, neighbours
from ..runtime import Runtime
from .levels import RANDOM, deviations, nominal_deviations
from .outliers import without_outliers
from .stripes import without_stripes

FLAT = {1: 25, 2: 5, 3: 3}
"""By rank, the side of a box whose equal values are padding or saturation, and no measurement."""

HEAVIEST = 8
"""No weight counts as more than this many typical ones, or it would drown its neighbours."""

DOUBTED, NEGLECTED = 0.1, 0.04
"""A pixel is filled as a hole if it has the first share of the weight near it and its noise is then
pure, or the second share and its patch is small. In a wide patch, noisy data beat a fill."""

FILLED_DEPTH = {1: 96, 2: 24, 3: 6}
"""Such pixels are filled this far from better ones: further would make tiles differ."""


def _eroded(mask: np.ndarray, axis: int, count: int) -> np.ndarray:
    """Mark the first of each `count` marked pixels in a row. The axis gets shorter."""
    for _ in range(count - 1):
        first, second = neighbours(axis)
        mask = mask[first] & mask[second]
    return mask


def without_flats(problem: Problem) -> Problem:
    """Make constant regions absent: they have no noise to measure, and stay as they are."""
    angles, side = problem.angles, FLAT[problem.angles.ndim]
    if min(angles.shape) < side:
        return problem
    measured = problem.measured
    flat = np.ones([n - side + 1 for n in angles.shape], bool)
    for axis in range(angles.ndim):
        first, second = neighbours(axis)
        equal = (angles[first] == angles[second]) & measured[first] & measured[second]
        for other in range(angles.ndim):
            equal = _eroded(equal, other, side - (other == axis))
        flat &= equal
        if not flat.any():
            return problem
    rest = np.pad(~flat, side - 1, constant_values=True)
    for axis in range(angles.ndim):
        rest = _eroded(rest, axis, side)
    return replace(problem, known=problem.known & rest)


def _has_patch(mask: np.ndarray) -> bool:
    for axis in range(mask.ndim):
        mask = _eroded(mask, axis, 3)
    return bool(mask.any())


def _with_worthless_filled(problem: Problem, settings: Settings, runtime: Runtime) -> Problem:
    """Fill the patches whose weight leaves them no information, as if they were holes."""
    weights, measured, depth = problem.data_weights, problem.measured, FILLED_DEPTH[problem.rank]
    if weights is None or problem.derived_weights:
        return problem
    pure = measured & (nominal_deviations(problem, settings.noise) >= RANDOM)
    if not _has_patch(pure | measured & (weights < NEGLECTED * weights.max())):
        return problem  # Single pixels are left to the filter.
    best = ndimage.maximum_filter(weights * (measured & ~pure), 2 * depth + 1)
    # A wide patch has pixels with nothing better within half the depth.
    wide = ndimage.maximum_filter(weights, depth + 1) < NEGLECTED * best
    small = (weights < NEGLECTED * best) & ~ndimage.maximum_filter(wide, 2 * depth + 1)
    worthless = pure | measured & small
    holes = worthless & (weights < DOUBTED * best)
    del best, wide, small
    if not holes.any():
        return problem
    gappy = replace(problem, known=problem.present & ~worthless, holes=holes, data_weights=None)
    filled = start.run(gappy, replace(FAST_FILL, carrier=3), False, runtime)
    return replace(
        problem,
        angles=np.where(holes, filled.angles, problem.angles),
        known=problem.known & ~holes,
        holes=problem.holes | holes,
    )


def cleaned(problem: Problem, model: NoiseModel) -> Problem:
    """Remove what would mislead: outliers, constant regions, offsets and spikes of weight."""
    if problem.data_weights is not None:
        heaviest = np.float32(HEAVIEST * model.typical_weight)
        problem = replace(problem, data_weights=np.minimum(problem.data_weights, heaviest))
    if model.outliers:
        problem = replace(problem, angles=without_outliers(problem))
    problem = without_flats(problem)
    if any(model.stripes):
        angles = np.where(problem.present, without_stripes(problem, model), problem.angles)
        problem = replace(problem, angles=angles)
    return problem


def assess(problem: Problem, settings: Settings, runtime: Runtime) -> Problem:
    """Return a cleaned problem, in which a pixel's deviation is `settings.noise` over its weight.

    The problem has no axis of length 1, and its holes are filled.
    """
    model, noise = settings.noise_model or NoiseModel(), settings.noise
    problem = cleaned(problem, model)
    if not noise:
        return problem
    problem = _with_worthless_filled(problem, settings, runtime)
    # Linear values may be squeezed more in this block than in the sample, and so is their noise.
    noise *= problem.regularisation_scale / problem.strength
    found = deviations(problem, noise, model)
    if problem.data_weights is None and (found == np.float32(noise)).all():
        return problem  # The cycles are faster without weights.
    weights = np.divide(np.float32(noise), np.maximum(found, np.float32(1e-12)), out=found)
    return replace(problem, data_weights=weights * problem.measured)

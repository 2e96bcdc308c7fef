"""Readies a problem for the filters, which expect normal noise of a known sigma. This is ours.

It removes the other kinds of noise, fills what the weights call worthless, and then replaces the
data weights by measured ones.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ...noise_model import NoiseModel
from ...settings import FAST_FILL, Settings
from ..fill import start
from ..primitives.morphology import reduce_boxes
from ..problem import Problem
from ..runtime import Runtime
from .estimate.local_sigma import pixel_sigmas
from .filter.cleaning import cleaned
from .nominal import UNIFORM_SIGMA_RAD, nominal_sigmas

PURE_NOISE_WEIGHT_SHARE = 0.1
"""A pixel whose weight means pure noise is filled if it has under this share of the best weight
nearby. A higher share would fill from neighbours that are hardly better."""

SMALL_PATCH_WEIGHT_SHARE = 0.04
"""A small patch is filled if it has under this share of the best weight nearby, even where its
noise is not pure. In a wide patch, noisy data beat a fill."""

MIN_PATCH_SIDE_PX = 5
"""A worthless patch is filled only if it holds a box of this side. The filters mend smaller ones
better, since they use what little the data say.
"""

FILL_DEPTH_PX = {1: 96, 2: 24, 3: 6}
"""By rank, how far from better pixels the worthless ones are filled.

Further, tiles would differ.
"""

TEXTURE_SIGMAS_RAD = (0.12, 0.28)
"""Texture can pass for noise up to the first sigma. From the second on it is noise alone, as in the
air around a detailed object."""

NOISY_CARRIER = 3
"""`Settings.carrier` for a noisy rim.

Slopes that are averaged more widely follow its bends less.
"""


def _with_worthless_filled(problem: Problem, settings: Settings, runtime: Runtime) -> Problem:
    """Fill the patches whose weight leaves them no information, as if they were holes."""
    weights, measured, depth = problem.data_weights, problem.measured, FILL_DEPTH_PX[problem.rank]
    if weights is None or problem.derived_weights:
        return problem
    pure = measured & (nominal_sigmas(problem, settings.noise) >= UNIFORM_SIGMA_RAD)
    light = measured & (weights < SMALL_PATCH_WEIGHT_SHARE * weights.max())
    if not reduce_boxes(pure | light, [MIN_PATCH_SIDE_PX] * pure.ndim, np.logical_and).any():
        return problem
    best = ndimage.maximum_filter(weights * (measured & ~pure), 2 * depth + 1)
    # A wide patch has pixels with nothing better within half the depth.
    wide = ndimage.maximum_filter(weights, depth + 1) < SMALL_PATCH_WEIGHT_SHARE * best
    light = measured & (weights < SMALL_PATCH_WEIGHT_SHARE * best)
    worthless = pure | light & ~ndimage.maximum_filter(wide, 2 * depth + 1)
    cores = ndimage.minimum_filter(worthless, MIN_PATCH_SIDE_PX)
    worthless &= ndimage.maximum_filter(cores, 2 * MIN_PATCH_SIDE_PX - 1)
    holes = worthless & (weights < PURE_NOISE_WEIGHT_SHARE * best)
    del best, wide, light, cores
    if not holes.any():
        return problem
    gappy = replace(problem, known=problem.present & ~worthless, holes=holes, data_weights=None)
    filled = start.run(gappy, replace(FAST_FILL, carrier=NOISY_CARRIER), False, runtime)
    return replace(
        problem,
        angles=np.where(holes, filled.angles, problem.angles),
        known=problem.known & ~holes,
        holes=problem.holes | holes,
    )


def preprocess(problem: Problem, settings: Settings, runtime: Runtime) -> Problem:
    """Return a cleaned problem, in which a pixel's sigma is `settings.noise` over its weight.

    The problem has no axis of length 1, and its holes are filled.
    """
    model, noise = settings.noise_model or NoiseModel(), settings.noise
    problem = cleaned(problem, model, settings.median_passes)
    if not noise:
        return problem
    problem = _with_worthless_filled(problem, settings, runtime)
    # Linear values may be squeezed more in this block than in the sample, and so is their noise.
    noise *= problem.regularisation_scale / problem.strength
    found = pixel_sigmas(problem, noise / model.noise_share, model)
    if model.noise_share < 1:
        found *= np.interp(found, TEXTURE_SIGMAS_RAD, (model.noise_share, 1))
    if problem.data_weights is None and (found == np.float32(noise)).all():
        return problem  # The cycles are faster without weights.
    weights = np.divide(np.float32(noise), np.maximum(found, np.float32(1e-12)), out=found)
    return replace(problem, data_weights=weights * problem.measured)

"""The noise's sigma from place to place: the MAD estimate on differences that smooth images lack.

The fourth difference here is Immerkaer's 3 x 3 mask [1]. We take local medians where he takes one
mean, fall back on a shorter difference where that one would wrap, and allow for correlated noise.

[1] J. Immerkaer, "Fast Noise Variance Estimation", Computer Vision and Image Understanding 64(2),
1996. doi:10.1006/cviu.1996.0060
"""

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ....noise_model import SPECTRUM_LENGTH, UNEVEN_SIGMA_RATIO, NoiseModel
from ...primitives.medians import local_mad_sigma, local_median, to_pixels
from ...primitives.planes import finest_axes
from ...problem import Problem, neighbours, to_radians
from ..nominal import UNIFORM_SIGMA_RAD, nominal_sigmas

TORN_SIGMA_RAD = 0.8
"""Noise of this sigma tears the phase: frames no longer unwrap, and little shows through."""

WRAP_ONSET_SIGMA_RAD = 0.3
"""Above this, fourth differences begin to wrap and read too low, so second ones are blended in."""

WRAPPED_SIGMA_RAD = 0.45
"""From this on, only second differences count. They wrap later, but take in more of the image."""

SECOND_NORM = {1: math.sqrt(6), 2: 2, 3: 2}
"""By rank, the sigma of a second difference over that of white noise."""

FOURTH_NORM = {1: math.sqrt(70), 2: 6, 3: 6}
"""The same for a fourth difference."""

WRAPPED_NORMAL_MADS_RAD = (0.0, 1.011, 1.201, 1.355, 1.459, 1.519, 1.549, 1.568)
WRAPPED_NORMAL_SIGMAS_RAD = (0.0, 1.5, 1.8, 2.1, 2.4, 2.7, 3.0, 3.6)
"""The median size of a wrapped normal variable, which ends at pi / 2, and its sigma."""

MAX_LAG_RATIO = 1.2
"""Two lags' mean counts as at most this many times the lower. Where both see noise alone, the mean
is more exact. Where one sees detail, the lower is."""

CHANCE_SIGMA_RATIO = 1.7
"""Where the sample's noise was even, a local sigma within this factor of it is put down to chance
or texture. A lower factor would smooth texture away."""

BELIEVED_SIGMA_RATIO = 2.5
"""One that is off by this factor is believed wholly, since the sample cannot have seen
everything."""

MIN_WEIGHT_DEFICIT_SHARE = 0.5
"""Where a weight falls short of the typical one by this share, no measurement lowers the sigma."""


FAINT_WEIGHT_SHARE = 1 / 3
"""A pixel with under this share of the best weight nearby is faint. A higher share would leave too
few pixels of a speckled amplitude to measure."""

NEARBY_SIDE_PX = 9
"""The side of the box in which that best weight is sought, which is about half a neighbourhood."""

WEIGHT_NOISE_SIGMAS = 3.0
"""A noisy weight is believed from about so many of its own sigmas on. Below, it is often high by
chance where there is no signal, and would let pure noise in."""


def without_faint(problem: Problem) -> Problem:
    """Leave out the pixels beside far better ones, whose noise would hide that of the better."""
    if (weights := problem.data_weights) is None:
        return problem
    best = ndimage.maximum_filter(weights, NEARBY_SIDE_PX)
    return replace(problem, known=problem.known & (weights >= FAINT_WEIGHT_SHARE * best))


def _across_plane(array: np.ndarray, problem: Problem, lag: int, operation: np.ufunc) -> np.ndarray:
    """Combine pixels `lag` apart along both of the finest axes, or twice along a signal."""
    for axis in (finest_axes(problem.spacing) * 2)[:2]:
        first, second = neighbours(axis, lag)
        array = operation(array[second], array[first])
    return array


def differences(problem: Problem, lag: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the second and fourth differences, in radians or NaN. In a plane they are mixed."""
    second = to_radians(_across_plane(problem.angles, problem, lag, np.subtract))
    if not (measured := problem.measured).all():
        second[~_across_plane(measured, problem, lag, np.logical_and)] = np.nan
    return second, _across_plane(second, problem, lag, np.subtract)


def white_sigmas(problem: Problem, lag: int) -> np.ndarray:
    """Return for each cell the sigma of white noise that is as rough as the image, or NaN."""
    shape, (second, fourth) = problem.angles.shape, differences(problem, lag)
    fine = local_mad_sigma(fourth, shape, FOURTH_NORM[len(shape)])
    del fourth
    if (fine <= WRAP_ONSET_SIGMA_RAD).all():
        return fine
    mads = local_median(np.abs(second, out=second), shape)
    coarse = np.interp(mads, WRAPPED_NORMAL_MADS_RAD, WRAPPED_NORMAL_SIGMAS_RAD)
    coarse = (coarse / SECOND_NORM[len(shape)]).astype(np.float32)
    share = ((fine - WRAP_ONSET_SIGMA_RAD) / (WRAPPED_SIGMA_RAD - WRAP_ONSET_SIGMA_RAD)).clip(0, 1)
    # Among scattered holes, only the shorter differences fit.
    return np.where(np.isnan(fine), coarse, fine + share * (coarse - fine))


def cell_sigmas(problem: Problem, model: NoiseModel) -> np.ndarray:
    """Return for each cell the sigma of noise that has the model's `responses`, or NaN."""
    responses = enumerate(model.responses or (1,), 1)
    by_lag = [white_sigmas(problem, k * model.lag) / response for k, response in responses]
    return np.fmin(np.mean(by_lag, axis=0), MAX_LAG_RATIO * np.fmin.reduce(by_lag))


def nominal_variances(problem: Problem, noise: float) -> np.ndarray:
    """Return the mean variance of each second difference's pixels by their weights, or NaN."""
    variances = np.square(nominal_sigmas(problem, noise))
    variances[~problem.measured] = np.nan
    return _across_plane(variances, problem, 1, np.add) / 4


def nominal_cell_sigmas(problem: Problem, noise: float) -> np.ndarray | float:
    """Return the sigma that each cell would measure, if the data weights told the truth."""
    if problem.data_weights is None:
        return noise
    return np.sqrt(local_median(nominal_variances(problem, noise), problem.angles.shape))


def pixel_sigmas(problem: Problem, noise: float, model: NoiseModel) -> np.ndarray:
    """Return each pixel's sigma: the nominal one, corrected by what the image shows."""
    nominal = nominal_sigmas(problem, noise)
    if problem.data_weights is not None and model.weight_noise:
        floor = WEIGHT_NOISE_SIGMAS * model.weight_noise * model.typical_weight
        nominal *= np.hypot(1, floor / np.maximum(problem.data_weights, np.float32(1e-3 * floor)))
        np.minimum(nominal, np.float32(UNIFORM_SIGMA_RAD), out=nominal)
    if model.blocks:
        return nominal
    if model.spectrum and (len(model.spectrum) == SPECTRUM_LENGTH) != (problem.rank == 1):
        return nominal  # The responses are those of another rank's differences.
    clear = without_faint(problem)
    ratios = cell_sigmas(clear, model)
    ratios /= np.maximum(nominal_cell_sigmas(clear, noise), np.float32(1e-20))
    excess = np.nan_to_num(np.log(ratios.clip(1e-3, 1e6)))  # Weights stay well within float32.
    if model.unevenness < UNEVEN_SIGMA_RATIO:
        low, high = math.log(CHANCE_SIGMA_RATIO), math.log(BELIEVED_SIGMA_RATIO)
        excess *= ((np.abs(excess) - low) / (high - low)).clip(0, 1)
    if not excess.any():
        return nominal
    factors = to_pixels(np.exp(excess), nominal.shape)
    if problem.data_weights is not None:
        # A low weight stands, even where the image looks smooth.
        deficit = 1 - problem.data_weights / np.float32(model.typical_weight)
        np.maximum(factors, (deficit / MIN_WEIGHT_DEFICIT_SHARE).clip(0, 1), out=factors)
    nominal *= factors
    return np.minimum(nominal, np.float32(UNIFORM_SIGMA_RAD), out=nominal)

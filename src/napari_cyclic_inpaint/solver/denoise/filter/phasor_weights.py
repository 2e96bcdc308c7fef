"""Applies the windowed Fourier filter, which has no weights, to weighted angles. This is ours.

Across regions, a phasor's length is its weight. Within a neighbourhood, unequal lengths would
scatter the fringes over all frequencies, so there a light pixel is drawn towards the others.
"""

import numpy as np

from ....noise_model import NoiseModel
from ...primitives.grids import blur
from ...problem import Problem, from_phasors, to_phasors, to_radians
from ...runtime import Runtime
from ..nominal import nominal_power, nominal_sigmas
from .windowed_fourier import HOP_PX, windowed_fourier_filter

BLUR_LEVELS = range(2)
"""The blur that makes a pixel's neighbourhood, which reaches 3 pixels. A wider one is steadier, and
follows the noise less closely."""

AMPLITUDE_BLUR_LEVELS = range(3)
"""The same where the weights are a noisy amplitude. It bridges patches without signal."""

CARRIER_VARIANCE_RATIO = 2.0
"""The carrier along which that blur runs is filtered as if the noise had this many times its
variance. With less, noise would pass into it and stay."""

LOW_WEIGHT_SHARE = 0.5
"""A pixel with under this share of its neighbourhood's weight is drawn towards it. A higher share
would blur where the weights only scatter."""

LOW_AMPLITUDE_SHARE = 0.9
"""The same for a noisy amplitude. With less, more noise gets in from patches without signal."""

MAX_SIGMA_RATIO = 4
"""No pixel counts as this many times more exact than its neighbourhood, which it would drown."""

MIN_DATA_SHARE = 0.35
"""Data make up for the holes among them down to this share. A lone pixel's noise would blow up."""

FULL_LENGTH_SIGMA_RAD = 0.7
"""Above this sigma a phasor is shorter in proportion, so that air does not drown an object.

Below it, unequal lengths would scatter the fringes, and do more harm than the weights do good.
"""

PURE_NOISE_EXTRA_VARIANCE = 1.2
"""Pure noise counts as having this share more variance than it has. Where the true phasor is faint,
as the hue of a pale stain is, a chance peak would turn it round."""

MAX_PHASOR_POWER = 2.5
"""The most power that a phasor's noise has at one frequency: as it wraps, its spectrum widens.

Smooth noise keeps its grains as it wraps, so the limit grows with their area.
"""


def filtered_with_weights(
    problem: Problem, noise: float, model: NoiseModel, runtime: Runtime
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Filter a problem in which a pixel's sigma is `noise` over its data weight.

    Return the angles, the weighted residual in radians, and the variance of that residual's noise.
    """
    phasors, measured, present = to_phasors(problem.angles), problem.measured, problem.present
    hop, (first, second) = HOP_PX[problem.rank], runtime.split(1, 3)
    peak = nominal_power(model, problem, (hop,) * problem.rank).max()

    def mean_nearby(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        levels = AMPLITUDE_BLUR_LEVELS if model.weight_noise else BLUR_LEVELS
        total = blur(weights.astype(np.float32, copy=False), levels)
        mean = blur(values * weights, levels)
        mean /= np.maximum(total, np.float32(1e-20), out=total)
        return mean

    def variances(sigmas: np.ndarray) -> np.ndarray:
        """Return the variance of white noise that is as strong as the phasors' at its peak."""
        variance = -np.expm1(-np.square(sigmas))
        variance = variance * (1 + PURE_NOISE_EXTRA_VARIANCE * np.square(variance))
        return np.minimum(variance * peak, MAX_PHASOR_POWER * model.lag**4)

    sigma = own = np.maximum(nominal_sigmas(problem, noise), np.float32(1e-12))
    if problem.data_weights is None and problem.known.all():
        variance: np.ndarray | float = float(variances(np.array(own.flat[0])))
        trust = density = np.ones((), np.float32)
    else:
        # A geometric mean, so that no single weight decides it.
        sigma = np.exp(mean_nearby(np.log(own), measured))
        trust = np.square(np.minimum(sigma / own, MAX_SIGMA_RATIO)) * measured
        density = mean_nearby(trust, present).clip(MIN_DATA_SHARE)
        low = LOW_AMPLITUDE_SHARE if model.weight_noise else LOW_WEIGHT_SHARE
        shares = np.maximum(1 - (trust + ~measured) / low, 0)
        if shares.any():
            # The mean is taken along a rough carrier, or it would cancel dense fringes.
            raised = variances(own) * measured * CARRIER_VARIANCE_RATIO
            carrier = windowed_fourier_filter(phasors * present, raised, hop, first, quick=True)
            del raised, own
            carrier *= mean_nearby(phasors * carrier.conj(), trust + (present & ~measured))
            carrier -= phasors
            phasors += shares * carrier
            del carrier
        lengths = present / np.maximum(sigma, np.float32(FULL_LENGTH_SIGMA_RAD))
        phasors *= lengths
        # Filled holes repeat their neighbours' noise, which gathers it at low frequencies.
        variance = variances(sigma) * np.square(lengths / np.minimum(density, 1)) * measured
        del shares, lengths
    phasors = windowed_fourier_filter(phasors, variance, hop, second, strength=problem.strength)
    angles = from_phasors(phasors)
    residual = to_radians(problem.angles - angles) * (trust / density)
    return angles, residual, trust * np.square(sigma / density)

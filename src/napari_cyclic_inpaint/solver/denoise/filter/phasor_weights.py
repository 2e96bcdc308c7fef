"""Lets a Fourier filter, which has no weights of its own, respect those of the data. This is ours.

Across regions, a phasor's length is its weight. Within a neighbourhood, unequal lengths would
scatter the fringes over all frequencies, so there a light pixel is drawn towards the others.
"""

from dataclasses import dataclass

import numpy as np

from ...primitives.grids import blur
from ...problem import Problem, to_phasors
from ...runtime import Runtime
from ..nominal import UNIFORM_SIGMA_RAD, nominal_sigmas
from .windowed_fourier import HOP_PX, windowed_fourier_filter

NEIGHBOURHOOD_BLUR_LEVELS = range(3)
"""The blur that makes a pixel's neighbourhood, which reaches 7 pixels. A wider one bridges
wider patches of low weight, and follows the noise less closely."""

CARRIER_VARIANCE_RATIO = 2.0
"""The carrier along which that blur runs is filtered as if the noise had this many times its
variance. With less, noise would pass into it and stay."""

LOW_WEIGHT_SHARE = 0.9
"""A pixel with under this share of its neighbourhood's weight is drawn towards it. With a lower
share, more noise gets in from patches without signal."""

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

_TINY = np.float32(1e-20)


def _nearby(array: np.ndarray) -> np.ndarray:
    return blur(array, NEIGHBOURHOOD_BLUR_LEVELS)


@dataclass(frozen=True)
class Neighbourhoods:
    """The noise around each pixel. For even noise on whole data, each of these is one number.

    Attributes
    ----------
    noise
        The sigma at a weight of 1.
    sigma
        The typical sigma near each pixel.
    trust
        A pixel's inverse variance over that near it, and 0 where nothing was measured.
    density
        The mean of `trust` near each pixel, which holes lower.
    """

    noise: float
    sigma: np.ndarray
    trust: np.ndarray
    density: np.ndarray

    @property
    def is_even(self) -> bool:
        return self.trust.ndim == 0

    @classmethod
    def of(cls, problem: Problem, noise: float) -> "Neighbourhoods":
        """Read a problem in which a pixel's sigma is `noise` over its data weight."""
        if problem.data_weights is None and problem.known.all():
            return cls(
                noise, *(np.array(x, np.float32) for x in (min(noise, UNIFORM_SIGMA_RAD), 1, 1))
            )
        measured = problem.measured.astype(np.float32)
        own = np.maximum(nominal_sigmas(problem, noise), np.float32(1e-12))
        # A geometric mean, so that no single weight decides it.
        sigma, count = _nearby(np.log(own) * measured), _nearby(measured)
        sigma /= np.maximum(count, _TINY)
        np.exp(sigma, out=sigma)
        sigma *= count > 0
        ratio = np.minimum(np.divide(sigma, own, out=own), MAX_SIGMA_RATIO, out=own)
        trust = np.square(ratio, out=own)
        trust *= measured
        density = _nearby(trust)
        density /= np.maximum(_nearby(problem.present.astype(np.float32)), _TINY)
        return cls(
            noise, sigma, trust, np.maximum(density, np.float32(MIN_DATA_SHARE), out=density)
        )


def phasors_and_variance(
    problem: Problem, around: Neighbourhoods, peak: float, lag: int, runtime: Runtime
) -> tuple[np.ndarray, np.ndarray | float]:
    """Return phasors, and the variance of white noise that is as strong as their noise's `peak`."""
    phasors, measured, present = to_phasors(problem.angles), problem.measured, problem.present

    def variances(sigmas: np.ndarray) -> np.ndarray:
        variance = -np.expm1(-np.square(sigmas))
        variance = variance * (1 + PURE_NOISE_EXTRA_VARIANCE * np.square(variance))
        return np.minimum(variance * np.float32(peak), MAX_PHASOR_POWER * lag**4)

    variance = variances(around.sigma)
    if around.is_even:
        return phasors, float(variance)
    shares = np.maximum(1 - (around.trust + ~measured) / LOW_WEIGHT_SHARE, 0)
    if shares.any():
        # The mean is taken along a rough carrier, or it would cancel dense fringes.
        own = variances(nominal_sigmas(problem, around.noise)) * measured * CARRIER_VARIANCE_RATIO
        hop = HOP_PX[problem.rank]
        carrier = windowed_fourier_filter(phasors * present, own, hop, runtime, quick=True)
        weights = around.trust + (present & ~measured)
        pull = _nearby(phasors * weights * carrier.conj())
        pull *= carrier
        pull /= np.maximum(_nearby(weights), _TINY)
        pull -= phasors
        pull *= shares
        phasors += pull
    lengths = present / np.maximum(around.sigma, np.float32(FULL_LENGTH_SIGMA_RAD))
    phasors *= lengths
    # Filled holes repeat their neighbours' noise, which gathers it at low frequencies.
    variance *= np.square(lengths / np.minimum(around.density, 1)) * measured
    return phasors, variance

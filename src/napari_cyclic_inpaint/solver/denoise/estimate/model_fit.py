"""Fits a `NoiseModel` to a sample: outliers, offsets of lines, spectrum and sigma, in that order.

Each kind is removed before the next is measured, which it would mislead. The order is ours.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ....noise_model import NoiseModel
from ...problem import Problem
from ..filter.cleaning import cleaned
from .depth_spectrum import measure_depth_spectrum
from .jpeg_blocks import block_sigma, block_spectrum
from .line_offsets import measure_stripes
from .local_sigma import without_faint
from .outliers import median_passes, outlier_share
from .power_spectrum import Amplitudes, measure_spectrum
from .sample_sigma import sample_sigma, weight_noise

MIN_CLUSTERING_SHARE = 0.005
"""Rarer outliers hardly ever cluster, so the time of trying the vector median is saved."""

HIDDEN_SIGMA_SHARE = 0.6
"""Chroma's correlated noise stands for all channels if lightness shows under this share of it.

Lightness that is rougher from pixel to pixel has white noise, whatever chroma has.
"""


class NoiseFit(NamedTuple):
    """The sigma, or None if too few pixels are known; the model; and `Settings.median_passes`.

    `outlier_error` is the mean error in radians that the medians leave of the outliers.
    """

    sigma: float | None
    model: NoiseModel
    median_passes: int
    outlier_error: float


def _rounded(values: ArrayLike) -> tuple[float, ...]:
    """Keep two digits, which is all that was measured, and makes for short settings."""
    return tuple(float(f"{value:.2g}") for value in np.ravel(values))


def fit_noise_model(
    problems: Sequence[Problem], amplitudes: Amplitudes = (), photograph: bool = False
) -> NoiseFit:
    """Measure the noise of problems that have no axis of length 1, and whose holes are filled."""
    if not photograph and (sigma := block_sigma(problems)):
        model = NoiseModel(spectrum=_rounded(block_spectrum()), lag=2, blocks=True)
        return NoiseFit(sigma, model, 0, 0)
    clear = [without_faint(problem) for problem in problems]
    sparse = outlier_share(clear)
    passes, dense, left = median_passes(clear) if sparse > MIN_CLUSTERING_SHARE else (0, 0, 0)
    model = NoiseModel(outliers=_rounded(max(sparse, dense) if passes else sparse)[0])
    problems = [cleaned(problem, model, passes) for problem in problems]
    sigmas, cutoffs = map(_rounded, np.transpose(measure_stripes(problems)))
    if any(sigmas):
        model = replace(model, stripes=sigmas, stripe_cutoffs=cutoffs)
        problems = [cleaned(problem, replace(model, outliers=0), 0) for problem in problems]
    spectrum = measure_spectrum(problems, amplitudes, photograph)
    model = replace(
        model,
        spectrum=_rounded(spectrum.table),
        responses=_rounded(spectrum.responses),
        lag=spectrum.lag,
        depth_spectrum=_rounded(measure_depth_spectrum(problems)),
    )
    noise, unevenness = sample_sigma(problems, model)
    # Weights are no noisier than the wave whose amplitude they are, unless they truly vary so.
    scatter = min(1 if spectrum.is_shared else weight_noise(problems), noise or 0, 1)
    # Smooth noise has fewer grains in a cell, so its measured level scatters more.
    unevenness, scatter = _rounded([min(unevenness ** (1 / model.lag), 1e6), scatter])
    model = replace(model, unevenness=unevenness, weight_noise=scatter)
    return NoiseFit(noise, model, passes, left)


def fit_colour_noise_model(lightness: Sequence[Problem], chroma: Sequence[Problem]) -> NoiseFit:
    """Measure the noise in lightness, which the change of coordinates has not bent.

    But texture hides correlated noise there. Chroma has less texture.
    """
    fit = fit_noise_model(lightness, photograph=True)
    if not fit.sigma or fit.model.spectrum:
        return fit
    other = fit_noise_model(chroma, photograph=True)
    if other.sigma and other.model.spectrum and fit.sigma < HIDDEN_SIGMA_SHARE * other.sigma:
        return other
    return fit

"""Measures the noise of a sample: outliers, offsets of lines, spectrum and level, in that order."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ...noise_model import NoiseModel
from ..problem import Problem
from .assessment import cleaned
from .levels import CLEAN, TORN, correlated_level, nominal_level
from .noise import noise_level
from .noise_spectrum import measure_depth_spectrum, measure_spectrum
from .outliers import outlier_share
from .stripes import measure_stripes

SLIGHT = 1e-6
"""A noise so small that no weight makes it wrap."""

LEAST_CELLS = 16
"""With fewer measured cells, all differences are pooled."""


def _typical_level(problems: Sequence[Problem], model: NoiseModel) -> tuple[float | None, float]:
    """Return the deviation at a weight of 1 in the quieter parts, and the unevenness."""
    maps = [correlated_level(problem, model.responses) for problem in problems]
    levels = np.concatenate([each.ravel() for each in maps])
    nominal = np.concatenate(
        [
            np.broadcast_to(nominal_level(p, SLIGHT * p.regularisation_scale), each.shape).ravel()
            for p, each in zip(problems, maps, strict=True)
        ]
    ) / np.float64(SLIGHT)
    usable = np.isfinite(levels * nominal)
    present = sum(np.mean(p.present) * each.size for p, each in zip(problems, maps, strict=True))
    if usable.sum() < max(LEAST_CELLS, present / 2):
        return noise_level(problems), 1.0
    levels, nominal = levels[usable], nominal[usable]
    if (noisy := levels > CLEAN).mean() < 0.1:
        return 0.0, 1.0
    # Less trusted pixels may wrap, which would make their noise seem less than it is.
    believed = noisy & (nominal <= 1.5 * np.quantile(nominal[noisy], 0.25))
    low, high = np.quantile((levels / nominal)[noisy & (believed | (levels < 0.5))], (0.1, 0.9))
    signal = believed & (levels < TORN)
    enough = signal.sum() >= max(LEAST_CELLS, believed.sum() / 20)
    if enough and np.quantile(levels[signal], 0.25) < TORN / 2:
        believed = signal  # An object in pure noise.
    values = (levels / nominal)[believed]
    # Detail only adds, so the quieter cells are believed: all those near the lower quartile.
    quartile = np.quantile(values, 0.25, method="lower")
    return float(np.median(values[np.abs(np.log(values / quartile)) < 0.3])), float(high / low)


def _rounded(values: ArrayLike) -> tuple[float, ...]:
    """Keep two digits, which is all that was measured, and makes for short settings."""
    return tuple(float(f"{value:.2g}") for value in np.ravel(values))


def measure_noise(
    problems: Sequence[Problem], photograph: bool = False
) -> tuple[float | None, NoiseModel]:
    """Return the deviation, or None if too few pixels are known, and the model.

    The problems have no axis of length 1, and their holes are filled.
    """
    model = NoiseModel(outliers=_rounded(outlier_share(problems))[0])
    problems = [cleaned(problem, model) for problem in problems]
    sizes, cutoffs = map(_rounded, np.transpose(measure_stripes(problems)))
    if any(sizes):
        model = replace(model, stripes=sizes, stripe_cutoffs=cutoffs)
        problems = [cleaned(problem, replace(model, outliers=0)) for problem in problems]
    spectrum, responses = map(_rounded, measure_spectrum(problems, photograph))
    depth = _rounded(measure_depth_spectrum(problems))
    model = replace(model, spectrum=spectrum, responses=responses, depth_spectrum=depth)
    noise, unevenness = _typical_level(problems, model)
    return noise, replace(model, unevenness=_rounded(min(unevenness, 1e6))[0])


def measure_colour_noise(
    lightness: Sequence[Problem], chroma: Sequence[Problem]
) -> tuple[float | None, NoiseModel]:
    """Measure the noise in lightness, which the change of coordinates has not bent.

    But texture hides correlated noise there, or swells it. Chroma has less texture.
    """
    noise, model = measure_noise(lightness, photograph=True)
    if not noise:
        return noise, model
    if model.spectrum:
        other = _typical_level(chroma, model)[0] or noise
        return float(np.clip(other, noise / 2, noise)), model
    found, other_model = measure_noise(chroma, photograph=True)
    # Lightness that is rough from pixel to pixel has white noise, whatever chroma has.
    if found and other_model.spectrum and noise < 0.6 * found:
        return found, other_model
    return noise, model

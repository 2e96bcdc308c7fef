"""Measures the noise of a sample: outliers, offsets of lines, spectrum and level, in that order."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...noise_model import NoiseModel
from ..problem import Problem, from_phasors, to_phasors
from ..runtime import Runtime
from .assessment import cleaned
from .levels import CLEAN, correlated_level, measured_level, nominal_level
from .noise import noise_level
from .noise_spectrum import TORN, measure_depth_spectrum, measure_spectrum, rounded
from .outliers import outlier_share
from .phasor_filter import filter_phasors
from .stripes import measure_stripes

UNWRAPPED = 0.25
"""Below this level the data unwrap by themselves, and need no pilot."""

SLIGHT = 1e-6
"""A noise so small that no weight makes it wrap."""

LEAST_CELLS = 16
"""With fewer measured cells, all differences are pooled."""


def typical_level(problems: Sequence[Problem], model: NoiseModel) -> tuple[float | None, float]:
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
    if (signal := believed & (levels < TORN)).sum() >= max(
        LEAST_CELLS, believed.sum() / 20
    ) and np.quantile(levels[signal], 0.25) < TORN / 2:
        believed = signal  # An object in pure noise.
    values = (levels / nominal)[believed]
    near = np.abs(np.log(values / np.quantile(values, 0.25))) < np.log(1.35)
    return float(np.median(values[near] if near.any() else values)), float(high / low)


def _pilot(problem: Problem) -> np.ndarray:
    level = np.nan_to_num(measured_level(problem, 2))
    if (typical := float(np.median(level))) < UNWRAPPED:
        return problem.angles
    variance, hop = -np.expm1(-2 * typical**2), 12 if problem.rank < 3 else 4
    phasors = to_phasors(problem.angles) * problem.present
    return from_phasors(filter_phasors(phasors, variance, hop, Runtime()))


def measure_noise(
    problems: Sequence[Problem], photograph: bool = False
) -> tuple[float | None, NoiseModel]:
    """Return the deviation, or None if too few pixels are known, and the model.

    The problems have no axis of length 1, and their holes are filled.
    """
    model = NoiseModel(outliers=rounded(np.array(outlier_share(problems)))[0])
    problems = [cleaned(problem, model) for problem in problems]
    sizes, cutoffs = np.transpose(measure_stripes(problems))
    if sizes.any():
        model = replace(model, stripes=rounded(sizes), stripe_cutoffs=rounded(cutoffs))
        problems = [cleaned(problem, replace(model, outliers=0)) for problem in problems]
    spectrum, responses = measure_spectrum(
        problems, [_pilot(problem) for problem in problems], photograph
    )
    model = replace(
        model,
        spectrum=spectrum,
        responses=responses,
        depth_spectrum=measure_depth_spectrum(problems),
    )
    noise, unevenness = typical_level(problems, model)
    return noise, replace(model, unevenness=rounded(np.array(min(unevenness, 1e6)))[0])

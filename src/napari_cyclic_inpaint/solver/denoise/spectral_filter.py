"""The stage that removes noise in the local spectrum, before the cycles. It is not the paper's.

It spares the slopes that first-order differences would flatten. The cycles then remove its ripples.
"""

from dataclasses import replace

import numpy as np

from ...settings import Settings
from ..problem import Problem, from_phasors, to_phasors
from ..runtime import Runtime
from .assessment import assess
from .noise import speckle
from .phase_filter import filter_assessed
from .phasor_filter import HOPS, filter_phasors, trusted_phasors


def _filter_white(problem: Problem, noise: float, runtime: Runtime) -> np.ndarray:
    phasors, variance = trusted_phasors(problem, noise)
    if isinstance(variance, np.ndarray):
        variance = variance.reshape(problem.squeezed)
    variance = variance * problem.regularisation_scale**2
    return filter_phasors(phasors.reshape(problem.squeezed), variance, HOPS[problem.rank], runtime)


def _filter_modelled(
    problem: Problem, settings: Settings, runtime: Runtime
) -> tuple[Problem, np.ndarray]:
    """Return the problem that the cycles should solve, with measured weights, and its angles."""
    shape, (first, second) = problem.angles.shape, runtime.split(1, 3)
    assessed = assess(problem.squeeze(), settings, first)
    weights = assessed.data_weights
    return replace(
        problem,
        known=assessed.known.reshape(shape),
        data_weights=None if weights is None else weights.reshape(shape),
    ), filter_assessed(assessed, settings, second)


def cost(problem: Problem, settings: Settings, noisy: bool) -> float:
    if settings.noise_model is not None:
        return 2.0 * noisy
    return float(noisy and settings.noise + settings.speckle > 0)


def filter_speckle(problem: Problem, settings: Settings, runtime: Runtime) -> np.ndarray:
    """Return the phasors of a problem, filtered as its speckled regions need."""
    phasors = (to_phasors(problem.angles) * problem.present).reshape(problem.squeezed)
    variance = settings.speckle**2 * problem.regularisation_scale**2
    return filter_phasors(phasors, variance, HOPS[problem.rank] // 2, runtime)


def run(problem: Problem, settings: Settings, noisy: bool, runtime: Runtime) -> Problem:
    """Filter a problem's angles, whose holes are filled."""
    speckled = speckle(problem) if settings.speckle else np.zeros(1)
    first, second = runtime.split(1, bool(speckled.any()))
    if settings.noise_model is None:
        result = _filter_white(problem, settings.noise, first)
    else:
        problem, angles = _filter_modelled(problem, settings, first)
        if not speckled.any():
            return replace(problem, angles=angles.reshape(problem.angles.shape))
        result = to_phasors(angles)
        del angles
    if speckled.any():
        strong = filter_speckle(problem, settings, second)
        result += speckled.reshape(result.shape) * (strong - result)
    angles = from_phasors(result).reshape(problem.angles.shape)
    return replace(problem, angles=np.where(problem.present, angles, problem.angles))

"""The functionals that the CPPA minimises."""

import numpy as np

from ...settings import Settings
from ..problem import PER_RADIAN, Problem
from .stencils import terms


def energy(angles: np.ndarray, problem: Problem, settings: Settings, noisy: bool) -> float:
    """Model 2 sums every difference and the data term; model 1, those that touch a hole."""
    total = 0.0
    for stencil, weight in terms(settings, problem.spacing).items():
        differences, counts = stencil.differences(angles, problem.present)
        if not noisy:
            counts &= ~stencil.differences(angles, problem.known)[1]
        total += (
            problem.regularisation_scale * weight * np.abs(differences[counts] / PER_RADIAN).sum()
        )
    if noisy:
        distances = (angles - problem.angles)[problem.known] / PER_RADIAN
        data_weights = 1 if problem.data_weights is None else problem.data_weights[problem.known]
        total += (data_weights * distances**2).sum() / 2
    return float(total)

"""The functionals that the CPPA minimises."""

from collections.abc import Iterable, Iterator

import numpy as np

from ...settings import Settings
from ..problem import Problem, to_radians
from .stencils import terms


def energies(
    iterates: Iterable[np.ndarray], problem: Problem, settings: Settings, noisy: bool
) -> Iterator[float]:
    """Model 2 sums every difference and the data term; model 1, those that touch a hole.

    Each iterate holds int32 angles of the problem's shape, which are summed as radians.
    """
    weights, present = terms(settings, problem.spacing), problem.present
    counted = [s.covers(present) & (noisy or ~s.covers(problem.known)) for s in weights]
    data_weights = problem.known * (1 if problem.data_weights is None else problem.data_weights)
    for x in iterates:
        total = 0.0
        for (stencil, weight), marked in zip(weights.items(), counted, strict=True):
            sizes = np.abs(to_radians(stencil.differences(x))) * marked
            total += problem.regularisation_scale * weight * sizes.sum(dtype=float)
        if noisy:
            total += (data_weights * to_radians(x - problem.angles) ** 2).sum(dtype=float) / 2
        yield float(total)


def energy(angles: np.ndarray, problem: Problem, settings: Settings, noisy: bool) -> float:
    """Return the energy of one image of int32 angles."""
    return next(energies([angles], problem, settings, noisy))

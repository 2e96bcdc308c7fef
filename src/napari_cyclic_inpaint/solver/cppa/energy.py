"""The functionals that the CPPA minimises."""

from collections.abc import Iterable, Iterator

import numpy as np

from ...settings import Settings
from ..problem import Problem, to_radians
from .stencils import Stencil, terms


def _taps(stencil: Stencil, array: np.ndarray) -> list[np.ndarray]:
    """Return each tap's pixel, over all the places where the stencil fits."""
    room = np.maximum(array.shape - np.max(stencil.offsets, axis=0), 0)
    return [array[tuple(map(slice, offset, offset + room))] for offset in stencil.offsets]


def energies(
    iterates: Iterable[np.ndarray], problem: Problem, settings: Settings, noisy: bool
) -> Iterator[float]:
    """Model 2 sums every difference and the data term; model 1, those that touch a hole.

    Each iterate holds int32 angles of the problem's shape, which are summed as radians.
    """
    weights, counted = terms(settings, problem.spacing), []
    for stencil in weights:
        present, known = (np.all(_taps(stencil, a), 0) for a in (problem.present, problem.known))
        counted.append(present & (noisy | ~known))
    data_weights = problem.known * (1 if problem.data_weights is None else problem.data_weights)
    for x in iterates:
        total = 0.0
        for (stencil, weight), marked in zip(weights.items(), counted, strict=True):
            differences = np.asarray(sum(map(np.multiply, stencil.taps, _taps(stencil, x))))
            sizes = np.abs(to_radians(differences)) * marked
            total += problem.regularisation_scale * weight * sizes.sum(dtype=float)
        if noisy:
            total += (data_weights * to_radians(x - problem.angles) ** 2).sum(dtype=float) / 2
        yield float(total)


def energy(angles: np.ndarray, problem: Problem, settings: Settings, noisy: bool) -> float:
    """Return the energy of one image of int32 angles."""
    return next(energies([angles], problem, settings, noisy))

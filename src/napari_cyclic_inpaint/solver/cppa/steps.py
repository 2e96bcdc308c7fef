"""The step sizes lambda_k of the cyclic proximal point algorithm."""

import numpy as np

from ...settings import Settings
from ..problem import PER_RADIAN
from .stencils import Stencil


def steps(settings: Settings) -> np.ndarray:
    """Return lambda_k for each cycle k."""
    if settings.decay is None:
        return settings.step / np.arange(1, settings.cycles + 1)
    return settings.step * settings.decay ** np.arange(settings.cycles)


def move_bounds(lambdas: np.ndarray, weights: dict[Stencil, float], scale: float) -> np.ndarray:
    """Return lambda_k times each difference's weight, as int32 angles over (cycle, stencil)."""
    # Theorem 1 never moves a pixel by more than pi over the filter's squared norm.
    largest = [(2**31 - 1) // np.dot(stencil.taps, stencil.taps) for stencil in weights]
    with np.errstate(over="ignore"):
        bounds = np.outer(lambdas, np.array(list(weights.values())) * scale * PER_RADIAN)
        return np.rint(np.minimum(bounds, largest)).astype(np.int32)

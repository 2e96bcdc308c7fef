"""Trust as the length of a phasor, which weighs a pixel in any linear filter."""

import numpy as np

from .grids import spread
from .problem import Problem, to_phasors


def relative_trust(problem: Problem, least: float) -> tuple[np.ndarray, float]:
    """Return trust over its typical value, from `least` to 8, and that value.

    The cap keeps a few very large weights from drowning their neighbours. Pixels that were
    not measured take the trust of their surroundings, which would otherwise swamp them.
    """
    measured = problem.measured
    if problem.trust is None or not measured.any():
        return np.ones(measured.shape, np.float32), 1.0
    values = problem.trust[measured]
    typical = np.float32(np.quantile(values[:: len(values) // 10_000 + 1], 0.9))
    trust = np.minimum(problem.trust, 8 * typical) / typical
    return spread(np.maximum(trust, np.float32(least)), measured), float(typical)


def trusted_phasors(angles: np.ndarray, problem: Problem) -> np.ndarray:
    """Return exp(i angles), shorter where they are trusted less."""
    phasors = to_phasors(angles)
    if problem.trust is not None:
        # The floor keeps the least trusted regions above the solvers' tolerance.
        phasors *= relative_trust(problem, 0.02)[0]
    return phasors

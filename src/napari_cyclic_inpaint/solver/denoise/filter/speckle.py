"""Filters harder where noise tears the phase, as where an interferogram has lost coherence.

Such regions are told by their density of residues [1]. Using that density to blend in a stronger
windowed Fourier filter is ours.

[1] R. M. Goldstein, H. A. Zebker and C. L. Werner, "Satellite radar interferometry:
Two-dimensional phase unwrapping", Radio Science 23(4), 1988. doi:10.1029/RS023i004p00713
"""

import numpy as np

from ...primitives.grids import blur
from ...primitives.planes import finest_axes
from ...primitives.residues import residues
from ...problem import Problem, from_phasors, to_phasors
from ...runtime import Runtime
from .windowed_fourier import HOP_PX, windowed_fourier_filter

ONSET_RESIDUES_PER_PX = 0.012
"""From this density on, a region begins to count as speckle. White noise of 0.8 rad reaches it.

A lower one would take a cluster of true vortices for speckle.
"""

FULL_RESIDUES_PER_PX = 0.03
"""At this density the strong filter takes over wholly. Nearer the onset, its rim would show."""

DENSITY_BLUR_LEVELS = 3
"""The density is taken within 2**3 pixels, which tells where speckle ends, and within twice as
many, which tells speckle from vortices. The lower counts."""


def speckle_share(problem: Problem) -> np.ndarray:
    """Return, from 0 to 1, how far each pixel lies in a region of speckle."""
    if problem.rank < 2:
        return np.zeros(problem.angles.shape, np.float32)
    torn = residues(problem.angles, problem.known, finest_axes(problem.spacing)).astype(np.float32)
    if not torn.any():
        return torn
    narrow = blur(torn, range(DENSITY_BLUR_LEVELS))
    density = np.minimum(narrow, blur(narrow, range(DENSITY_BLUR_LEVELS, DENSITY_BLUR_LEVELS + 1)))
    span = FULL_RESIDUES_PER_PX - ONSET_RESIDUES_PER_PX
    return ((density - ONSET_RESIDUES_PER_PX) / span).clip(0, 1)


def filter_speckle(
    problem: Problem, sigma: float, runtime: Runtime
) -> tuple[np.ndarray, np.ndarray]:
    """Return angles filtered for speckle of this sigma, and how far each pixel should take them."""
    if not (share := speckle_share(problem) * problem.present).any():
        return problem.angles, share
    phasors, hop = to_phasors(problem.angles) * problem.present, HOP_PX[problem.rank] // 2
    variance = (sigma * problem.regularisation_scale / problem.strength) ** 2
    strong = windowed_fourier_filter(phasors, variance, hop, runtime, False, problem.strength)
    return from_phasors(strong), share

"""The stage that filters noise out of the local spectrum, before the cycles. It is not the paper's.

It spares the slopes that first-order differences would flatten. The cycles then remove its ripples.
"""

from dataclasses import replace

import numpy as np

from ...settings import Settings
from ..problem import Problem, from_phasors, to_phasors
from ..runtime import Runtime
from .filter.edge_avoiding import averaged_within_regions
from .filter.phase_shrinkage import part_way, shrink_phase
from .filter.speckle import filter_speckle, speckle_share
from .preprocessing import preprocess


def run(problem: Problem, settings: Settings, noisy: bool, runtime: Runtime) -> Problem:
    """Filter a problem's angles, whose holes are filled.

    The angles are int32 of any shape, and `settings.noise` is in radians. The result has the same
    shape, and the measured data weights that the cycles should use.
    """
    shape = problem.angles.shape
    speckled = (
        speckle_share(problem) * (1 - settings.averaging) if settings.speckle else np.zeros(1)
    )
    first, second, third = runtime.split(1, 3, 4 * bool(speckled.any()))
    prepared = preprocess(problem.squeeze(), settings, first)
    angles, weights = shrink_phase(prepared, settings, second), prepared.data_weights
    if settings.averaging:
        angles = part_way(angles, averaged_within_regions(prepared, settings), settings.averaging)
    if speckled.any():
        result = to_phasors(angles)
        strong = filter_speckle(problem, settings.speckle, third)
        result += speckled.reshape(result.shape) * (strong - result)
        angles = np.where(prepared.present, from_phasors(result), angles)
    return replace(
        problem,
        angles=angles.reshape(shape),
        known=prepared.known.reshape(shape),
        data_weights=None if weights is None else weights.reshape(shape),
    )

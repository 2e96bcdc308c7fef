"""The stage that filters noise out of the local spectrum, before the cycles. It is not the paper's.

It spares the slopes that first-order differences would flatten. The cycles then remove its ripples.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...noise_model import NoiseModel
from ...settings import Settings
from ..problem import Problem, from_radians, to_radians
from ..runtime import Runtime
from .filter.edge_avoiding import averaged_within_regions
from .filter.phase_shrinkage import shrink_phase
from .filter.speckle import filter_speckle
from .preprocessing import preprocess


def filtered(
    problem: Problem, candidates: Sequence[Settings], runtime: Runtime
) -> list[np.ndarray]:
    """Filter a problem that `preprocess` has made, for settings that differ in the filters' shares.

    Each filter runs at most once.
    """
    base, results = candidates[0], [problem.angles] * len(candidates)
    first, second = runtime.split(3, 2 * bool(base.speckle))

    def move_towards(target: np.ndarray, shares: Sequence[float | np.ndarray]) -> None:
        for index, (angles, share) in enumerate(zip(results, shares, strict=True)):
            results[index] = angles + from_radians(to_radians(target - angles) * share)

    shares = [(each.noise_model or NoiseModel()).filtered for each in candidates]
    if base.noise and any(shares):
        move_towards(shrink_phase(problem, base, first), shares)
    if any(shares := [each.averaging for each in candidates]):
        move_towards(averaged_within_regions(problem, base), shares)
    if base.speckle and min(shares) < 1:
        strong, speckled = filter_speckle(problem, base.speckle, second)
        move_towards(strong, [speckled * (1 - share) for share in shares])
    return results


def run(problem: Problem, settings: Settings, noisy: bool, runtime: Runtime) -> Problem:
    """Filter a problem's angles, whose holes are filled.

    The angles are int32 of any shape, and `settings.noise` is in radians. The result has the same
    shape, and the measured data weights that the cycles should use.
    """
    shape, (first, second) = problem.angles.shape, runtime.split(1, 4)
    prepared = preprocess(problem.squeeze(), settings, first)
    weights = prepared.data_weights
    return replace(
        problem,
        angles=filtered(prepared, [settings], second)[0].reshape(shape),
        known=prepared.known.reshape(shape),
        data_weights=None if weights is None else weights.reshape(shape),
    )

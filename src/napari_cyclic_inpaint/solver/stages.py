"""Models 1 and 2 from end to end, as a table of stages that run one after another."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..settings import Settings
from .cppa import cycles
from .denoise import stage as filters
from .fill import edge_voting, spectral_extrapolation, start
from .problem import Problem
from .runtime import Runtime


@dataclass(frozen=True)
class Stage:
    """One step of a solve. `cost` and `run` take the problem, the settings and `noisy`.

    Attributes
    ----------
    cost
        Its time relative to the other stages, or 0 where it does not run.
    run
        Takes the problem as the stage before left it, and returns it with new angles.
    """

    cost: Callable[[Problem, Settings, bool], float]
    run: Callable[[Problem, Settings, bool, Runtime], Problem]


STAGES = (
    Stage(start.cost, start.run),
    Stage(spectral_extrapolation.cost, spectral_extrapolation.run),
    Stage(edge_voting.cost, edge_voting.run),
    Stage(filters.cost, filters.run),
    Stage(cycles.cost, cycles.run),
)


def _solved(problem: Problem, settings: Settings, noisy: bool, runtime: Runtime) -> Problem:
    costs = {stage: cost for stage in STAGES if (cost := stage.cost(problem, settings, noisy))}
    for stage, part in zip(costs, runtime.split(*costs.values()), strict=True):
        problem = stage.run(problem, settings, noisy, part)
    return problem


def solve(problem: Problem, settings: Settings, noisy: bool, runtime: Runtime) -> np.ndarray:
    """Return the angles with the holes filled: model 1, or if `noisy`, model 2."""
    return _solved(problem, settings, noisy, runtime).angles


def cycles_needed(problem: Problem, settings: Settings, noisy: bool, runtime: Runtime) -> int:
    """Count the cycles after which a problem has settled to within `settings.tol`."""
    before, during = runtime.split(1, 1)
    problem = _solved(problem, replace(settings, cycles=0), noisy, before)
    return cycles.cycles_to_settle(problem, settings, noisy, during)

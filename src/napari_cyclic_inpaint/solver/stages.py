"""Models 1 and 2 from end to end, as a table of stages that running and tuning both read."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..settings import Settings
from . import cycles
from .denoise import spectral_filter
from .fill import edges, spectrum, start
from .paper.cppa import cycles_to_settle
from .problem import Problem
from .runtime import Runtime
from .tuning.search import CandidateSearch


@dataclass(frozen=True)
class Stage:
    """One step of a solve. `cost` and `run` take the problem, the settings and `noisy`.

    Attributes
    ----------
    cost
        Its time relative to the other stages, or 0 where it does not run.
    run
        Takes the problem as the stage before left it, and returns it with new angles.
    tune
        Enters its candidates for filling, starting from the best of the stage before.
    tuning_cost
        The time of `tune` relative to the other stages'.
    """

    cost: Callable[[Problem, Settings, bool], float]
    run: Callable[[Problem, Settings, bool, Runtime], Problem]
    tune: Callable[[CandidateSearch, Runtime], None] | None = None
    tuning_cost: float = 0


CYCLES = Stage(cycles.cost, cycles.run, cycles.tune, 1)
STAGES = (
    Stage(start.cost, start.run, start.tune, 3),
    Stage(spectrum.cost, spectrum.run, spectrum.tune, 6),
    Stage(edges.cost, edges.run, edges.tune, 1),
    Stage(spectral_filter.cost, spectral_filter.run),
    CYCLES,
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
    return cycles_to_settle(problem, settings, noisy, during)

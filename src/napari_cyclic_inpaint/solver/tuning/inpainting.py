"""Chooses the settings of model 1 by how well they restore hidden pixels.

The stages are chosen one after another, each from the best result of the stage before.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...settings import Settings
from ..fill.autoregression import left_share
from ..problem import Problem
from ..runtime import Runtime
from ..stages import CYCLES, STAGES, solve
from .holdout import make_holdout
from .search import UNTUNED, CandidateSearch

LEFT_OVER = 0.1
"""The share of the holes' pixels that the local model may leave to an untuned start."""

FEW_PIXELS = 3000
"""What is hidden where only edges are in question. It costs a tenth of an everyday fill."""

GROWTH = (0.0, 2.5)
"""The powers of a hole's width with which its error can grow: in noise, and on a smooth surface."""


def _expected_error(search: CandidateSearch, runtime: Runtime) -> float:
    """Where holes are too wide to hide, extrapolate from hidden balls of two sizes."""
    weights = [each.weight for each in search.holdouts]
    errors = search.errors / weights
    for index, holdout in enumerate(search.holdouts):
        if holdout.stretch > 1.1 and (half := make_holdout(holdout.real, shrink=2)):
            fill = solve(half.problem, search.settings, False, runtime.part(index, len(errors)))
            small = half.error(fill) / half.weight
            power = np.clip(math.log2((errors[index] + 1e-12) / (small + 1e-12)), *GROWTH)
            errors[index] *= holdout.stretch**power
    return min(float(np.average(errors, weights=weights)), math.pi / 2)


def tune_fill(
    problems: Sequence[Problem], runtime: Runtime, cycles: bool = True
) -> tuple[Settings, float | None]:
    """Return the best settings and their mean error in radians, if there is enough to tell."""
    narrow = left_share(problems) <= LEFT_OVER
    most = FEW_PIXELS / max(len(problems), 1) if narrow else math.inf
    holdouts = [holdout for each in problems if (holdout := make_holdout(each, most))]
    if not holdouts:
        return UNTUNED, None
    search = CandidateSearch(holdouts, narrow)
    stages = [s for s in STAGES if (cycles or s is not CYCLES) and (s.quick or not narrow)]
    *parts, last = runtime.split(*(stage.tuning_cost for stage in stages), 0.5)
    for stage, part in zip(stages, parts, strict=True):
        if stage.tune and search.error > 3 * search.negligible:
            stage.tune(search, part)
    last.report(0)
    error = _expected_error(search, last)
    runtime.report(1)
    return search.settings, error

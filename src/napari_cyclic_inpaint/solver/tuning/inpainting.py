"""Chooses the settings of model 1 by how well they restore hidden pixels.

The stages are chosen one after another, each from the best result of the stage before.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...settings import Settings
from ..problem import Problem
from ..runtime import Runtime
from ..stages import CYCLES, STAGES
from .holdout import make_holdout
from .search import NEGLIGIBLE, UNTUNED, CandidateSearch


def tune_fill(
    problems: Sequence[Problem], runtime: Runtime, cycles: bool = True
) -> tuple[Settings, float | None]:
    """Return the best settings and their mean error in radians, if there is enough to tell."""
    holdouts = [each for each in map(make_holdout, problems) if each is not None]
    if not holdouts:
        return UNTUNED, None
    search = CandidateSearch(holdouts)
    stages = [stage for stage in STAGES if cycles or stage is not CYCLES]
    for stage, part in zip(stages, runtime.split(*(s.tuning_cost for s in stages)), strict=True):
        if stage.tune and search.error > 3 * NEGLIGIBLE:
            stage.tune(search, part)
    runtime.report(1)
    stretch = float(np.mean([each.stretch for each in holdouts]))
    return search.settings, min(search.error * stretch, math.pi / 2)

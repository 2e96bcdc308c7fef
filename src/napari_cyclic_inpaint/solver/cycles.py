"""The stage that runs the paper's CPPA: near the holes in model 1, and everywhere in model 2."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..settings import Settings
from .mosaic import on_sheets
from .paper.cppa import cppa
from .problem import Problem
from .runtime import Runtime
from .tuning.search import DECISIVE, CandidateSearch

FINISHES: tuple[dict[str, Any], ...] = (
    {"alpha": 0.5, "beta": 0.25, "gamma": 0.25, "step": 0.05, "cycles": 48, "decay": 0.92},
    {"alpha": 1.0, "beta": 0.1, "gamma": 0.1, "step": 0.5, "cycles": 160, "decay": 0.965},
)
"""The cycles that tuning tries after a fill."""


def cost(problem: Problem, settings: Settings, noisy: bool) -> float:
    return settings.cycles / 100


def run(problem: Problem, settings: Settings, noisy: bool, runtime: Runtime) -> Problem:
    if noisy:
        return replace(problem, angles=cppa(problem, settings, True, runtime))
    (angles,) = on_sheets(
        lambda sheet, _, runtime: [cppa(sheet, settings, False, runtime)], problem, 2, runtime
    )
    return replace(problem, angles=angles)


def tune(search: CandidateSearch, runtime: Runtime) -> None:
    before, starts = search.settings, search.fills

    def solve(settings: Settings, index: int, stage: Runtime) -> Iterator[np.ndarray]:
        problem = replace(search.holdouts[index].problem, angles=starts[index])
        yield run(problem, settings, False, stage).angles

    for done, each in enumerate(FINISHES):
        settings, stage = replace(before, **each), runtime.part(done, len(FINISHES))
        # Cycles can flatten what no hold-out held, so they must gain much.
        if not search.evaluate([settings], partial(solve, settings), stage, DECISIVE):
            return

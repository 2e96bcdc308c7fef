"""Chooses the settings of model 1 by how well they restore hidden pixels.

The stages are chosen one after another, each from the best result of the stage before.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..settings import Settings
from .problem import Problem
from .runtime import Runtime, Shares, side_by_side
from .solve import finish, fringe_starts
from .spectral_fill import spectral_fills
from .trials import Trial, trial

CARRIERS, BENDINGS, ROUNDS = (0, 2, 4), (0, 24, 96), (2, 4)
FINISHES: tuple[dict[str, Any], ...] = (
    {"alpha": 0.5, "beta": 0.25, "gamma": 0.25, "step": 0.05, "cycles": 48, "decay": 0.92},
    {"alpha": 1.0, "beta": 0.1, "gamma": 0.1, "step": 0.5, "cycles": 160, "decay": 0.965},
)
UNTUNED = Settings(start="fringes", cycles=0)

GAIN, NEGLIGIBLE = 0.01, 1e-4
"""Further work must lower the error by this share, and by this many radians."""

HOPELESS = 1.03
"""Spectral rounds that trail the best by this factor are not continued."""

Fills = list[np.ndarray]


class _Contest:
    """Keeps the best settings so far, with their fill of every trial."""

    def __init__(self, trials: list[Trial]) -> None:
        self.trials, self.settings, self.error = trials, UNTUNED, math.inf
        self.fills: Fills = []
        self._weight = sum(float(each.trust.sum()) for each in trials) or 1.0

    def run(
        self, solve: Callable[[int, Runtime], Sequence[np.ndarray]], runtime: Runtime
    ) -> list[Fills]:
        """Solve each trial, by number, for several candidates; return the fills by candidate."""
        shares = Shares(runtime, [1] * len(self.trials))
        fills = side_by_side(lambda index: solve(index, shares[index]), range(len(self.trials)))
        return [list(candidate) for candidate in zip(*fills, strict=True)]

    def score(self, fills: Fills) -> float:
        return sum(t.error(f) for t, f in zip(self.trials, fills, strict=True)) / self._weight

    def enter(self, settings: Settings, fills: Fills, gain: float = GAIN) -> bool:
        error = self.score(fills)
        if error >= self.error * (1 - gain) - NEGLIGIBLE:
            return False
        self.settings, self.fills, self.error = settings, fills, error
        return True


def tune_fill(
    problems: Sequence[Problem], runtime: Runtime, cycles: bool = True
) -> tuple[Settings, float | None]:
    """Return the best settings and their mean error in radians, if there is enough to tell."""
    trials = [each for each in map(trial, problems) if each is not None]
    if not trials:
        return UNTUNED, None
    contest, stages = _Contest(trials), runtime.split(3, 6, 1)

    starts = contest.run(
        lambda i, stage: fringe_starts(trials[i].problem, CARRIERS, BENDINGS, stage), stages[0]
    )
    for (carrier, bending), fills in zip(
        itertools.product(CARRIERS, BENDINGS), starts, strict=True
    ):
        contest.enter(replace(UNTUNED, carrier=carrier, bending=bending), fills)

    if contest.error > 3 * NEGLIGIBLE:
        rounds = [
            spectral_fills(fill, each.problem, ROUNDS[-1], Runtime(runtime.backend))
            for fill, each in zip(contest.fills, trials, strict=True)
        ]
        for done in range(1, ROUNDS[-1] + 1):
            [fills] = contest.run(lambda i, _: [next(rounds[i])], stages[1])
            stages[1].report(done / ROUNDS[-1])
            if done in ROUNDS:
                contest.enter(replace(contest.settings, spectral=done), fills)
                if contest.score(fills) > HOPELESS * contest.error:
                    break

    if cycles and contest.error > 3 * NEGLIGIBLE:
        candidates, before = [replace(contest.settings, **each) for each in FINISHES], contest.fills
        finished = contest.run(
            lambda i, stage: [finish(before[i], trials[i].problem, c, stage) for c in candidates],
            stages[2],
        )
        for settings, fills in zip(candidates, finished, strict=True):
            contest.enter(settings, fills, 3 * GAIN)  # Cycles can flatten what no trial held.

    runtime.report(1)
    stretch = float(np.mean([each.stretch for each in trials]))
    return contest.settings, min(contest.error * stretch, math.pi / 2)

"""Chooses the settings of model 1 by how well they restore hidden pixels.

The stages are chosen one after another, each from the best result of the stage before.
"""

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

DECISIVE = 0.1
"""The gain asked of a slow or risky stage, and the loss that ends the spectral rounds."""

Fills = list[np.ndarray]


class _Contest:
    """Keeps the best settings so far, with their fill of every trial."""

    def __init__(self, trials: list[Trial]) -> None:
        self.trials, self.settings, self.error = trials, UNTUNED, math.inf
        self.fills: Fills = []
        self._weight = sum(float(each.trust.sum()) for each in trials) or 1.0

    def run(self, solve: Callable[..., Sequence[np.ndarray]], runtime: Runtime) -> list[Fills]:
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


def _choose_start(contest: _Contest, runtime: Runtime) -> None:
    for done, carrier in enumerate(CARRIERS):
        starts = contest.run(
            lambda i, stage, c=carrier: fringe_starts(
                contest.trials[i].problem, c, BENDINGS, stage
            ),
            runtime.part(done, len(CARRIERS)),
        )
        for bending, fills in zip(BENDINGS, starts, strict=True):
            contest.enter(replace(UNTUNED, carrier=carrier, bending=bending), fills)


def _choose_rounds(contest: _Contest, runtime: Runtime) -> None:
    """Try the short schedule, then the long one. The first round shows if the rest is worth it."""
    start, starts, error = contest.settings, contest.fills, contest.error
    # In a volume each pixel lies in twice the frames, and there are minutes at stake.
    gain = DECISIVE if contest.trials[0].problem.rank == 3 else GAIN
    for count, stage in zip(ROUNDS, runtime.split(*ROUNDS), strict=True):
        shares = Shares(stage, [1] * len(starts))
        rounds = [
            spectral_fills(fill, each.problem, count, shares[index])
            for index, (fill, each) in enumerate(zip(starts, contest.trials, strict=True))
        ]
        change = contest.score(side_by_side(next, rounds)) - error
        if abs(change) < min(3 * GAIN * error, 5 * NEGLIGIBLE) or change > DECISIVE * error:
            return
        fills = side_by_side(lambda rest: list(rest)[-1], rounds)
        contest.enter(replace(start, spectral=count), fills, gain)


def _choose_finish(contest: _Contest, runtime: Runtime) -> None:
    candidates, before = [replace(contest.settings, **each) for each in FINISHES], contest.fills
    for done, settings in enumerate(candidates):
        [fills] = contest.run(
            lambda i, stage, s=settings: [finish(before[i], contest.trials[i].problem, s, stage)],
            runtime.part(done, len(candidates)),
        )
        contest.enter(settings, fills, DECISIVE)  # Cycles can flatten what no trial held.
        if contest.score(fills) > 1.5 * contest.error:
            return  # A stronger finish would only do more harm.


def tune_fill(
    problems: Sequence[Problem], runtime: Runtime, cycles: bool = True
) -> tuple[Settings, float | None]:
    """Return the best settings and their mean error in radians, if there is enough to tell."""
    trials = [each for each in map(trial, problems) if each is not None]
    if not trials:
        return UNTUNED, None
    contest = _Contest(trials)
    choices = (_choose_start, _choose_rounds, _choose_finish)[: 2 + cycles]
    for choose, stage in zip(choices, runtime.split(3, 6, 1), strict=False):
        if contest.error > 3 * NEGLIGIBLE:
            choose(contest, stage)
    runtime.report(1)
    stretch = float(np.mean([each.stretch for each in trials]))
    return contest.settings, min(contest.error * stretch, math.pi / 2)

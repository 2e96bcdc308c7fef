"""Chooses the settings of model 1 by how well they restore hidden pixels.

The stages are chosen one after another, each from the best result of the stage before.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..settings import Settings
from .problem import Problem
from .runtime import Runtime, Shares, side_by_side
from .solve import finish, fringe_starts
from .spectral_fill import spectral_fills
from .trials import Trial, trial

CARRIERS, BENDINGS, ROUNDS = (2, 0, 4), (0, 24, 96), (2, 4)
FINISHES: tuple[dict[str, Any], ...] = (
    {"alpha": 0.5, "beta": 0.25, "gamma": 0.25, "step": 0.05, "cycles": 48, "decay": 0.92},
    {"alpha": 1.0, "beta": 0.1, "gamma": 0.1, "step": 0.5, "cycles": 160, "decay": 0.965},
)
UNTUNED = Settings(start="fringes", cycles=0)

GAIN, NEGLIGIBLE = 0.01, 1e-4
"""Further work must lower the error by this share, and by this many radians."""

DECISIVE = 0.1
"""The gain asked of a slow or risky stage, and the loss that ends the spectral rounds."""

HOPELESS = 1.5
"""A candidate with this many times the error on the hardest trial is dropped."""

Solve = Callable[[int, Runtime], Iterable[np.ndarray]]
"""Fills the trial of this number once for each of some candidates."""


class _Contest:
    """Keeps the best settings so far, with their fill of each trial and its summed error."""

    def __init__(self, trials: list[Trial]) -> None:
        self.trials, self.settings = trials, UNTUNED
        self.fills: list[np.ndarray] = []
        self.errors = np.full(len(trials), math.inf)
        self._weights = [float(each.trust.sum()) or 1e-30 for each in trials]

    @property
    def error(self) -> float:
        return float(self.errors.sum()) / sum(self._weights)

    def hold(
        self,
        candidates: Sequence[Settings],
        solve: Solve,
        runtime: Runtime,
        gain: float,
        promising: Callable[[float, float], bool] = lambda new, old: new < HOPELESS * old,
    ) -> bool:
        """Enter candidates, unless their first fill of the hardest trial shows no promise.

        The hardest trial has the most to gain. `solve` may yield a cheap early fill first.
        """
        shares, hardest = Shares(runtime, self._weights), int(self.errors.argmax())
        runs = [iter(solve(index, shares[index])) for index in range(len(self.trials))]
        first = next(runs[hardest])
        errors = self.trials[hardest].error(first), self.errors[hardest]
        if not promising(*(error / self._weights[hardest] for error in errors)):
            return False
        runs[hardest] = itertools.chain([first], runs[hardest])
        fills = side_by_side(lambda run: list(run)[-len(candidates) :], runs)
        for settings, own in zip(candidates, zip(*fills, strict=True), strict=True):
            found = np.array([t.error(fill) for t, fill in zip(self.trials, own, strict=True)])
            if found.sum() / sum(self._weights) < self.error * (1 - gain) - NEGLIGIBLE:
                self.settings, self.fills, self.errors = settings, list(own), found
        return True


def _choose_start(contest: _Contest, runtime: Runtime) -> None:
    def solve(carrier: int, index: int, stage: Runtime) -> Iterator[np.ndarray]:
        fills = fringe_starts(contest.trials[index].problem, carrier, BENDINGS, stage)
        yield min(fills, key=contest.trials[index].error)
        yield from fills

    for done, carrier in enumerate(CARRIERS):
        candidates = [replace(UNTUNED, carrier=carrier, bending=each) for each in BENDINGS]
        contest.hold(candidates, partial(solve, carrier), runtime.part(done, len(CARRIERS)), GAIN)


def _choose_rounds(contest: _Contest, runtime: Runtime) -> None:
    """Try the short schedule, then the long one. A first round shows if the rest is worth it."""
    start, starts, errors = contest.settings, contest.fills, contest.errors

    def solve(rounds: int, index: int, stage: Runtime) -> Iterator[np.ndarray]:
        return spectral_fills(starts[index], contest.trials[index].problem, rounds, stage)

    def promising(new: float, _: float) -> bool:
        """Judge against the start, since one round cannot be expected to beat two."""
        hardest = int(contest.errors.argmax())
        old = errors[hardest] / contest.trials[hardest].trust.sum()
        return new < (1 + DECISIVE) * old and abs(new - old) > min(DECISIVE * old, 5 * NEGLIGIBLE)

    # In a volume each pixel lies in twice the frames, and there are minutes at stake.
    gain = DECISIVE if contest.trials[0].problem.rank == 3 else GAIN
    for rounds, stage in zip(ROUNDS, runtime.split(*ROUNDS), strict=True):
        candidates = [replace(start, spectral=rounds)]
        if not contest.hold(candidates, partial(solve, rounds), stage, gain, promising):
            return


def _choose_finish(contest: _Contest, runtime: Runtime) -> None:
    before, starts = contest.settings, contest.fills

    def solve(settings: Settings, index: int, stage: Runtime) -> Iterator[np.ndarray]:
        yield finish(starts[index], contest.trials[index].problem, settings, stage)

    for done, each in enumerate(FINISHES):
        settings, stage = replace(before, **each), runtime.part(done, len(FINISHES))
        # Cycles can flatten what no trial held, so they must gain much.
        if not contest.hold([settings], partial(solve, settings), stage, DECISIVE):
            return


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

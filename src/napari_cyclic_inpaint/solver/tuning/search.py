"""Keeps the candidate settings that restore the held-out pixels best."""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from ...settings import MOST, Settings
from ..runtime import ParallelProgress, Runtime
from ..threads import thread_map
from .holdout import Holdout

UNTUNED = Settings(start="fringes", cycles=0, local=2)


GAIN, NEGLIGIBLE = 0.01, 1e-4
"""Further work must lower the error by this share, and by this many radians."""

STEPS = {0.9: 0.3, 0.995: 1.5}
"""{quantile: radians}: fainter images are zoomed until neighbours differ by either of these."""


DECISIVE = 0.1
"""The gain asked of a slow or risky stage, and the loss that ends the spectral rounds."""


PRUNE_RATIO = 1.5
"""A candidate with this many times the error on the hardest hold-out is dropped."""


Solve = Callable[[int, Runtime], Iterable[np.ndarray]]
"""Fills the hold-out of this number once for each of some candidates."""


def _zoom(steps: np.ndarray) -> int:
    if not steps.any():
        return 0
    room = np.array([*STEPS.values()]) / (np.quantile(steps, [*STEPS]) + 1e-30)
    return int(np.clip(np.log2(room.min()), 0, MOST["zoom"]))


class CandidateSearch:
    """Keeps the best settings so far, with their fill of each hold-out and its summed error.

    The real holes are `narrow` if the local model fills nearly all of them. Where they are
    `stretched`, the hidden ones stand in for wider ones, which it does not fill.
    """

    def __init__(self, holdouts: list[Holdout], narrow: bool) -> None:
        self.holdouts, self.narrow = holdouts, narrow
        self.fills: list[np.ndarray] = []
        self.stretched = not narrow and any(each.stretch > 1.1 for each in holdouts)
        zoom = _zoom(np.concatenate([each.steps() for each in holdouts]))
        self.settings, self.negligible = replace(UNTUNED, zoom=zoom), NEGLIGIBLE / 2**zoom
        self.errors = np.full(len(holdouts), math.inf)
        self._weights = [each.weight for each in holdouts]

    @property
    def error(self) -> float:
        return float(self.errors.sum()) / sum(self._weights)

    def evaluate(
        self,
        candidates: Sequence[Settings],
        solve: Solve,
        runtime: Runtime,
        gain: float,
        promising: Callable[[float, float], bool] = lambda new, old: new < PRUNE_RATIO * old,
    ) -> bool:
        """Enter candidates, unless their first fill of the hardest hold-out shows no promise.

        The hardest hold-out has the most to gain. `solve` may yield a cheap early fill first.
        A negative `gain` accepts a loss.
        """
        shares, hardest = ParallelProgress(runtime, self._weights), int(self.errors.argmax())
        runs = [iter(solve(index, shares[index])) for index in range(len(self.holdouts))]
        if self.fills:
            first = next(runs[hardest])
            errors = self.holdouts[hardest].error(first), self.errors[hardest]
            if not promising(*(error / self._weights[hardest] for error in errors)):
                return False
            runs[hardest] = itertools.chain([first], runs[hardest])
        fills = thread_map(lambda run: list(run)[-len(candidates) :], runs)
        margin = math.copysign(self.negligible, gain)
        for settings, own in zip(candidates, zip(*fills, strict=True), strict=True):
            found = np.array([t.error(fill) for t, fill in zip(self.holdouts, own, strict=True)])
            if found.sum() / sum(self._weights) < self.error * (1 - gain) - margin:
                self.settings, self.fills, self.errors = settings, list(own), found
        return True

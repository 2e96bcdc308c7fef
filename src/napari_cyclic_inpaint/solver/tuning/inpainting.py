"""Chooses the settings of model 1 by how well they restore hidden pixels.

The stages are chosen one after another, each from the best result of the stage before.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...settings import MAX_ZOOM, Settings
from ..fill.autoregression.interpolation import unfilled_count
from ..fill.kriging import predictable
from ..problem import PER_RADIAN, Problem, neighbours
from ..runtime import Runtime
from ..stages import solve
from . import candidates
from .holdout import Holdout, chessboard_depths, make_holdout
from .search import UNTUNED, CandidateSearch

MAX_UNTUNED_SHARE = 0.1
"""The share of the holes' pixels that autoregression may leave to an untuned start.

Up to this, the holes count as narrow, and tuning skips the trials of the start, its slowest.
"""

MIN_KRIGED_SHARE = 0.001
"""Isolated pixels are kriged from this share of the image. Fewer can afford autoregression."""

NARROW_HIDDEN_PIXELS = 2400
"""The pixels that are hidden where the holes are narrow. More steady the score, and cost time."""

ZOOMED_STEPS_RAD = {0.9: 0.3, 0.995: 1.5}
"""Faint images are zoomed until one of these quantiles of their steps reaches its angle.

More zoom resolves fainter detail, but lets the steepest steps wrap.
"""

SAMPLED_STEPS = 1000
"""Steps between neighbours along each axis of a patch, enough for those quantiles."""

SETTLED_ERROR_RATIO = 3
"""No further stage is tried once the error is within this many times the negligible one."""

GROWTH_POWER_LIMITS = (0.4, 2.5)
"""The powers of a hole's width with which its error can grow: in texture, and where smooth."""

GROWTH_PER_SQUARED_RISE = 1.6
"""That power over the square of the one with which the error rises from a hole's rim."""


def _growth(holdout: Holdout, fill: np.ndarray, settings: Settings, runtime: Runtime) -> float:
    """Return the power of their width with which the error in hidden balls grows.

    Balls of half the size tell, unless they all lie in one flat spot. So does the error's rise
    from the rim: where it is in proportion to the depth, only curvature is being missed.
    """
    error, rim = holdout.error(fill) / holdout.weight + 1e-12, holdout.rim_errors(fill)
    depth = max(float(chessboard_depths(holdout.hidden)[holdout.hidden].mean()), 2)
    rise = math.log(error / (rim.mean() + 1e-12), depth) if len(rim) else 0
    power = GROWTH_PER_SQUARED_RISE * max(rise, 0) ** 2
    if half := make_holdout(holdout.real, shrink=2):
        small = half.error(solve(half.problem, settings, False, runtime)) / half.weight
        power = max(power, math.log2(error / (small + 1e-12)))
    return float(np.clip(power, *GROWTH_POWER_LIMITS))


def expected_error(
    holdouts: list[Holdout], fills: list[np.ndarray], settings: Settings, runtime: Runtime
) -> float | None:
    """Return the fills' mean error in radians, scaled up for holes that are too wide to hide."""
    if not all(holdout.representative for holdout in holdouts):
        return None
    total = 0.0
    for index, (holdout, fill) in enumerate(zip(holdouts, fills, strict=True)):
        error = holdout.error(fill)
        if holdout.stretch > 1:
            part = runtime.part(index, len(fills))
            error *= holdout.stretch ** _growth(holdout, fill, settings, part)
        total += error
    return min(total / sum(each.weight for each in holdouts), math.pi / 2)


def zoom_for(problems: Sequence[Problem]) -> int:
    """Return how often the angles must be doubled for their steps to be of the usual size."""
    found = []
    for problem in problems:
        for here, there in map(neighbours, range(problem.angles.ndim)):
            both = problem.known[there] & problem.known[here]
            steps = (problem.angles[there] - problem.angles[here])[both]
            found.append(np.abs(steps[:: len(steps) // SAMPLED_STEPS + 1] / PER_RADIAN))
    if not (steps := np.concatenate(found)).any():
        return 0
    quantiles = np.quantile(steps, [*ZOOMED_STEPS_RAD]) + 1e-30
    return int(np.clip(np.log2(min([*ZOOMED_STEPS_RAD.values()] / quantiles)), 0, MAX_ZOOM))


def _survey(problems: Sequence[Problem]) -> tuple[Settings, bool]:
    """Return the settings that the holes' shapes call for, and whether the holes are narrow."""
    if any(problem.rank != 2 for problem in problems):
        return UNTUNED, False
    planes = [(each.holes, each.measured) for each in map(Problem.squeeze, problems)]
    total = sum(np.count_nonzero(holes) for holes, _ in planes)
    singles = [predictable(*plane) for plane in planes]
    area = sum(each.size for each in singles)
    if kriging := sum(map(np.count_nonzero, singles)) > MIN_KRIGED_SHARE * area:
        planes = [(h & ~one, k | one) for (h, k), one in zip(planes, singles, strict=True)]
    narrow = sum(unfilled_count(*plane, UNTUNED) for plane in planes) <= MAX_UNTUNED_SHARE * total
    return replace(UNTUNED, kriging=int(kriging)), bool(narrow)


def tune_fill(
    problems: Sequence[Problem], runtime: Runtime, small: bool = False, estimate_error: bool = True
) -> tuple[Settings, float | None]:
    """Return the best settings and, if asked to `estimate_error`, their mean error in radians.

    A spectral round triples the time of narrow holes, for a few percent. Only a `small` image,
    which takes a fraction of a second either way, tries one.
    """
    (first, narrow), edge_gain = _survey(problems), candidates.edge_gain(problems)
    first = replace(first, zoom=zoom_for(problems))
    if narrow and not (estimate_error or small or edge_gain):  # There is nothing to choose.
        return first, None
    most = NARROW_HIDDEN_PIXELS / len(problems) if narrow else math.inf
    if not (holdouts := [holdout for each in problems if (holdout := make_holdout(each, most))]):
        return first, None
    # Hidden balls that stand in for wider holes must not be left to autoregression.
    stretched = not narrow and any(each.stretch > 1 for each in holdouts)
    # Each trial comes with its share of the time, or 0 where it is not made.
    shares: dict[Callable[[CandidateSearch, Runtime], None], float] = {
        candidates.try_fringe_starts: 3 * (not narrow),
        candidates.try_autoregression: not stretched,
        partial(candidates.try_spectral_rounds, narrow=narrow): 2 * small if narrow else 6,
        partial(candidates.try_edge_voting, gain=edge_gain): bool(edge_gain),
    }
    trials = {trial: share for trial, share in shares.items() if share}
    search, (*parts, last) = CandidateSearch(holdouts, first), runtime.split(*trials.values(), 0.5)
    for trial, part in zip(trials, parts, strict=True):
        if search.error > SETTLED_ERROR_RATIO * search.negligible:
            trial(search, part)
    last.report(0)
    found = search.fills, search.settings
    error = expected_error(holdouts, *found, last) if estimate_error else None
    runtime.report(1)
    return replace(search.settings, local=first.local) if stretched else search.settings, error

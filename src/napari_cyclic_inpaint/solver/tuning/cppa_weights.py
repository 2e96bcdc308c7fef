"""Chooses the weights and the cycles of the paper's algorithm, which then runs by itself.

Filling is judged on hidden pixels, and denoising by its SURE. The steps stay `step / k`. The paper
chooses its weights by hand, so the search is ours.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from ...settings import Settings
from ..cppa.cycles import cppa
from ..denoise.estimate.sure import Probe, Score
from ..denoise.nominal import ROUNDING_SIGMA_RAD
from ..mosaic import as_sheet
from ..problem import Problem
from ..runtime import Runtime
from ..stages import solve
from ..threads import thread_map
from .denoising import fitted_noise
from .holdout import Holdout, chessboard_depths, make_holdout
from .inpainting import expected_error, zoom_for

Ladder = tuple[Sequence[float], float]
"""The values that a parameter may take, in their order, and the one to start from."""

FIRST_ORDER_SHARES: Ladder = ((0.1, 0.25, 0.5, 2 / 3, 0.85, 1.0), 2 / 3)
"""In filling, alpha over alpha + beta, from the paper's on. Smooth images want it low, and grains
high. With less, a poor initialisation stays."""

FILL_SIZES: Ladder = ((1.0, 4.0, 16.0), 4.0)
"""In filling, alpha + beta. It leaves the minimiser as it is, but a larger one gets further from
the initialisation, and ends less settled."""

SPARED_ZOOM = 1
"""Faint images take smaller weights, by their zoom less this: a hole may hide steeper slopes."""

FILL_CYCLES: Ladder = ((700, 2000), 700)
SCATTERED_FILL_CYCLES: Ladder = ((100, 250, 700), 250)
"""Fewer may do for a wide hidden hole, and yet leave a real one far from settled."""

MAX_SCATTERED_DEPTH_PX = 2
"""Holes count as scattered pixels up to this depth."""

MIN_FILL_GAIN = 0.007
"""The share by which a move must lower the hidden pixels' error. Less would follow chance."""

CYCLES_PENALTY = 0.01
"""The share of that error which e times the cycles must save besides. More settles less."""

ALPHA_SIGMAS = (0.0, 0.012, 0.03, 0.08, 0.2, 0.5, 1.2, 3.0)
BETA_SIGMAS = (0.0, 0.01, 0.02, 0.04, 0.08, 0.15, 0.3, 0.6, 1.2, 2.5, 5.0, 10.0, 20.0)
"""In denoising, the weights over the noise's sigma. Only signals need the largest."""

NOISE_SEARCH = (0.08, 0.3, 4e-4)
"""The alpha and beta to start from, and the share of the noise's risk that a move must save."""

HEAVY_SIGMA_RAD = 0.5
HEAVY_NOISE_SEARCH = (0.2, 0.6, 0.008)
"""In heavier noise the differences wrap, which takes more smoothing and makes SURE erratic."""

STEP = 0.7
"""The first step in denoising. At 1, smooth images need a third more cycles for the same error."""

LOW_WEIGHT_QUANTILE = 0.1
MAX_STEP_FACTOR = 4
"""Pixels of low weight, as a pale hue's, settle slowly. Step and cycles grow to suit that
quantile of the weights, up to this factor on the time."""

CYCLES_PER_SIGMA = 150
"""Denoising settles in so many cycles for each sigma of alpha + beta."""

MIN_CYCLES = 30
MAX_CYCLES = {1: 2000, 2: 120, 3: 60}
"""By rank. Only very smooth images would gain from more, and time grows in proportion."""

TRIAL_SIDE_PX = {1: 4096, 2: 80, 3: 24}
"""By rank, SURE takes a patch's middle of this side, or more if there are under four patches."""

STEP_FACTORS_WITH_HOLES: Ladder = ((1, 4, 16, 64, 256), 16)
"""The factors on the step to try in denoising with holes, whose pixels have far to go."""

MAX_CYCLES_WITH_HOLES = 1000
"""The cycles grow with that step up to here, so that the last step stays as small."""

MIN_ALPHA_WITH_HOLES = 0.2
"""Alpha over beta. Second differences alone keep the slopes that a noisy rim gives a hole."""

CLEAN_SIGMA_RAD = 1e-3
"""Stands in for the noise of a clean image with holes, since model 2 fills only as it smooths."""

ERROR_RATIO = 1.25
"""The whole error over the noise that comes through, as measured on images with known truth."""


def _descend(
    cost: Callable[..., float], ladders: Sequence[Ladder], min_gain: float, runtime: Runtime
) -> tuple[float, ...]:
    """Move one parameter a rung at a time, for as long as that lowers the cost by `min_gain`."""
    trials, best = itertools.count(1), tuple(start for _, start in ladders)

    @cache
    def tried(values: tuple[float, ...]) -> float:
        found = cost(*values)
        runtime.report(1 - 0.85 ** next(trials))  # How many are needed is not known.
        return found

    before = None
    while best != before:
        before = best
        for (axis, (rungs, _)), direction in itertools.product(enumerate(ladders), (1, -1)):
            while 0 <= (rung := rungs.index(best[axis]) + direction) < len(rungs):
                moved = (*best[:axis], rungs[rung], *best[axis + 1 :])
                if not tried(moved) < tried(best) - min_gain:
                    break
                best = moved
    runtime.report(1)
    return best


def _weights(alpha: float, beta: float, cycles: float) -> Settings:
    """Round to two digits, which people can type. A gamma other than beta gains about 1%."""
    alpha, beta = (float(f"{each:.2g}") for each in (alpha, beta))
    return Settings(alpha=alpha, beta=beta, gamma=beta, cycles=round(cycles))


def _best_on_holdouts(
    holdouts: list[Holdout],
    candidate: Callable[..., Settings],
    ladders: Sequence[Ladder],
    noisy: bool,
    runtime: Runtime,
) -> tuple[Settings, float | None]:
    """Return the candidate that restores the hidden pixels best, and the error to expect."""
    quiet, (searching, last) = Runtime(runtime.backend), runtime.split(9, 1)

    @cache
    def fills(settings: Settings) -> list[np.ndarray]:
        return thread_map(lambda each: solve(each.problem, settings, noisy, quiet), holdouts)

    def cost(*values: float) -> float:
        settings = candidate(*values)
        error = sum(map(Holdout.error, holdouts, fills(settings)))
        return math.log(error + 1e-30) + CYCLES_PENALTY * math.log(settings.cycles)

    settings = candidate(*_descend(cost, ladders, MIN_FILL_GAIN, searching))
    return settings, expected_error(holdouts, fills(settings), settings, last)


def tune_cppa_fill(problems: Sequence[Problem], runtime: Runtime) -> tuple[Settings, float | None]:
    """Return the settings of model 1, and the mean error in radians to expect in the holes."""
    unit = 0.5 ** max(zoom_for(problems) - SPARED_ZOOM, 0)

    def candidate(share: float, size: float, cycles: float) -> Settings:
        return _weights(share * size * unit, (1 - share) * size * unit, cycles)

    if not (holdouts := [holdout for each in problems if (holdout := make_holdout(each))]):
        return Settings(), None
    depth = max(chessboard_depths(each.holes).max() for each in problems)
    counts = SCATTERED_FILL_CYCLES if 0 < depth <= MAX_SCATTERED_DEPTH_PX else FILL_CYCLES
    ladders = FIRST_ORDER_SHARES, FILL_SIZES, counts
    return _best_on_holdouts(holdouts, candidate, ladders, False, runtime)


def _middle(problem: Problem, count: int) -> Problem:
    """Cut out of one of so many patches the part on which denoising is tried."""
    side = round(TRIAL_SIDE_PX[problem.rank] * max(4 / count, 1) ** (1 / problem.rank))
    lows = [max(length - side, 0) // 2 for length in problem.angles.shape]
    middle = problem[tuple(slice(low, low + side) for low in lows)]
    return middle if middle.known.mean() >= problem.known.mean() / 2 else problem


def _least_risk(
    probe: Probe, sigma: float, colour: bool, runtime: Runtime
) -> tuple[Settings, float]:
    """Return the settings of the least SURE, and the mean noise in radians that they pass."""
    quiet, most = Runtime(runtime.backend), MAX_CYCLES[probe.problem.rank]
    runs, weights = (probe.problem, probe.perturbed), probe.problem.data_weights
    # A channel's weights say how far its errors move the colour.
    effect = weights if colour and weights is not None else 1
    counted = None if weights is None else weights[probe.problem.measured]
    low = 1 if counted is None or not len(counted) else np.quantile(counted, LOW_WEIGHT_QUANTILE)
    factor = round(1 / float(np.clip(low, 1 / MAX_STEP_FACTOR, 1)))

    def candidate(alpha: float, beta: float) -> Settings:
        cycles = factor * min(max(CYCLES_PER_SIGMA * (alpha + beta), MIN_CYCLES), most)
        return replace(_weights(alpha * sigma, beta * sigma, cycles), step=STEP * factor)

    @cache
    def score(settings: Settings) -> Score:
        results = thread_map(lambda problem: cppa(problem, settings, True, quiet), runs)
        return Score(*(float(np.sum(effect * each, dtype=float)) for each in probe.score(*results)))

    def risk(alpha: float, beta: float) -> float:
        if not (alpha or beta):
            return math.inf
        found = score(candidate(alpha, beta))
        return float(-found.gain / (found.risk or 1))

    *starts, min_gain = HEAVY_NOISE_SEARCH if sigma > HEAVY_SIGMA_RAD else NOISE_SEARCH
    ladders = list(zip((ALPHA_SIGMAS, BETA_SIGMAS), starts, strict=True))
    settings = candidate(*_descend(risk, ladders, min_gain, runtime))
    measured = int(np.count_nonzero(probe.problem.measured))
    return settings, score(settings).passed / max(measured, 1)


def _with_holes(
    holed: list[Problem], settings: Settings, runtime: Runtime
) -> tuple[Settings, float | None]:
    """Choose the step for the holes. Hidden pixels are noisy, so denoised ones are the truth."""
    alpha = max(np.max(settings.alpha), float(f"{MIN_ALPHA_WITH_HOLES * settings.gamma:.2g}"))

    def candidate(factor: float) -> Settings:
        cycles = min(settings.cycles * factor, max(MAX_CYCLES_WITH_HOLES, settings.cycles))
        return replace(settings, alpha=alpha, step=settings.step * factor, cycles=round(cycles))

    holdouts, quiet = [], Runtime(runtime.backend)
    for holdout in filter(None, map(make_holdout, holed)):
        truth = solve(holdout.real, settings, True, quiet)[holdout.hidden]
        holdouts.append(replace(holdout, truth=truth))
    if not holdouts:
        return candidate(STEP_FACTORS_WITH_HOLES[1]), None
    return _best_on_holdouts(holdouts, candidate, [STEP_FACTORS_WITH_HOLES], True, runtime)


def tune_cppa_noise(
    problems: Sequence[Problem], runtime: Runtime, lightness: Sequence[int]
) -> tuple[Settings, float | None, float | None]:
    """Return the settings of model 2, and the known and the filled pixels' errors in radians.

    In a colour image, `lightness` numbers the problems of lightness. Each follows its chroma.
    """
    holed = [problem for problem in problems if problem.holes.any()]
    (trying, hiding), quiet = runtime.split(1, 3 * bool(holed)), Runtime(runtime.backend)
    start = Settings(cycles=0)
    filled = [replace(p, angles=solve(p, start, True, quiet)).squeeze() for p in problems]
    filled, fit = fitted_noise(filled, lightness)
    sigma = fit.sigma or 0
    if sigma < ROUNDING_SIGMA_RAD:
        if not holed:
            return start, fit.sigma, None
        sigma = CLEAN_SIGMA_RAD * 0.5 ** zoom_for(holed)
    count = len(filled) // (3 if lightness else 1)
    probe = Probe.of(as_sheet([_middle(each, count) for each in filled])[0], sigma, fit.model)
    # The cycles act on the low frequencies, where correlated noise has its power.
    loudest = sigma * math.sqrt(max(fit.model.spectrum, default=1))
    loudest = min(loudest, max(sigma, HEAVY_SIGMA_RAD))
    settings, passed = _least_risk(probe, loudest, bool(lightness), trying)
    # Each of R, G and B has the errors of all three channels.
    error, fill_error = ERROR_RATIO * passed * (math.sqrt(3) if lightness else 1), None
    if holed:
        settings, fill_error = _with_holes(holed, settings, hiding)
    return settings, error, fill_error and math.hypot(fill_error, error)

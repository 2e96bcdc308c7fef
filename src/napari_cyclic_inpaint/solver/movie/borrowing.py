"""Improves a frame's own fill with what other frames saw in its holes. This is not the paper's.

Steps between neighbouring pixels are carried along the motion and then integrated, as in C. Gao,
A. Saraf, J.-B. Huang and J. Kopf, "Flow-edge Guided Video Completion", 2020,
doi:10.1007/978-3-030-58610-2_42. We follow each hole's rim in place of a dense flow, weigh the
frames by how well they predict that rim, integrate on the circle, and keep the frame's own fill
as far as the rim is not predicted.
"""

from collections.abc import Iterator
from functools import cache, partial

import numpy as np

from ..primitives.grids import in_batches
from ..problem import Problem, from_radians
from ..runtime import Runtime
from .integration import integrate
from .matching import JUMP_STRIDE_PX, jump, levelled
from .prediction import Prediction, predict
from .sites import Sites, find_sites
from .steps import TINY, Steps, at_steps, smoothed, summed
from .tracking import NearbyFrames, follow

HALF_TRUST_POWER_RATIO = 1.5
"""Borrowed steps count half if a rim's power is this many times their error's. More is warier."""

CHANGE_SHARE = 0.004
"""This share of the squared change in a hole adds to its rim's power.

It brings back a thing that lay wholly inside a hole with a flat rim. More borrows from chaos too.
"""

NOISE_ERROR_RATIO = 2
"""A rim of pure noise is missed by this many times its power. Beyond that, change counts less."""

TRUST_SMOOTHING_PASSES = 6
"""Trust is smoothed so often where two sites meet. Fewer passes may leave a step there."""

UNSEEN_WEIGHT = 0.3
"""The weight of the own fill's step where no frame saw one, beside up to 1 for a borrowed step."""

MAX_UNKNOWNS = {1: 2**17, 2: 2**17, 3: 2**14}
"""Pixels that are integrated together. More take memory; fewer cut a long scratch more often."""

ERROR_PER_RIM_ERROR = 1.4
"""A borrowed pixel's error beside noise, over its steps' smoothed error, at a depth of 1."""

ERROR_DEPTH_POWER = 0.35
"""How that error grows with depth. The last column of benchmarks/movies.py judges both."""


def _predictions(problem: Problem, frames: NearbyFrames, runtime: Runtime) -> Iterator[Prediction]:
    grid = partial(frames.windows, stride=JUMP_STRIDE_PX)
    jumps = cache(lambda way: jump(partial(grid, 0), partial(grid, way), problem.holes.shape))
    batches = find_sites(problem.holes, problem.present)
    for done, sites in enumerate(batches, 1):
        own = Steps.of(sites.cut(problem.angles), sites.cut(problem.known))
        rim = levelled(sites.nearness(), own)
        if prediction := predict(sites, own, rim, list(follow(sites, own, rim, frames, jumps))):
            yield prediction
        runtime.report(done / len(batches))


def _equations(prediction: Prediction, angles: np.ndarray) -> list[tuple[np.ndarray, ...]]:
    """Return for each axis the ends of the steps, how the own fill's must change, and weights."""
    sites, seen, rank = prediction.sites, prediction.steps.valid, angles.ndim
    own = Steps.of(sites.cut(angles), np.ones_like(sites.holes))
    changes = (prediction.steps.values - own.values) * seen
    # A step on which the frames disagree gives way to the others.
    counts = summed(seen, rank + 1).astype(np.float32).clip(1)
    typical = np.square(summed(np.sqrt(prediction.scatter), rank + 1) / counts) + TINY
    weights = np.where(seen, typical / (typical + prediction.scatter), UNSEEN_WEIGHT)
    found: list[tuple[np.ndarray, ...]] = []
    for axis in range(rank):
        wanted = sites.steps[:, axis]
        first = sites.indices(wanted, angles.shape)
        ends = np.stack([first, first + np.prod(angles.shape[axis + 1 :], dtype=int)])
        found.append((ends, changes[:, axis][wanted], weights[:, axis][wanted]))
    return found


def _trust(prediction: Prediction, change_power: np.ndarray | float = 0) -> np.ndarray:
    """Return each site's share of the borrowed fill, given its mean squared change."""
    signal, error = prediction.signal_power + TINY, prediction.error_power + TINY
    plausible = np.square(NOISE_ERROR_RATIO * signal / error).clip(max=1)
    signal = signal + CHANGE_SHARE * change_power * plausible
    return 1 / (1 + np.square(HALF_TRUST_POWER_RATIO * error / signal))


def _smooth_trust(sites: Sites, trust: np.ndarray, is_free: np.ndarray) -> np.ndarray:
    """Return the trust at the sites' holes, evened out where they meet other sites."""
    windows, free = sites.cut(trust), sites.cut(is_free)
    joins = sites.steps & at_steps(free & ~sites.holes, np.logical_or)
    if (meets := joins.reshape(len(free), -1).any(axis=1)).any():
        total, count = (
            smoothed(each[meets].astype(np.float32), trust.ndim, TRUST_SMOOTHING_PASSES)
            for each in (windows, free)
        )
        windows[meets] = total / (count + TINY)
    return windows[sites.holes]


def _changes(
    group: list[Prediction], angles: np.ndarray, runtime: Runtime
) -> tuple[np.ndarray, np.ndarray]:
    """Return the flat indices of the pixels of some sites, and the radians to add to them."""
    places = [each.sites.indices(each.sites.holes, angles.shape) for each in group]
    free = np.sort(np.concatenate(places))
    equations = (each for prediction in group for each in _equations(prediction, angles))
    ends, steps, weights = (np.concatenate(each, axis=-1) for each in zip(*equations, strict=True))
    changes = np.angle(integrate(free, ends, steps, weights, runtime))
    trust, is_free = np.zeros(angles.shape, np.float32), np.zeros(angles.shape, bool)
    for prediction, place in zip(group, places, strict=True):
        site = np.nonzero(prediction.sites.holes)[0]
        squares = changes[np.searchsorted(free, place)] ** 2
        change_power = np.bincount(site, squares) / np.bincount(site)
        trust.flat[place], is_free.flat[place] = _trust(prediction, change_power)[site], True
    for prediction, place in zip(group, places, strict=True):
        changes[np.searchsorted(free, place)] *= _smooth_trust(prediction.sites, trust, is_free)
    return free, changes


def borrow(
    problem: Problem, filled: np.ndarray, frames: NearbyFrames, runtime: Runtime
) -> np.ndarray:
    """Return the angles `filled`, which solve a problem alone, with better values in its holes.

    Both are int32 of the problem's shape, which is that of each of the `frames`.
    """
    angles, predictions = filled.copy(), _predictions(problem, frames, runtime)
    most = MAX_UNKNOWNS[filled.ndim]
    for group in in_batches(predictions, lambda each: each.sites.holes.sum(), most):
        free, changes = _changes(group, filled, runtime)
        angles.flat[free] += from_radians(changes)
    return angles


def expected_errors(
    problem: Problem, frames: NearbyFrames, errors: np.ndarray, depths: np.ndarray
) -> np.ndarray:
    """Turn the holes' errors in a frame alone into those after `borrow`. Both are in radians."""
    errors, holes = errors.copy(), np.flatnonzero(problem.holes)
    for prediction in _predictions(problem, frames, Runtime()):
        sites, seen = prediction.sites, prediction.steps.valid.all(axis=1)
        site = np.nonzero(seen & sites.holes)[0]
        at = np.searchsorted(holes, sites.indices(seen & sites.holes, problem.holes.shape))
        broad = ERROR_PER_RIM_ERROR * depths[at] ** ERROR_DEPTH_POWER
        noise = prediction.raw_ratio[site] / np.pi  # White noise's mean size, from its steps.
        borrowed = np.sqrt(prediction.error_power[site] * (broad**2 + noise))
        # Steps that no frame saw keep the own fill's error, and spread it to the others.
        share = summed(prediction.steps.valid, seen.ndim) / summed(sites.steps, seen.ndim).clip(1)
        trust = (_trust(prediction) * share.ravel())[site]
        errors[at] += trust * (borrowed - errors[at].clip(max=np.pi))
    return errors

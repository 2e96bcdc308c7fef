"""Finds where windows of one frame lie in another, whatever the frames' phase offsets.

This is masked correlation in the Fourier domain, as in D. Padfield, "Masked Object Registration in
the Fourier Domain", IEEE Transactions on Image Processing 21(5), 2012,
doi:10.1109/TIP.2011.2181402. We correlate steps in place of values, and compare their squared
difference with their power, so that a match must have the same contrast too.
"""

from collections.abc import Callable

import numpy as np
from scipy import fft

from ..problem import neighbours
from .steps import TINY, Steps, smoothed, summed

SEARCH_PX = {1: 24, 2: 8, 3: 4}
"""How far from its expected place a window is looked for. More follows jerkier motion, slowly."""

COST_PER_PX = 0.1
"""What each pixel from the expected place adds to a match's cost. Less lets noise lead astray."""

MAX_MATCH_COST = 0.7
"""A window that matches worse stays where it was expected. More lets pure noise move it."""

MIN_OVERLAP_SHARE = 0.25
"""The part of a window's weight that a match must see. With less, pixels may match by chance."""

SUBPIXEL_STEPS = 4
"""Shifts are rounded to this fraction of a pixel. Finer ones would blur for no real motion."""

ROUNDING_SHARE = 1e-5
"""Costs under this share of a window's power are rounding. Less lets it choose among equals."""

STEEPNESS_PASSES = 4
"""Steepness is smoothed so often. Fewer passes would also slight single noisy pixels."""

FLAT_POWER_SHARE = 0.5
"""Places flatter than this share of the typical power count alike. Less heeds edges less."""

JUMP_STRIDE_PX = 4
"""Jumps of a whole frame are looked for on this grid. A coarser one loses fine texture."""

JUMP_WINDOW_POINTS = {1: 1024, 2: 48, 3: 24}
"""The side of the middle part of that grid which is matched. More is surer, and slower."""

MAX_JUMP_POINTS = {1: 64, 2: 16, 3: 4}
"""The largest jump on that grid. More would leave the halo that is read around a hole."""

JUMP_COST_SHARE = 0.5
"""A jump must cost under this share of a small shift. More mistakes repeating patterns for one."""


def levelled(weights: np.ndarray, own: Steps) -> np.ndarray:
    """Lower weights where the image is steep, so that one bright thing does not speak for all.

    The new weights sum to 1 in each window.
    """
    rank, known = own.rank, own.valid.all(axis=1)
    weights = weights * known
    weights /= summed(weights, rank) + TINY
    slope = summed(own.values * weights[:, None], rank)
    power = smoothed(np.square(own.values - slope).sum(axis=1) * known, rank, STEEPNESS_PASSES)
    typical = np.square(summed(np.sqrt(power) * weights, rank))
    weights *= (typical + TINY) / (power + FLAT_POWER_SHARE * typical + TINY)
    return weights / (summed(weights, rank) + TINY)


def _for_matching(steps: Steps) -> tuple[np.ndarray, np.ndarray]:
    """Return smoothed steps, and 1 where they draw on valid ones alone."""
    whole = steps.valid.all(axis=1)
    for axis in range(1, whole.ndim):
        (here, there), before = neighbours(axis), whole.copy()
        whole[here] &= before[there]
        whole[there] &= before[here]
    return smoothed(steps.values, steps.rank), whole.astype(np.float32)


class Matcher:
    """Finds some windows in windows of another frame that are `search` wider all round."""

    def __init__(self, own: Steps, weights: np.ndarray, search: int) -> None:
        values, whole = _for_matching(own)
        self.search, self.rank = search, own.rank
        self.shape = tuple(side + 2 * search for side in weights.shape[1:])
        weights = (weights * whole)[:, None]
        weights /= summed(weights, self.rank) + TINY
        # Without their common slope, the sums below lose less to rounding.
        self._slope = summed(values * weights, self.rank)
        values = values - self._slope
        power = np.square(values).sum(axis=1, keepdims=True) * weights
        self._floor = ROUNDING_SHARE * summed(power, self.rank)[:, 0] + TINY
        terms = np.concatenate([power, weights, -2 * weights * values], axis=1)
        self._spectra = fft.rfftn(terms, self.shape).conj()

    def costs(self, some: np.ndarray, other: Steps) -> np.ndarray:
        """Return the squared difference at each shift, over that of unrelated windows.

        It is 0 for a perfect match, about 1 for none, and inf where too little overlaps.
        """
        values, whole = _for_matching(other)
        whole = whole[:, None]
        values = (values - self._slope[some]) * whole
        power = np.square(values).sum(axis=1, keepdims=True)
        terms = np.concatenate([whole, power, values], axis=1)
        own, spectra = self._spectra[some], fft.rfftn(terms, self.shape)
        powers = own[:, 0] * spectra[:, 0] + own[:, 1] * spectra[:, 1]
        products = (own[:, 2:] * spectra[:, 2:]).sum(axis=1)
        sums, wanted = np.stack([powers, products, own[:, 1] * spectra[:, 0]]), 2 * self.search + 1
        for axis in range(-self.rank, -1):  # Cutting after each axis saves most of the next.
            sums = fft.ifft(sums, axis=axis, overwrite_x=True).take(range(wanted), axis)
        powers, products, overlap = fft.irfft(sums, self.shape[-1])[..., :wanted]
        floor = self._floor[some]
        costs = ((powers + products).clip(0) + floor) / (powers.clip(0) + floor)
        return np.where(overlap > MIN_OVERLAP_SHARE, costs, np.inf)

    def shifts(self, some: np.ndarray, other: Steps) -> tuple[np.ndarray, np.ndarray]:
        """Return how far from the middle of `other` the windows `some` match, and at what cost."""
        costs, rows = self.costs(some, other), np.arange(len(some))
        inner = costs[:, *[slice(1, -1)] * self.rank]
        away = np.linalg.norm(np.indices(inner.shape[1:]) - self.search + 1, axis=0)
        scores = (inner * (1 + COST_PER_PX * away)).reshape(len(some), -1)
        best = 1 + np.stack(np.unravel_index(scores.argmin(axis=1), away.shape), axis=1)
        best[np.isinf(scores.min(axis=1))] = self.search
        found = (best - self.search).astype(float)
        for axis, unit in enumerate(np.eye(self.rank, dtype=int)):
            before, at, after = (costs[(rows, *(best + k * unit).T)] for k in (-1, 0, 1))
            with np.errstate(invalid="ignore", divide="ignore"):
                vertex = (before - after) / (2 * (before + after - 2 * at) + COST_PER_PX * at)
            found[:, axis] += np.nan_to_num(vertex).clip(-0.5, 0.5)
        found[at >= MAX_MATCH_COST] = 0
        return np.rint(found * SUBPIXEL_STEPS) / SUBPIXEL_STEPS, at


Grid = Callable[[np.ndarray, tuple[int, ...]], tuple[np.ndarray, np.ndarray]]
"""Cuts windows of angles and known pixels from every `JUMP_STRIDE_PX`th pixel of a frame."""


def jump(own: Grid, other: Grid, shape: tuple[int, ...]) -> np.ndarray:
    """Return a shift of a whole frame that is too large for `SEARCH_PX`, as when a stage jumps.

    It is in pixels, and all zeros unless it is clearly better than a small one.
    """
    rank, points = len(shape), -(-np.array(shape) // JUMP_STRIDE_PX)
    sides, search = points.clip(max=JUMP_WINDOW_POINTS[rank]), MAX_JUMP_POINTS[rank]
    corner = (points - sides)[None] // 2
    steps = Steps.of(*own(corner, tuple(sides.tolist())))
    matcher = Matcher(steps, np.ones_like(steps.values[:, 0]), search)
    (costs,) = matcher.costs(np.arange(1), Steps.of(*other(corner - search, matcher.shape)))
    best = np.unravel_index(costs.argmin(), costs.shape)
    reach = SEARCH_PX[rank] // 2 // JUMP_STRIDE_PX
    near = costs[(slice(search - reach, search + reach + 1),) * rank]
    is_clear = costs[best] < JUMP_COST_SHARE * min(near.min(), 1)
    return JUMP_STRIDE_PX * np.subtract(best, search) * is_clear

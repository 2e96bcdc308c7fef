"""The two passes of autoregressive interpolation over a batch: fit a filter, then fill with it.

`interpolation` has the method and its reference.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from types import ModuleType

import numpy as np

from ...primitives.morphology import reduce_runs
from .batches import GUARD_PX, WindowBatch

SQUARED_FILTER_RADII_PX = (5, 13)
"""The filter of each pass: 10 taps, then 22. More follow richer texture, and need more samples."""

MIN_NEARNESS = 0.15
"""Pixels that weigh less than this share of the nearest are left out of the fit, to save time."""

THINNED_NEARNESS = 0.5
"""Along a scratch, every other pixel below this weight is left out too, and the rest doubled."""

FADED_PHASOR_LENGTH = 0.85
"""A fill whose phasors shrink to this has met fringes that change their density.

One filter follows those better once they are unwrapped. A higher value tries that more often.
"""

MAX_UNWRAPPED_ERROR_POWER = 0.03
"""A window whose filter errs more than this is too noisy to try unwrapping."""

MIN_CARRIED_AREA_PX = 100
"""Across a smaller hole, fringes change too little for a carrier to gain."""

BROAD_STROKE_PX = 9
"""A piece of a long hole has a carrier only if it is narrower than this, and its window clean.

Across a broad stroke the carrier goes astray, and along a noisy scratch it gains nothing.
"""

CARRIED_CUT_PHASOR_LENGTH = 0.55
"""Its fill must also shrink to this. A higher value costs time, and harms measured fringes."""

MIN_SAMPLES_PER_TAP = 6
"""A fit with fewer neighbourhoods than this would follow noise, so its piece is left unfilled."""

FILLED_PIXEL_WEIGHT = 0.2
"""The weight of a pixel from the first pass in the second fit. More repeats the first's errors."""

MIN_RELATIVE_ERROR_POWER = 0.03
"""Added to the local error power over its mean. Less keeps edges sharper, but trusts chance."""

ERROR_BLUR_LEVELS = 2
"""The local error power is a mean over 2**level pixels. Wider is steadier, but blurs edges."""

MEAN_ERROR_WEIGHT = 0.1
"""The weight of the window's mean error in the local one. It decides only where no filter fits."""

BORDER_LINK_WEIGHT = 0.2
"""The weight of first differences where the filter does not fit. More flattens fills at borders."""

ROUNDING_ERROR_POWER = 1e-14
"""The error power that float32 phasors have by themselves. It keeps the fit solvable."""


@lru_cache(maxsize=256)
def _offsets(squared_radius: int, width: int) -> np.ndarray:
    """Return the predicted pixel and its neighbours in the half plane after it."""
    y, x = np.mgrid[: GUARD_PX + 1, -GUARD_PX : GUARD_PX + 1]
    is_tap = (y * y + x * x <= squared_radius) & ((y > 0) | (x >= 0))
    return (y * width + x)[is_tap].astype(np.int64)


@lru_cache(maxsize=256)
def _layout(squared_radius: int, width: int) -> tuple[np.ndarray, ...]:
    """Describe three filters to `minimise`: the fitted one, and a link along each axis."""
    fitted = _offsets(squared_radius, width)
    offsets = np.concatenate([fitted, [0, 1, 0, width]])
    filters = np.repeat(np.arange(3), [len(fitted), 2, 2])
    k, j = np.nonzero(filters[:, None] == filters)
    lags, index = np.unique(offsets[j] - offsets[k], return_inverse=True)
    return offsets, filters, np.stack([k, j, index], axis=1), lags


def _fits(valid: np.ndarray, squared_radius: int, width: int) -> np.ndarray:
    """Mark where the rectangles around a filter and around its mirror image are valid."""
    reach, flat = math.isqrt(squared_radius), valid.ravel()
    half = reduce_runs(flat, reach + 1, np.logical_and)
    rows = reduce_runs(half[:-reach] & half[reach:], reach, np.logical_and, step=width)
    fits, ahead, behind = np.zeros((2, len(flat)), bool), width - reach, reach * width + reach
    np.logical_and(half[: len(rows) - ahead], rows[ahead:], out=fits[0, : len(rows) - ahead])
    count = len(flat) - behind - width
    np.logical_and(half[behind - reach :][:count], rows[:count], out=fits[1, behind:-width])
    return fits.reshape(2, *valid.shape)


def _blurred(array: np.ndarray, width: int, levels: int) -> np.ndarray:
    """Blur flattened windows with a triangle of half-width 2**levels. It is not normalised."""
    pad = 2**levels * width
    flat, spare = np.zeros((2, array.size + 2 * pad), np.float32)
    flat[pad:-pad] = array.ravel()
    for step in (unit * 2**level for unit in (1, width) for level in range(levels)):
        np.add(flat[:-step], flat[step:], out=spare[:-step])
        np.add(spare[: -2 * step], spare[step:-step], out=flat[step:-step])
    return flat[pad:-pad].reshape(array.shape)


def _fit(
    batch: WindowBatch, weights: np.ndarray, offsets: np.ndarray, kernels: ModuleType
) -> tuple[np.ndarray, np.ndarray]:
    """Return each window's filter, and the covariances of its taps over the largest."""
    sums = np.zeros((2, len(weights), len(offsets), len(offsets)))
    kernels.covariances(batch.z, weights, offsets, sums)
    sums /= sums[0].max(axis=(1, 2), keepdims=True) + 1e-300
    upper = sums[0] + 1j * sums[1]
    matrix = upper + np.triu(upper, 1).conj().mT
    matrix += ROUNDING_ERROR_POWER * len(offsets) * np.eye(len(offsets))
    taps = np.ones(matrix.shape[:2], complex)
    taps[:, 1:] = np.linalg.solve(matrix[:, 1:, 1:], -matrix[:, 1:, :1])[..., 0]
    return taps, matrix


def _inverse_errors(
    batch: WindowBatch, taps: np.ndarray, mean: np.ndarray, kernels: ModuleType
) -> np.ndarray:
    """Return weights that are low where the first filter errs, so that edges may stay sharp."""
    offsets = _offsets(SQUARED_FILTER_RADII_PX[0], batch.width)
    fits = _fits(batch.known | batch.free, SQUARED_FILTER_RADII_PX[0], batch.width)
    powers = np.zeros(fits.shape, np.float32)
    for power, sign in zip(powers, (1, -1), strict=True):
        parts = np.array([taps.real, sign * taps.imag], np.float32)
        kernels.error_power(batch.z, parts, sign * offsets, power)
    powers *= fits
    total, count = powers[0] + powers[1], fits[0].view(np.uint8) + fits[1].view(np.uint8)
    mean = mean.astype(np.float32)[:, None]
    total = _blurred(total, batch.width, ERROR_BLUR_LEVELS) / mean + np.float32(MEAN_ERROR_WEIGHT)
    total /= _blurred(count, batch.width, ERROR_BLUR_LEVELS) + np.float32(MEAN_ERROR_WEIGHT)
    total += np.float32(MIN_RELATIVE_ERROR_POWER)
    return np.reciprocal(np.sqrt(total, out=total), out=total)


def nearness(batch: WindowBatch, levels: int) -> np.ndarray:
    """Return the weights of the fit, which fall with the distance from the hole."""
    near = np.sqrt(_blurred(batch.free, batch.width, levels))
    near /= near.max(axis=1, keepdims=True)
    near -= MIN_NEARNESS
    near *= near > 0
    if batch.cut.any():
        odd = np.add(*np.divmod(np.arange(near.shape[1]), batch.width)) % 2
        near *= 1 + ((near < THINNED_NEARNESS) & batch.cut[:, None]) * (1 - 2 * odd).astype(np.int8)
    return near


def _pass(
    batch: WindowBatch,
    squared_radius: int,
    counted: np.ndarray,
    reliability: np.ndarray | None,
    kernels: ModuleType,
) -> tuple[np.ndarray, np.ndarray]:
    """Fit filters where `counted` says and fill in place. Return them and their error powers."""
    offsets, present = _offsets(squared_radius, batch.width), batch.known | batch.free
    fits = _fits(present, squared_radius, batch.width)
    taps, matrix = _fit(batch, counted, offsets, kernels)
    mean = np.maximum((matrix[:, 0] * taps).sum(axis=1).real, ROUNDING_ERROR_POWER)
    weights = np.zeros((2, 3, *counted.shape), np.float32)
    np.multiply(fits, np.float32(1) if reliability is None else reliability, out=weights[:, 0])
    links, inside = [], fits[0] & fits[1]
    for index, step in enumerate((1, batch.width), 1):
        k = offsets.tolist().index(step)
        spread = (matrix[:, 0, 0] + matrix[:, k, k]).real - 2 * np.abs(matrix[:, 0, k])
        strength = BORDER_LINK_WEIGHT * (mean / spread.clip(ROUNDING_ERROR_POWER)).clip(1e-6, 1)
        pairs, covered = (a.ravel()[:-step] & a.ravel()[step:] for a in (present, inside))
        weights[0, index].ravel()[:-step] = pairs > covered
        weights[0, index] *= strength.astype(np.float32)[:, None]
        links += [np.ones(len(taps)), -np.exp(-1j * np.angle(matrix[:, 0, k]))]
    every = np.column_stack([taps, *links])
    parts = np.stack([every.real, every.imag])
    kernels.minimise(batch.z, batch.free, weights, parts, *_layout(squared_radius, batch.width))
    return taps, mean


@dataclass(frozen=True)
class Attempt:
    """A batch after its first pass. `near` weighs the fit; `mean` is the filters' error power."""

    batch: WindowBatch
    near: np.ndarray
    counted: np.ndarray
    taps: np.ndarray
    mean: np.ndarray

    @classmethod
    def of(cls, batch: WindowBatch, near: np.ndarray, kernels: ModuleType) -> "Attempt":
        radius = SQUARED_FILTER_RADII_PX[0]
        counted = near * _fits(batch.known, radius, batch.width)[0]
        return cls(batch, near, counted, *_pass(batch, radius, counted, None, kernels))

    @property
    def undersampled(self) -> np.ndarray:
        """Mark the windows with too little to learn from."""
        samples = (self.counted > 0).sum(axis=1, dtype=np.int32)
        return samples < MIN_SAMPLES_PER_TAP * self.taps.shape[1]

    def refill_faded(self, demodulate: int, kernels: ModuleType) -> None:
        """Fill faded windows again, in place: unwrapped if that is safe, or without a carrier."""
        batch = self.batch
        squares = np.where(batch.free, batch.z[0] ** 2 + batch.z[1] ** 2, 1).min(axis=1)
        faded = (squares < FADED_PHASOR_LENGTH**2) & ~self.undersampled
        clean = self.mean < MAX_UNWRAPPED_ERROR_POWER
        tried = np.flatnonzero(faded & clean)
        again = tried[[batch.unwrap(index, kernels) for index in tried.tolist()]]
        faded[again] = False
        rows = reduce_runs(batch.free, BROAD_STROKE_PX, np.logical_and, axis=1)
        broad = reduce_runs(rows, BROAD_STROKE_PX, np.logical_and, batch.width, axis=1).any(axis=1)
        faded &= ~batch.cut | clean & ~broad & (squares < CARRIED_CUT_PHASOR_LENGTH**2)
        faded &= batch.free.sum(axis=1) >= MIN_CARRIED_AREA_PX
        if demodulate and len(tried := np.flatnonzero(faded)):
            again = np.append(again, batch.demodulate(tried, self.near, self.mean, demodulate))
        if len(again):
            new = Attempt.of(batch.only(again), self.near[again], kernels)
            batch.z[:, again], self.taps[again], self.mean[again] = new.batch.z, new.taps, new.mean

    def refine(self, kernels: ModuleType) -> None:
        """Run the second pass, in place."""
        batch, squared_radius = self.batch, SQUARED_FILTER_RADII_PX[1]
        reliability = _inverse_errors(batch, self.taps, self.mean, kernels)
        fits = _fits(batch.known | batch.free, squared_radius, batch.width)[0]
        counted = self.near * fits * np.sqrt(reliability)
        counted[batch.free] *= np.float32(FILLED_PIXEL_WEIGHT)
        _pass(batch, squared_radius, counted, reliability, kernels)

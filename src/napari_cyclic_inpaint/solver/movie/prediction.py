"""Predicts the steps in a hole from the frames that saw them, by ordinary kriging along time.

On the rim, the frame's own steps are known. How each other frame misses them there, and how those
misses go together, gives the weights with the least error for any set of frames.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..primitives.morphology import reduce_runs
from ..problem import wrapped
from .matching import MIN_OVERLAP_SHARE
from .sites import Sites
from .steps import TINY, Steps, smoothed, summed

SMOOTHING_PASSES = 3
"""Misses are smoothed so often. More heed the broad errors that add up, and leave fewer samples."""

RIDGE_SHARE = 0.05
"""The share of each frame's miss that counts as its own. More evens out the weights."""

RANDOM_WALK_SHARE = 0.5
"""The share of the least miss that each frame of distance adds. More favours the nearest frames."""

PREDICTABLE_DEPTH_PX = 25
"""In a hole this deep, a rim's power counts up to that of its fourth differences.

Where those are small, the frame alone predicts its hole well. Less borrows there too, and harms.
"""

PREDICTABLE_DEPTH_POWER = 2
"""That limit grows with the depth to this power. More would not borrow for scratches."""


@dataclass(frozen=True)
class Prediction:
    """What other frames tell of the steps at some sites' holes.

    Attributes
    ----------
    steps
        Valid where some frame saw them.
    scatter
        For each step, the variance among the frames.
    error_power
        For each site, the variance of the smoothed error to expect of its steps; inf if no
        frame saw any.
    signal_power
        For each site, the variance of its rim's smoothed steps, as far as the frame alone cannot
        predict them.
    raw_ratio
        For each site, the variance of its steps' errors before smoothing over that after it.
    """

    sites: Sites
    steps: Steps
    scatter: np.ndarray
    error_power: np.ndarray
    signal_power: np.ndarray
    raw_ratio: np.ndarray


def _covariances(
    rows: np.ndarray, windows: np.ndarray, frames: np.ndarray, distances: np.ndarray
) -> np.ndarray:
    """Return a matrix for each window, from a row of weighted misses for each view of one."""
    by_frame = np.zeros((windows.max() + 1, len(distances), rows.shape[1]), rows.dtype)
    by_frame[windows, frames] = rows
    # Not BLAS, whose threads would compete with ours.
    found = np.einsum("was,wbs->wab", by_frame, by_frame).astype(float)
    own = np.diagonal(found, axis1=1, axis2=2)
    least = np.where(own > 0, own, own.max(axis=1, keepdims=True)).min(axis=1)
    near, same_way = np.minimum.outer(*[abs(distances)] * 2), np.outer(distances, distances) > 0
    found += RANDOM_WALK_SHARE * least[:, None, None] * (near * same_way)
    return found + (RIDGE_SHARE * own[:, None] + TINY) * np.eye(len(distances))


def _kriging(
    covariances: np.ndarray, windows: np.ndarray, seen: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the frames' weights and the error's variance, for steps that some frame has `seen`."""
    count = seen.shape[1]
    codes = (windows << count) + seen @ (1 << np.arange(count))
    _, firsts, kinds = np.unique(codes, return_index=True, return_inverse=True)
    used = seen[firsts]
    both = used[:, :, None] & used[:, None]
    matrices = np.where(both, covariances[windows[firsts]], np.eye(count))
    weights = np.linalg.solve(matrices, used[..., None].astype(float))[..., 0]
    variance = 1 / weights.sum(axis=1)
    return (weights * variance[:, None]).astype(np.float32)[kinds], variance[kinds]


def _signal_power(own: Steps, rim: np.ndarray, depths: np.ndarray) -> np.ndarray:
    rank, slope = own.rank, summed(own.values * rim[:, None], own.rank)
    steps = smoothed((own.values - slope) * own.valid, rank, SMOOTHING_PASSES)
    power = summed(np.square(steps).mean(axis=1) * rim, rank).ravel()
    total, weight = np.zeros((2, len(power)))
    for axis in range(1, rank + 1):
        whole = reduce_runs(own.valid[:, axis - 1], 4, np.logical_and, axis=axis)
        weights = whole * rim[(slice(None),) * axis + (slice(2, -1),)]
        total += summed(np.diff(own.values[:, axis - 1], 3, axis) ** 2 * weights, rank).ravel()
        weight += summed(weights, rank).ravel()
    return np.minimum(
        power, (depths / PREDICTABLE_DEPTH_PX) ** PREDICTABLE_DEPTH_POWER * total / (weight + TINY)
    )


def predict(sites: Sites, own: Steps, rim: np.ndarray, found: list[Any]) -> Prediction | None:
    """Return what the frames that `follow` has `found` tell of the steps at the holes, if anything.

    `rim` weighs the pixels of the sites' windows.
    """
    if not found:
        return None
    rank, count = own.rank, len(sites.corners)
    # A view is one site in one other frame.
    distances, followed, seen_steps = zip(*found, strict=True)
    site = np.concatenate(followed)
    frame = np.repeat(np.arange(len(found)), list(map(len, followed)))
    values = np.concatenate([each.values for each in seen_steps])
    valid = np.concatenate([each.valid for each in seen_steps])
    compared = valid & own.valid[site]
    weights = rim[site, None] * compared
    overlap = summed(weights, rank)
    weights /= overlap + TINY
    misses = wrapped(values - own.values[site])
    tilts = summed(misses * weights, rank)  # A frame may have its own tilt, as well as offset.
    raw = (misses - tilts) * compared
    misses, roots = smoothed(raw, rank, SMOOTHING_PASSES), np.sqrt(weights / rank)
    raw, misses = ((each * roots).reshape(len(site), -1) for each in (raw, misses))
    raw_power, power = (
        np.bincount(site, np.einsum("vs,vs->v", m, m), count) for m in (raw, misses)
    )
    valid &= (overlap > MIN_OVERLAP_SHARE) & sites.steps[site]
    if not valid.any():
        return None
    view, step = np.divmod(np.flatnonzero(valid), valid[0].size)
    seen, keys = np.zeros_like(sites.steps), site[view] * valid[0].size + step
    seen.ravel()[keys] = True
    places = np.flatnonzero(seen)
    row, windows = np.searchsorted(places, keys), places // valid[0].size
    views = np.zeros((len(places), len(found)), np.float32)
    has_view = np.zeros(views.shape, bool)
    views[row, frame[view]], has_view[row, frame[view]] = (values - tilts)[valid], True
    covariances = _covariances(misses, site, frame, np.array(distances))
    shares, variance = _kriging(covariances, windows, has_view)
    best = np.take_along_axis(views, shares.argmax(axis=1)[:, None], axis=1)
    apart = wrapped(views - best)
    mean = (shares * apart).sum(axis=1, keepdims=True)
    steps, scatter = np.zeros((2, *seen.shape), np.float32)
    steps[seen] = (best + mean)[:, 0]
    scatter[seen] = (np.abs(shares) * np.square(apart - mean)).sum(axis=1)
    counts = np.bincount(windows, minlength=count)
    error_power = np.bincount(windows, variance, count) / counts.clip(1)
    error_power[counts == 0] = np.inf
    signal_power, raw_ratio = _signal_power(own, rim, sites.depths), raw_power / (power + TINY)
    return Prediction(sites, Steps(steps, seen), scatter, error_power, signal_power, raw_ratio)

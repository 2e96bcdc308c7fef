"""Predicts a filled pixel's error from its depth, and from how the image bends around it.

Noise shows in the second differences of the known pixels at a short lag, and structure at longer
ones. Those of the fill show where an edge or a ridge had to be carried through the hole.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...solver.primitives.grids import blur, spread
from ..surface import Surface


class Scale(NamedTuple):
    """The local mean of the second differences at a lag, in the known pixels or in the fill."""

    of_fill: bool
    lag: int
    blur_levels: int


SCALES = (
    Scale(of_fill=False, lag=1, blur_levels=2),
    Scale(of_fill=False, lag=4, blur_levels=2),
    Scale(of_fill=False, lag=12, blur_levels=3),
    Scale(of_fill=True, lag=1, blur_levels=1),
    Scale(of_fill=True, lag=3, blur_levels=1),
    Scale(of_fill=True, lag=8, blur_levels=3),
)
"""More scales would fit closer, and each costs a pass over the window."""


class Term(NamedTuple):
    """A factor, times the depth to a power, times each of `SCALES` to a power. Those sum to 1."""

    factor: float
    depth_power: float
    scale_powers: tuple[float, ...]


TERMS = (
    Term(0.76, 0.83, (0.73, -0.03, -0.23, 0.42, 0.16, -0.05)),
    Term(0.0077, 2.33, (0.16, 0.3, -0.09, -0.04, 0.13, 0.54)),
)
"""The first is mostly noise and texture, and the second the drift of a smooth fill in a deep hole.

benchmarks/fit_error_map.py fitted them to the default fill of specks, scratches, one wide hole and
scattered pixels in 14 measured images: four holograms, two radar interferograms, an optical
surface, MRI, piezoresponse and moire phase, grain, fibre and wind directions, and a photo's hue.
"""

SAFETY_FACTOR = 1.2
"""Errors have heavy tails. A larger factor covers more of them, and overstates the mean.

In an image that was left out of the fit, 95% of pixels lay within three times their figure on
average, and 78% at worst, before the trial's correction.
"""

REACH_PX = 48
"""How far beyond the holes the scales look. It follows from the longest lag and widest blur."""

WELL_COUNTED_SHARE = 0.25
"""A local mean is sure if it has this share of the most differences. More draws on fewer places."""

SURROUNDINGS_WEIGHT = 0.1
"""The weight, in differences a pixel, of the sure means around. More blurs edges near holes."""

BEND_FLOOR_SHARE = 0.02
"""Each scale is at least this share of their mean. Less lets one flat scale promise no error."""


def _local_bend(surface: Surface, lag: int, blur_levels: int) -> np.ndarray | None:
    """Return the mean size of the second differences near each pixel, if there are any."""
    values = surface.values
    sums, counts = np.zeros((2, *values.shape), np.float32)
    for axis in range(values.ndim):
        x = np.moveaxis(values, axis, 0)
        if len(x) > 2 * lag:
            bends = x[: -2 * lag] + x[2 * lag :] - 2 * x[lag:-lag]
            bends = np.abs(surface.reduced(bends) if surface.is_cyclic else bends)
            known = ~np.isnan(bends)
            np.moveaxis(sums, axis, 0)[lag:-lag] += np.where(known, bends, np.float32(0))
            np.moveaxis(counts, axis, 0)[lag:-lag] += known
    if not counts.any():
        return None
    sums, counts = blur(sums, range(blur_levels)), blur(counts, range(blur_levels))
    # A mean of few differences leans on the means around it.
    means = sums / np.maximum(counts, np.float32(1e-6))
    around = spread(means, counts > WELL_COUNTED_SHARE * counts.max())
    return (sums + SURROUNDINGS_WEIGHT * around) / (counts + SURROUNDINGS_WEIGHT)


def _bends(filled: Surface, known: np.ndarray, holes: np.ndarray) -> Iterator[np.ndarray]:
    """Yield each scale's second differences at the holes' pixels."""
    measured, last = filled.without(~known), np.zeros(np.count_nonzero(holes), np.float32)
    for scale in SCALES:
        found = _local_bend(filled if scale.of_fill else measured, scale.lag, scale.blur_levels)
        if found is None and not scale.of_fill:  # Sparse samples have no known neighbours.
            found = _local_bend(filled, scale.lag, scale.blur_levels)
        last = last if found is None else found[holes]
        yield last


def depths(known: np.ndarray, holes: np.ndarray, spacing: tuple[float, ...]) -> np.ndarray:
    """Return the distance of each of the holes' pixels from a known one."""
    return ndimage.distance_transform_edt(~known, spacing)[holes].astype(np.float32)


def log_bends(filled: Surface, known: np.ndarray, holes: np.ndarray) -> np.ndarray:
    """Return the log of each scale's second differences, in a row over the holes' pixels."""
    logs = np.stack(list(_bends(filled, known, holes)))
    logs += BEND_FLOOR_SHARE * logs.mean(axis=0) + np.float32(1e-20)
    return np.log(logs, out=logs)


def predicted(logs: np.ndarray, depth: np.ndarray, terms: Sequence[Term] = TERMS) -> np.ndarray:
    """Return the mean error from `log_bends`, in the surface's unit, before it levels off."""
    errors = np.zeros(len(depth), logs.dtype)
    for factor, depth_power, scale_powers in terms:
        bend = np.exp(np.einsum("s,sp->p", np.array(scale_powers, logs.dtype), logs))
        errors += factor * depth**depth_power * bend
    return errors

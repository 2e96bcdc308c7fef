"""Finds dust that stays put while the specimen moves, and is too faint to see in one frame.

The slopes of many frames are averaged and integrated. The specimen blurs, and the dust stays.
The two halves of the stack are averaged apart: where they disagree, the specimen has not gone.
What stays but is as wide or as tall as a cell is a specimen that sits still. The method is ours.
"""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy import ndimage

from ...solver.background.polynomial import basis, evaluate, least_squares
from ...solver.primitives.grids import spread
from ...solver.primitives.medians import mad_sigma
from ...solver.primitives.morphology import dilated
from ...solver.primitives.poisson import integrated
from ..surface import Surface

MAX_SPECK_WIDTH_PX = 20
"""Wider dust passes for background. A greater width lets more of the blurred specimen through."""

BACKGROUND_BLUR_PX = MAX_SPECK_WIDTH_PX / 2
"""The sigma of the blur that gives the background."""

DISAGREEMENT_BLUR_PX = 5.0
"""The sigma of the blur over the halves' disagreement. A wider one hides dust near a specimen."""

PEAK_SIGMAS = 5.0
"""A speck must stand out by this much somewhere. Less would mark chance peaks."""

RIM_SIGMAS = 3.0
"""Its other pixels must stand out by this much. Less widens the mask."""

MIN_OFFSET_RAD = 0.02
"""A fainter speck is not worth a fill, which has an error of its own."""

MAX_OFFSET_RAD = 0.7
"""What stands out more is a settled cell. A higher limit finds stronger dust, and marks cells."""

MIN_CELL_WIDTH_PX = 5
"""A thinner speck or hair is dust, however long or tall. More would mark small cells."""

HALO_SHARE = 0.35
"""A speck pulls the background with it, and so leaves a halo of the other sign. Offsets under this
share of the strongest nearby are taken for that, and so is a faint speck beside a strong one."""


def _mean_surface(surfaces: Iterable[Surface]) -> np.ndarray:
    """Return the unwrapped mean of some frames, less its broad slopes."""
    sums: list[np.ndarray] = []
    for surface in surfaces:
        steps = [surface.reduced(surface.steps(axis)) for axis in range(2)]
        turns = [np.nan_to_num(np.cos(each) + 1j * np.sin(each)) for each in steps]
        sums = [a + b for a, b in zip(sums, turns, strict=True)] if sums else turns
    # Where no frame knows a step, the steps around it stand in, or it would dent the integral.
    steps = [spread(np.angle(each), each != 0) for each in sums]
    return integrated({axis: _without_broad_slopes(each) for axis, each in enumerate(steps)})


def _without_broad_slopes(steps: np.ndarray) -> np.ndarray:
    """A blur of the surface would take a slope or a curvature at the border for an offset."""
    at, weights = (
        basis([np.arange(side) for side in steps.shape], steps.shape, 3),
        np.ones_like(steps),
    )
    steps = steps - evaluate(least_squares([(at, steps, weights)], 3), at).astype(steps.dtype)
    return steps - _background(steps, weights, MAX_SPECK_WIDTH_PX)


def _background(
    field: np.ndarray, weights: np.ndarray, width: float = BACKGROUND_BLUR_PX
) -> np.ndarray:
    """Blur the weighted pixels twice, the second time what is left, so that curvature is kept."""

    def blurred(array: np.ndarray) -> np.ndarray:
        return ndimage.gaussian_filter(array, width, mode="constant", truncate=3)

    total, smooth = blurred(weights) + np.float32(1e-6), np.zeros_like(field)
    for _ in range(2):
        smooth += blurred(weights * (field - smooth)) / total
    return smooth


def _cells(specks: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Return the specks that are too long or too tall for dust, with all that lies close by."""
    labels, count = ndimage.label(specks)
    is_cell = np.zeros(count + 1, bool)
    is_cell[1:] = [
        max(part.stop - part.start for part in box) > MAX_SPECK_WIDTH_PX + 2
        for box in ndimage.find_objects(labels)
    ]
    is_cell[labels[specks & (sizes > MAX_OFFSET_RAD)]] = True
    bodies = is_cell[labels] & ndimage.minimum_filter(specks, MIN_CELL_WIDTH_PX)
    return ndimage.binary_fill_holes(
        ndimage.maximum_filter(bodies, 3 * MAX_SPECK_WIDTH_PX // 2 + 1)
    )


def faint_specks(
    halves: Sequence[Iterable[Surface]], damaged: np.ndarray, sensitivity: float
) -> np.ndarray:
    """Mark what stands out alike in the means of a stack's two halves, beside known damage."""
    first, second = (_mean_surface(s.without(damaged) for s in half) for half in halves)
    mean, gap = (first + second) / 2, (first - second) / 2
    marked, everywhere = np.zeros(mean.shape, bool), (~dilated(damaged)).astype(np.float32)
    gap -= _background(gap, everywhere)
    disagreement = np.sqrt(ndimage.gaussian_filter(gap**2, DISAGREEMENT_BLUR_PX))
    disagreement = np.maximum(
        disagreement, np.abs(gap) / 2
    )  # A spike in one frame is in one half only.
    cells = np.zeros_like(marked)
    # The first rounds only keep the likely specks out of the background.
    for significant in RIM_SIGMAS, RIM_SIGMAS, PEAK_SIGMAS:
        offsets = mean - _background(mean, everywhere * ~dilated(marked))
        noise = (
            np.maximum(disagreement, max(mad_sigma(offsets), MIN_OFFSET_RAD / PEAK_SIGMAS))
            / sensitivity
        )
        sizes = np.abs(offsets) * everywhere
        strongest = ndimage.maximum_filter(sizes, MAX_SPECK_WIDTH_PX + 1)
        specks = sizes > np.maximum(RIM_SIGMAS * noise, HALO_SHARE * strongest)
        marked = ndimage.binary_propagation(specks & (sizes > significant * noise), mask=specks)
        cells |= _cells(specks, sizes)
    return marked & ~ndimage.binary_propagation(marked & cells, mask=marked)

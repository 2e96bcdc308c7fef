"""Chooses a plane's background among polynomials, and says whether it is told from the specimen.

Fitting a polynomial to empty parts of the field is the usual practice: T. Colomb et al., "Automatic
procedure for aberration compensation in digital holographic microscopy and applications to
specimen shape compensation", Appl. Opt. 45(5), 851-863, 2006. doi:10.1364/AO.45.000851
Fitting on the circle, finding the empty parts and choosing the degree are ours.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from .lattice import CUTOFF_SCALES, INLIER_SCALES, MAX_DEGREE, Fit, Lattice
from .polynomial import Grid, basis, evaluate

MIN_GAIN = 0.02
"""A fit must lower the rim's misfit by this share to replace a simpler one. Less fits noise."""

GAIN_PER_AMPLIFICATION = 0.15
"""A higher degree must gain this more per factor e of amplification, or it bends under cells."""

MAX_AMPLIFICATION = 6
"""A fit whose errors grow more on their way under the specimen is not believed."""

MIN_BACKGROUND_SHARE = 0.15
"""A field with less background is crowded. Wrong fits find about this much by chance."""

MIN_RIM_RATIO = 0.5
"""A fit that holds so much less of the rim than of the field lies on a cell. Cultures have 0.9."""

BEYOND_SHARES = (0.06, 0.25)
"""A fit that misses less of the field around it is never on a cell's top. One with more than the
second share outside its hull always is."""

MIN_ENCLOSED_SHARE = 0.15
"""In between, its hull must hold this share of what it misses. A cell in a corner has 0.36."""

WHOLE_RIM_SHARE = 0.9
"""A quadratic that holds so much of the rim needs no rival. Less misses wide cells."""

SMOOTHEST_RIM_SHARES = (0.4, 0.15)
"""The parts of the rim from which a rival fit starts. Less finds smaller corners, less surely."""

CLOSER_RATIO = 0.7
"""A rival wins if its misfit is under this share of the fit's. More would prefer calm corners."""

MAX_SCALE_OVER_NOISE = 1.6
"""A background that is rougher is a layer of cells. Measured backgrounds reach 1.35."""

MAX_SKEWNESS = 0.2
"""More is a layer of cells, which has about 0.3 or more. Measured speckle has under 0.1."""

RIPPLE_RAD = 0.15
"""Misfits below this may be ripples of the optics. More lets a thin layer of cells pass."""

RIPPLE_OF_HEIGHT = 0.1
"""The same for linear values, whose unit is unknown, as a share of the specimen's height."""

RIPPLED_SHARE = 0.7
"""With less background, ripples must be smaller in proportion: they may be a wrong fit's."""


@dataclass(frozen=True)
class Background:
    """A polynomial over a plane of this `shape`, and the `scale` of the noise around it.

    In a `crowded` field it may run through the specimen.
    """

    shape: tuple[int, ...]
    coefficients: np.ndarray
    scale: float
    crowded: bool

    def on(self, grid: Grid) -> np.ndarray:
        return evaluate(self.coefficients, basis(grid, self.shape, len(self.coefficients) - 1))


def _better(lattice: Lattice, simpler: Fit, other: Fit) -> Fit:
    """Judge on the rim. Over the whole field, a fit that swallows the specimen would win."""
    limit = CUTOFF_SCALES * max(simpler.scale, other.scale)
    before, after = (
        np.log(each.misfits[lattice.rim].clip(each.scale / 2, limit)).mean()
        for each in (simpler, other)
    )
    if (gain := before - after - MIN_GAIN) <= 0 or other.degree <= simpler.degree:
        return other if gain > 0 else simpler
    own, former = (lattice.amplification(each, other.degree) for each in (other, simpler))
    # The former background may be a wrong fit's, so the gain that it asks for is capped.
    least_gain = GAIN_PER_AMPLIFICATION * math.log(max(own, min(former, 3 * MAX_AMPLIFICATION)))
    return other if gain > least_gain and own < MAX_AMPLIFICATION else simpler


def _is_plain(lattice: Lattice, fit: Fit) -> bool:
    """Tell whether a fit leaves only noise, in much of the field and in every part of it."""
    noise, skewness = lattice.noise(fit)
    is_even = (
        lattice.background(fit)[lattice.known].mean() > 0.4 and lattice.amplification(fit, 4) < 1.3
    )
    return is_even and fit.scale < 1.2 * noise and skewness < MAX_SKEWNESS


def _beyond_cell(lattice: Lattice, fit: Fit) -> np.ndarray | None:
    """Return the rest of the field, if a fit seems to lie on top of one large cell.

    A cell is convex, and the background is not: it reaches around its specimen.
    """
    close, count = lattice.background(fit), lattice.known.sum()
    offsets = abs(ndimage.uniform_filter(fit.residuals * lattice.known, 5))
    rest = lattice.known & ~ndimage.binary_fill_holes(close) & (offsets > CUTOFF_SCALES * fit.scale)
    if rest.sum() <= BEYOND_SHARES[0] * count or not close.any():
        return None
    # The hull is that of the extents in all directions of up to two lattice steps.
    directions = np.indices((5,) * close.ndim).reshape(close.ndim, -1) - 2.0
    extents = np.quantile(np.argwhere(close)[::3] @ directions, 0.995, axis=0)
    enclosed = (np.argwhere(rest) @ directions <= extents).all(axis=1)
    is_on_top = enclosed.mean() < MIN_ENCLOSED_SHARE or (~enclosed).sum() > BEYOND_SHARES[1] * count
    return rest if is_on_top else None


def _found(lattice: Lattice) -> Fit:
    """Return the best fit of degree 2 or 4 from several starts, since each can go astray."""
    fit = lattice.start(lattice.rim, 2)
    if not _is_plain(lattice, fit):
        fit = _better(lattice, fit, lattice.refined(lattice.start(lattice.rim, 1).coefficients, 2))
        fit = _better(lattice, fit, lattice.start(lattice.known, 2))
        fit = _better(lattice, fit, lattice.start(lattice.known, 4))
        for _ in range(3):  # What a fit has found of the background is a better start than the rim.
            former, fit = fit, _better(lattice, lattice.start(lattice.background(fit), 2), fit)
            if 0.8 < fit.scale / former.scale < 1.25:
                break
        if (rest := _beyond_cell(lattice, fit)) is not None:
            other = lattice.start(rest, 2)
            if _beyond_cell(lattice, other) is None and other.scale < 1.5 * fit.scale:
                fit = other
    return _raised(lattice, _smoothest(lattice, _raised(lattice, fit, 4)), 4)


def _smoothest(lattice: Lattice, fit: Fit) -> Fit:
    """Return a much closer fit to the smoothest of the rim, if there is one.

    A cell that covers most of a field draws every other start onto its top.
    """
    if fit.degree == 2 and lattice.background(fit)[lattice.rim].mean() > WHOLE_RIM_SHARE:
        return fit
    regions = [lattice.smoothest_rim(share) for share in SMOOTHEST_RIM_SHARES]
    rivals = [lattice.start(each, 2) for each in regions]
    rivals += [lattice.refined(lattice.start(each, 1).coefficients, 2) for each in regions]
    best = min(rivals, key=lambda each: each.scale)
    # Where the noise is merely lower, a right fit is as close as its rival.
    there = np.median(fit.misfits[lattice.background(best)])
    return best if best.scale < CLOSER_RATIO * min(fit.scale, there) else fit


def _raised(lattice: Lattice, fit: Fit, degree: int) -> Fit:
    """Return a fit of the next even degree, if it is better and the background can carry it."""
    if fit.degree != degree - 2 or lattice.amplification(fit, degree) > MAX_AMPLIFICATION:
        return fit
    return _better(lattice, fit, lattice.refined(fit.coefficients, degree))


def _is_crowded(lattice: Lattice, fit: Fit, final: Fit) -> bool:
    """Judge by the `fit` of low degree, since the `final` one makes a layer of cells look flat."""
    misfits, close = fit.misfits[lattice.known], lattice.background(fit)
    ripple = RIPPLE_RAD if lattice.cyclic else RIPPLE_OF_HEIGHT * np.quantile(misfits, 0.99)
    share = np.mean(misfits < max(INLIER_SCALES * fit.scale, ripple))
    ripple *= min(1, share / RIPPLED_SHARE)
    noise, skewness = lattice.noise(fit)
    is_layer = skewness > MAX_SKEWNESS and fit.scale > ripple * 2 / 3
    is_rough = is_layer or fit.scale > max(ripple, MAX_SCALE_OVER_NOISE * noise)
    return bool(
        (is_rough and not _is_plain(lattice, final))
        or share < MIN_BACKGROUND_SHARE
        or close[lattice.rim].mean() < MIN_RIM_RATIO * close[lattice.known].mean()
        or lattice.amplification(fit, fit.degree) > MAX_AMPLIFICATION
        or _beyond_cell(lattice, fit) is not None
    )


def fit_background(
    shape: tuple[int, ...],
    values: list[np.ndarray],
    cyclic: bool,
    resolution: float,
    degree: int | None = None,
) -> Background:
    """Fit the background of a plane.

    Parameters
    ----------
    shape
        The plane's, of one to three axes.
    values
        An array for each of `lattice.grids(shape)`, with NaN for no data and inf for the specimen.
    cyclic
        Whether the values are radians. Otherwise they are linear, in any unit.
    resolution
        The least difference of values that means anything. It is above 0.
    degree
        The polynomial's total degree. By default, it is the least that the rim asks for.
    """
    lattice = Lattice(shape, values, cyclic, resolution)
    if not lattice.known.any():
        return Background(shape, np.zeros((1,) * len(shape)), resolution, crowded=False)
    final = fit = _found(lattice)
    for higher in range(6, MAX_DEGREE + 1, 2):
        final = _raised(lattice, final, higher)
    coefficients = final.coefficients if degree is None else lattice.at_degree(final, degree)
    return Background(shape, coefficients, final.scale, _is_crowded(lattice, fit, final))

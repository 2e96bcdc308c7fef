"""Chooses a plane's background among polynomials, and says whether it is told from the specimen.

Fitting a polynomial to empty parts of the field is the usual practice: T. Colomb et al., "Automatic
procedure for aberration compensation in digital holographic microscopy and applications to
specimen shape compensation", Appl. Opt. 45(5), 851-863, 2006. doi:10.1364/AO.45.000851
Fitting on the circle, finding the empty parts and choosing the degree are ours.
"""

from dataclasses import dataclass

import numpy as np

from .lattice import INLIER_SCALES, MAX_DEGREE, Fit, Lattice
from .polynomial import Grid, basis, evaluate

MIN_GAIN = 0.02
"""A fit must lower the rim's misfit by this share to replace a simpler one. Less fits noise."""

MIN_GAIN_PER_COVER = 0.3
"""And by this times the specimen's cover. With less, high degrees bend up under large cells."""

MIN_BACKGROUND_SHARE = 0.15
"""A field with less background is crowded. Wrong fits find about this much by chance."""

MAX_RIM_DEFICIT = 0.25
"""A fit that suits so much less of the rim than of the field lies on top of one large cell."""

MAX_SCALE_OVER_NOISE = 1.6
"""A background that is rougher is a layer of cells. Measured backgrounds reach 1.3."""

NOISE_LEVEL = 1.2
"""A scale within this factor of the noise leaves nothing to explain."""

RIPPLE_RAD = 0.12
"""Misfits below this may be ripples of the optics. More lets a thin layer of cells pass."""

RIPPLE_OF_HEIGHT = 0.1
"""The same for linear values, whose unit is unknown, as a share of the specimen's height."""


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


def _share(fit: Fit, region: np.ndarray) -> float:
    """Return the share of a region that a fit takes for background."""
    return float(np.mean(fit.misfits[region] < INLIER_SCALES * fit.scale))


def _better(lattice: Lattice, simpler: Fit, other: Fit) -> Fit:
    """Judge on the rim. Over the whole field, a fit that swallows the specimen would win."""
    cover = 1 - min(_share(simpler, lattice.known), _share(other, lattice.known))
    gain = 1 - lattice.rim_misfit(other) / lattice.rim_misfit(simpler)
    return other if gain > MIN_GAIN + MIN_GAIN_PER_COVER * cover else simpler


def _is_plain(lattice: Lattice, fit: Fit) -> bool:
    """Tell whether a fit leaves only noise in most of the field and of its rim."""
    share = min(_share(fit, lattice.known), _share(fit, lattice.rim))
    return share > 0.75 and fit.scale < NOISE_LEVEL * lattice.noise(fit)


def _crowding(lattice: Lattice, fit: Fit, cyclic: bool) -> tuple[bool, bool]:
    """Tell whether a fit finds too little background, and whether what it finds is too rough."""
    height = np.quantile(fit.misfits[lattice.known], 0.99)
    ripple = RIPPLE_RAD if cyclic else RIPPLE_OF_HEIGHT * height
    close = fit.misfits < max(INLIER_SCALES * fit.scale, ripple)
    share, rim_share = close[lattice.known].mean(), close[lattice.rim].mean()
    is_covered = share < MIN_BACKGROUND_SHARE or rim_share < share - MAX_RIM_DEFICIT
    return bool(is_covered), fit.scale > max(ripple, MAX_SCALE_OVER_NOISE * lattice.noise(fit))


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
        An array for each of `lattice.grids(shape)`, with NaN for pixels that are not to be used.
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
    fit = lattice.start(lattice.rim, 2)
    if not _is_plain(lattice, fit):
        fit = _better(lattice, fit, lattice.start(lattice.known, 2))
        fit = _better(lattice, fit, lattice.start(lattice.known, 4))
    if len(fit.coefficients) <= 4:
        fit = _better(lattice, fit, lattice.refined(fit.coefficients, 4))
    # Judged here, since higher degrees make a layer of cells look flatter than it is.
    is_covered, is_rough = _crowding(lattice, fit, cyclic)
    for higher in range(6, MAX_DEGREE + 1, 2):
        simpler, fit = fit, _better(lattice, fit, lattice.refined(fit.coefficients, higher))
        if fit is simpler:
            break
    crowded = is_covered or (is_rough and not _is_plain(lattice, fit))
    coefficients = fit.coefficients if degree is None else lattice.at_degree(fit, degree)
    return Background(shape, coefficients, fit.scale, crowded)

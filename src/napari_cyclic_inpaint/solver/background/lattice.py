"""Robust polynomial fits to a lattice of a plane's pixels, on the circle or on the line."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..problem import wrapped
from .polynomial import Grid, basis, evaluate, least_squares, normal_matrix

LATTICE_POINTS = 9000
"""The pixels that are fitted. More average out more noise, and take longer."""

LAG_FACTOR = 4
"""From one lag to the next. Larger takes fewer steps, and each is likelier to miss by a turn."""

NOISE_LAG_PX = 5
"""What bends within this distance is noise. More admits coarser speckle, and small cells too."""

NOISE_LAG_SHARE = 1 / 50
"""So is what bends within this share of a large plane, which may be oversampled."""

RIM_SHARE = 0.06
"""The rim's width, of the field's. Wider is surer in noise, and meets more of the specimen."""

CUTOFF_SCALES = 3.5
"""The misfit from which a pixel has no weight. More lets in the thin edges of cells."""

INLIER_SCALES = 2.5
"""The misfit up to which a pixel counts as background. Less leaves out smooth noise."""

MAX_DEGREE = 8


def grids(shape: tuple[int, ...]) -> list[Grid]:
    """Return the lattice, then for each lag and each axis the lattice moved by that lag.

    The last four lie to either side of it, at the near and the far lag of noise.
    The lines lie unevenly, so that no regular specimen or mask falls between them.
    """
    random, points, lattice = np.random.default_rng(0), LATTICE_POINTS, [np.empty(0)] * len(shape)
    for done, axis in enumerate(np.argsort(shape, stable=True).tolist()):
        count = min(shape[axis], round(points ** (1 / (len(shape) - done))))
        edges = np.arange(count + 1) * shape[axis] // count
        lattice[axis], points = random.integers(edges[:-1], edges[1:]), points // count
    found: list[Grid] = [lattice]
    lag = 1
    while lag <= max(1, max(shape) / 3):
        for axis, (side, indices) in enumerate(zip(shape, lattice, strict=True)):
            step = min(lag, max(side // 3, 1))
            moved = np.where(indices + step < side, indices + step, np.maximum(indices - step, 0))
            found.append([*lattice[:axis], moved, *lattice[axis + 1 :]])
        lag *= LAG_FACTOR
    axis = int(np.argmax(shape))
    far = max(NOISE_LAG_PX, round(NOISE_LAG_SHARE * shape[axis]))
    for step in -NOISE_LAG_PX, NOISE_LAG_PX, -far, far:
        moved = (lattice[axis] + step).clip(0, shape[axis] - 1)
        found.append([*lattice[:axis], moved, *lattice[axis + 1 :]])
    return found


@dataclass(frozen=True)
class Fit:
    """A polynomial, with each lattice point's residual and misfit, and the background's misfit.

    The misfit is the root mean square of the residuals around a point. It is small over an area
    of background, but not along the line where a wrong polynomial cuts through a cell.
    """

    coefficients: np.ndarray
    residuals: np.ndarray
    misfits: np.ndarray
    scale: float

    @property
    def degree(self) -> int:
        return len(self.coefficients) - 1

    @property
    def weights(self) -> np.ndarray:
        return _biweights(self.misfits, self.scale)


def _biweights(misfits: np.ndarray, scale: float) -> np.ndarray:
    return np.maximum(1 - (misfits / (CUTOFF_SCALES * scale)) ** 2, 0) ** 2


def _misfits(squares: np.ndarray, used: np.ndarray) -> np.ndarray:
    counts = 1 if used.all() else ndimage.uniform_filter(used, 3, float).clip(1e-3)
    return np.sqrt(np.abs(ndimage.uniform_filter(squares * used, 3)) / counts)


def _quantile(values: np.ndarray, share: float) -> float:
    rank = int(share * len(values))
    return float(np.partition(values, rank)[rank]) if len(values) else 0.0


class Lattice:
    """The `values` of a plane on its `grids`, with NaN for no data and inf for the specimen.

    They are radians if `cyclic`. Misfits below the `resolution` count as alike.
    """

    def __init__(
        self, shape: tuple[int, ...], values: list[np.ndarray], cyclic: bool, resolution: float
    ) -> None:
        self._rank, self.cyclic, self._resolution = len(shape), cyclic, resolution
        self._grids = grids(shape)
        self._bases = [basis(grid, shape, MAX_DEGREE) for grid in self._grids]
        self._known = [np.isfinite(each) for each in values]
        self._values = [np.where(np.isfinite(each), each, 0) for each in values]
        self.known = self._known[0]
        if cyclic:  # Pure noise, as around an aperture, is neither background nor specimen.
            waves = np.exp(1j * (self._values[self._rank] - self._values[0]))
            pairs = self.known & self._known[self._rank]
            mean = abs(ndimage.uniform_filter(waves * pairs, 5))
            coherence = mean / ndimage.uniform_filter(pairs, 5, float).clip(1e-3)
            self.known = self.known & (coherence >= _quantile(coherence[self.known], 0.75) / 2)
        self._measured = self.known | np.isinf(values[0])
        field = ndimage.binary_fill_holes(ndimage.maximum_filter(self.known, 3))
        sizes = [2 * round(RIM_SHARE * side) + 1 for side in field.shape]
        rim = self.known & ~ndimage.minimum_filter(field, sizes, mode="constant")
        self.rim = rim if rim.any() else self.known

    def _residuals(self, values: np.ndarray, fitted: np.ndarray) -> np.ndarray:
        return wrapped(values - fitted) if self.cyclic else values - fitted

    def _scale(self, misfits: np.ndarray) -> float:
        """Return the median of the lowest cluster of misfits, however few belong to it."""
        ordered, scale = np.sort(misfits), _quantile(misfits, 0.1)
        for _ in range(4 if len(ordered) else 0):
            scale = ordered[np.searchsorted(ordered, INLIER_SCALES * scale, "right") // 2]
        return max(scale, self._resolution)

    def _steps(self, index: int, trust: np.ndarray) -> tuple[list, np.ndarray, np.ndarray]:
        """Return the basis, values and weights of the steps from the lattice to one of `grids`."""
        axis = (index - 1) % self._rank
        starts, ends = self._grids[0][axis], self._grids[index][axis]
        signs, at = np.sign(ends - starts), list(self._bases[0])
        at[axis] = (self._bases[index][axis] - at[axis]) * signs[:, None]
        steps = self._values[index] - self._values[0]
        steps *= signs.reshape(-1, *[1] * (self._rank - 1 - axis))
        trust_at_ends = trust.take(np.searchsorted(starts, ends), axis, mode="clip")
        return at, steps, trust * trust_at_ends * self._known[index]

    def smoothest_rim(self, share: float) -> np.ndarray:
        """Mark this share of the rim, where the steps change least from point to point."""
        squares = np.zeros(self.known.shape)
        for axis in range(self._rank):
            steps = self._steps(1 + axis, self.known)[1]
            squares += self._residuals(steps, np.roll(steps, 1, axis - 1)) ** 2
        roughness = _misfits(squares, self.known)
        return self.rim & (roughness <= _quantile(roughness[self.rim], share))

    def start(self, region: np.ndarray, degree: int) -> Fit:
        """Fit the steps within a region over ever longer lags, and then the values.

        Steps between neighbours need no unwrapping, and each lag settles the turns of the next.
        """
        coefficients, trust = np.zeros((degree + 1,) * self._rank), region.astype(float)
        for lag, first in enumerate(range(1, len(self._grids) - 4, self._rank)):
            pairs = [self._steps(first + axis, trust) for axis in range(self._rank)]
            for axis, (at, steps, weights) in enumerate(pairs if self.cyclic and not lag else []):
                tilt = np.angle(np.sum(weights * np.exp(1j * steps))) / (at[axis][0, 1] or 1)
                coefficients[tuple(np.eye(self._rank, dtype=int)[axis])] = tilt
            for _ in range(3):
                left = []
                for at, steps, weights in pairs:
                    residuals = self._residuals(steps, evaluate(coefficients, at))
                    scale = max(_quantile(abs(residuals[weights > 0]), 0.4), self._resolution)
                    left.append((at, residuals, weights / (1 + (residuals / scale) ** 2)))
                coefficients += least_squares(left, degree)
            if lag < 2:  # The background slopes as the polynomial does, and most of a cell not.
                squares = np.sum([each**2 * (used > 0) for _, each, used in left], axis=0)
                misfits = _misfits(squares, region)
                trust = region * _biweights(misfits, self._scale(misfits[region]))
        residuals = self._residuals(self._values[0], evaluate(coefficients, self._bases[0]))
        coefficients.flat[0] += self._mode(residuals[trust >= trust.max() / 3])
        return self.refined(self.refined(coefficients, degree, trust).coefficients, degree)

    def _mode(self, values: np.ndarray) -> float:
        """Return the middle of the narrowest interval that holds a quarter of the values."""
        ordered, count = np.sort(values), len(values) // 4
        if self.cyclic:
            ordered = np.concatenate([ordered, ordered[:count] + math.tau])
        return ordered[np.argmin(ordered[count:] - ordered[: len(ordered) - count]) + count // 2]

    def _fit(self, coefficients: np.ndarray, region: np.ndarray) -> Fit:
        residuals = self._residuals(self._values[0], evaluate(coefficients, self._bases[0]))
        misfits = _misfits(residuals**2, self.known)
        return Fit(coefficients, residuals, misfits, self._scale(misfits[region]))

    def refined(
        self, coefficients: np.ndarray, degree: int, trust: np.ndarray | None = None
    ) -> Fit:
        """Refit the values with Tukey's biweights, under which the specimen drops out."""
        trust = self.known if trust is None else trust
        fit = self._fit(np.pad(coefficients, (0, degree + 1 - len(coefficients))), trust > 0)
        for _ in range(8):
            change = least_squares([(self._bases[0], fit.residuals, fit.weights * trust)], degree)
            fit = self._fit(fit.coefficients + change, trust > 0)
            if abs(change).max() < fit.scale / 20:
                break
        return fit

    def background(self, fit: Fit) -> np.ndarray:
        """Mark the points that a fit takes for background."""
        return self.known & (fit.misfits < INLIER_SCALES * fit.scale)

    def at_degree(self, fit: Fit, degree: int) -> np.ndarray:
        """Return the coefficients of another degree for the background that a fit has found."""
        values = evaluate(fit.coefficients, self._bases[0]) + fit.residuals
        return least_squares([(self._bases[0], values, fit.weights * self.known)], degree)

    def amplification(self, fit: Fit, degree: int) -> float:
        """Return how much a polynomial's error grows from a fit's background to the whole field.

        That is 1 for a background that is evenly spread, and large where it must reach far.
        Islands do not count, since a cell passes for background where it is a whole turn high.
        """
        found = self.background(fit)
        labels = ndimage.label(found | ~self._measured)[0]
        joined = found & np.isin(labels, labels[found & self.rim])
        part, whole = (
            normal_matrix(self._bases[0], weights / (weights.sum() or 1), degree)
            for weights in (joined, self._measured)
        )
        return math.sqrt(np.linalg.solve(part, whole).trace() / len(whole))

    def noise(self, fit: Fit) -> tuple[float, float]:
        """Return the scale of a fit's residuals by their second differences, and their skewness.

        Speckle has no skewness. A layer of cells has, for its furrows are sharper than its tops.
        Each is the greater of those at the near lag and at the far one.
        """
        scales, skews = zip(self._bends(fit, -4), self._bends(fit, -2), strict=True)
        return max(scales), max(skews)

    def _bends(self, fit: Fit, first: int) -> tuple[float, float]:
        bends, used, close = -2 * fit.residuals, self.known, self.background(fit)
        for index in first, first + 1:
            fitted = evaluate(fit.coefficients, self._bases[index])
            beside = self._residuals(self._values[index], fitted)
            bends, used = bends + beside, used & self._known[index]
            close &= used & (abs(beside) < CUTOFF_SCALES * fit.scale)
        # Wrapped, or the dense fringes that a wrong fit leaves would pass for noise.
        bends = (wrapped(bends) if self.cyclic else bends) / math.sqrt(6)
        scale = self._scale(_misfits(bends**2, used)[used])
        own = bends[close] - bends[close].mean() if close.any() else np.zeros(1)
        return scale, abs(np.mean(own**3)) / max(own.std(), self._resolution) ** 3

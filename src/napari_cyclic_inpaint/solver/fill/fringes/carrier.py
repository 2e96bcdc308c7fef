"""The carrier: a smooth, unwrapped phase that runs with a window's fringes, through its holes.

It is a least-squares unwrapping by cosine transform, after Ghiglia and Romero [1]. We integrate
smoothed slopes instead of wrapped differences, and solve the weighted form on a coarse grid only.

[1] D. C. Ghiglia and L. A. Romero, "Robust two-dimensional weighted and unweighted phase unwrapping
that uses fast transforms and iterative methods", Journal of the Optical Society of America A 11(1),
107-117, 1994. doi:10.1364/JOSAA.11.000107
"""

import math

import numpy as np
from scipy import fft, sparse
from scipy.sparse.linalg import spsolve

from ...primitives.data_weights import weighted_phasors
from ...primitives.grids import blur, reduce_cells
from ...primitives.poisson import integrated
from ...problem import Problem, from_radians, neighbours, phase

DRIFTING_HOLE_SIDE_PX = 24
"""A hole that holds a square of this side can put the carrier half a turn off its rim."""

DRIFT_CELLS_BY_RANK = {1: 4096, 2: 4096, 3: 2000}
"""The size of the grid on which drift is unwrapped. More cells follow it closer, but slowly."""

MIN_DRIFT_CELL_PX = 6
"""Smaller cells would average too little noise away."""

HOLE_LINK_WEIGHT = 1e-3
"""The weight that carries drift across a hole, where known cells have up to 1."""


def slopes(problem: Problem, level: int) -> np.ndarray:
    """Return each pixel's mean turn towards its known neighbours, along each axis."""
    phasors = weighted_phasors(problem.angles, problem)
    phasors *= problem.known
    result = np.empty((phasors.ndim, *phasors.shape), np.float32)
    for axis in range(phasors.ndim):
        here, there = neighbours(axis)
        steps = phasors[there] * phasors[here].conj()
        turns = np.zeros_like(phasors)
        turns[here] = steps
        turns[there] += steps
        del steps
        # Without the offset, the sign of a zero would decide where no pair is near.
        result[axis] = phase(blur(turns, range(level)) + np.float32(1e-20))
    return result


def _integral(slopes: np.ndarray) -> np.ndarray:
    """Return the field whose differences fit slopes best, by a cosine transform."""
    shape = slopes.shape[1:]
    # Lengths with large prime factors are many times slower.
    fast = [fft.next_fast_len(side, real=True) for side in shape]
    if fast != list(shape):
        slopes = np.pad(slopes, [(0, 0), *((0, n) for n in np.subtract(fast, shape))], "edge")
    rises, plane = {}, np.zeros(())
    for axis, (slope, index) in enumerate(zip(slopes, np.indices(fast, sparse=True), strict=True)):
        here, there = neighbours(axis)
        # The mean slope is integrated apart, in float64: it may add up to thousands of turns.
        mean = np.float32(slope.mean(dtype=np.float64))
        rises[axis], plane = (slope[here] + slope[there]) / 2 - mean, plane + float(mean) * index
    plane += integrated(rises)
    return plane[tuple(map(slice, shape))]


def _drift(rest: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Unwrap the phase that a carrier leaves around a deep hole, and carry it smoothly across.

    Left in, a drift of over half a turn along the rim would be filled with pairs of vortices.
    This is a weighted least-squares unwrapping on a coarse grid.
    """
    fitting = (known.size / DRIFT_CELLS_BY_RANK[known.ndim]) ** (1 / known.ndim)
    cell = max(MIN_DRIFT_CELL_PX, math.ceil(fitting))
    sums = reduce_cells(rest * known, cell, np.add)
    sums /= np.abs(sums).max() + np.float32(1e-30)
    index = np.arange(sums.size).reshape(sums.shape)
    pairs = [[index[end].ravel() for end in neighbours(axis)] for axis in range(sums.ndim)]
    (first, second), pick = np.hstack(pairs), sparse.eye_array(sums.size, format="csr")
    turns = (sums.take(second) * sums.take(first).conj()).astype(complex)
    difference = pick[second] - pick[first]
    matrix = difference.T @ sparse.diags_array(np.abs(turns) + HOLE_LINK_WEIGHT) @ difference
    source = difference.T @ (np.abs(turns) * np.angle(turns))
    coarse = spsolve((matrix + 1e-9 * pick).tocsc(), source).reshape(sums.shape)
    # Zero-padding the cosine transform interpolates without kinks.
    spectrum = fft.dctn(coarse.astype(np.float32), norm="forward")
    fine = fft.idctn(spectrum, s=[cell * side for side in sums.shape], norm="forward")
    return fine[tuple(map(slice, known.shape))]


def angles(slopes: np.ndarray, window: Problem) -> np.ndarray:
    """Return a window's carrier as int32 angles, given its slopes in radians over (axis, ...)."""
    smooth, side = from_radians(_integral(slopes)), DRIFTING_HOLE_SIDE_PX
    can_drift = window.rank > 1 and min(window.squeezed) >= 2 * side
    can_drift &= bool(np.count_nonzero(window.holes) >= 2 * side**2)
    if can_drift and reduce_cells(window.holes, side, np.logical_and).any():
        rest = weighted_phasors(window.angles - smooth, window)
        smooth += from_radians(_drift(rest, window.known))
    return smooth

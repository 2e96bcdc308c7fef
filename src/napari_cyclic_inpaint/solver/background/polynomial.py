"""Legendre polynomials on grids, whose sums are taken one axis at a time."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.polynomial.legendre import legvander

Grid = Sequence[np.ndarray]
"""Pixel indices along each axis. The grid holds every combination of them."""

Basis = Sequence[np.ndarray]
"""For each axis of a grid, a row for each index and a column for each degree."""

RIDGE = 1e-10
"""Keeps terms at 0 of which the pixels say nothing, as across an image of one row."""


def basis(grid: Grid, shape: tuple[int, ...], degree: int) -> list[np.ndarray]:
    pairs = zip(grid, shape, strict=True)
    return [legvander((2 * indices + 1) / side - 1, degree) for indices, side in pairs]


def _contracted(array: np.ndarray, matrices: Basis) -> np.ndarray:
    """Multiply each axis of an array by its matrix."""
    for matrix in matrices:
        product = array.reshape(len(array), -1).T @ matrix
        array = product.reshape(*array.shape[1:], -1)
    return array


def evaluate(coefficients: np.ndarray, at: Basis) -> np.ndarray:
    """Return the polynomial on a grid. `coefficients` has an axis of degrees for each of its."""
    return _contracted(coefficients, [each[:, : len(coefficients)].T for each in at])


@cache
def _terms(degree: int, rank: int) -> tuple[tuple[np.ndarray, ...], tuple[np.ndarray, ...]]:
    """Return the indices of the terms up to a total degree, and of all products of two."""
    terms = np.nonzero(np.indices((degree + 1,) * rank).sum(axis=0) <= degree)
    return terms, tuple(each[:, None] * (degree + 1) + each for each in terms)


def normal_matrix(at: Basis, weights: np.ndarray, degree: int) -> np.ndarray:
    """Return the weighted sums over a grid of the products of two terms."""
    columns = [each[:, : degree + 1] for each in at]
    squares = [(each[:, :, None] * each[:, None]).reshape(len(each), -1) for each in columns]
    normal = _contracted(weights, squares)[_terms(degree, len(at))[1]]
    return normal + np.eye(len(normal)) * RIDGE * (normal.trace() or RIDGE)


def least_squares(
    observations: Sequence[tuple[Basis, np.ndarray, np.ndarray]], degree: int
) -> np.ndarray:
    """Return the coefficients that best fit some grids, each given as basis, values and weights."""
    coefficients = np.zeros((degree + 1,) * len(observations[0][0]))
    terms = _terms(degree, coefficients.ndim)[0]
    normal = sum(normal_matrix(at, weights, degree) for at, _, weights in observations)
    right = sum(_contracted(weights * values, at)[terms] for at, values, weights in observations)
    coefficients[terms] = np.linalg.solve(normal, right)
    return coefficients

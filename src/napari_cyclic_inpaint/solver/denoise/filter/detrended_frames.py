"""Frames of the phase itself, each unwrapped and rid of its trend.

The spectrum of exp(i phase) moves with the fringes, and that of its noise with it. Here the
noise keeps its own spectrum, and a steep or curved phase is as simple as a flat one. This is ours.
"""

import itertools
import math

import numpy as np
from scipy import fft

from ...problem import neighbours, to_radians

TREND_DEGREE = 3
"""Trends are polynomials of up to this degree. With 2, steep clean fringes lose a sixth more."""

CURVATURE_POWER_RATIO = 100
"""A frame's curvature is half taken out where its power is this many times the noise's.

Left in, a strong one leaks into all frequencies. Taken out, a weak one would keep its noise.
"""


def unwrapped(angles: np.ndarray) -> np.ndarray:
    """Return frames of angles in radians from their middles, along one axis after another."""
    total = np.zeros(angles.shape, np.float32)
    for axis in reversed(range(1, angles.ndim)):
        (first, second), middle = neighbours(axis), [angles.shape[axis] // 2]
        line = np.zeros(angles.shape, np.float32)
        np.cumsum(to_radians(angles[second] - angles[first]), axis, out=line[second])
        total += line - line.take(middle, axis)
        angles = angles.take(middle, axis)
    return total


def polynomials(taper: np.ndarray) -> np.ndarray:
    """Return orthonormal rows: the taper times a constant, ramps, and then higher powers."""
    ramps = np.linspace(-1, 1, len(taper))[np.indices(taper.shape)]
    rows = [
        math.prod(factors, start=taper.astype(float)).ravel()
        for degree in range(TREND_DEGREE + 1)
        for factors in itertools.combinations_with_replacement(ramps, degree)
    ]
    return np.ascontiguousarray(np.linalg.qr(np.transpose(rows))[0].T, np.float32)


def detrended_spectra(tapered: np.ndarray, trends: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Return the real transforms of frames less their `polynomials`, given each one's noise."""
    flat = tapered.reshape(-1, trends.shape[1])
    sizes = np.einsum("fp,tp->ft", flat, trends)  # A matrix product would start threads of its own.
    curved = sizes[:, tapered.ndim :]
    power = np.square(curved) + np.float32(1e-30)
    curved *= power / (power + CURVATURE_POWER_RATIO / flat.shape[1] * noise[:, None])
    flat = flat - np.einsum("ft,tp->fp", sizes, trends)
    return fft.rfftn(flat.reshape(tapered.shape), axes=range(1, tapered.ndim), overwrite_x=True)

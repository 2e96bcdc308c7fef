"""Integrates steps between neighbours by least squares, with a cosine transform."""

from collections.abc import Mapping
from functools import reduce

import numpy as np
from scipy import fft


def integrated(steps: Mapping[int, np.ndarray]) -> np.ndarray:
    """Return the field of mean 0 whose steps along these axes fit the given ones best."""
    axes, zero = list(steps), np.float32(0)
    source = reduce(np.add, (np.diff(steps[a], axis=a, prepend=zero, append=zero) for a in axes))
    places, eigenvalues = np.indices(source.shape, sparse=True), np.zeros(1, source.dtype)
    for axis in axes:
        wave = 2 * np.sin(np.pi / 2 * places[axis] / source.shape[axis])
        eigenvalues = eigenvalues + np.square(wave, dtype=source.dtype)
    eigenvalues[eigenvalues == 0] = np.inf
    return fft.idctn(fft.dctn(source, axes=axes) / -eigenvalues, axes=axes)

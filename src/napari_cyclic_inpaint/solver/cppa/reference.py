"""Both models on a plane, in float radians and in the paper's own symbols.

It shares no code with the solver, which the tests and benchmarks compare with it.
"""

import math
from collections.abc import Iterator

import numpy as np

from ...settings import Settings

B1, B2, B11 = np.array([-1, 1]), np.array([1, -2, 1]), np.array([-1, 1, 1, -1])

Pixels = list[tuple[slice, slice]]
"""For each entry of a filter, the index of its pixel in many differences that share none."""


def wrap(x: np.ndarray) -> np.ndarray:
    """Return the paper's (x)_2pi, which lies in [-pi, pi)."""
    return (x + math.pi) % math.tau - math.pi


def prox_difference(f: list[np.ndarray], w: np.ndarray, lam: float) -> list[np.ndarray]:
    """Theorem 1: the proximal map of lambda d(.; w)."""
    difference = wrap(_inner(f, w))
    s, m = np.sign(difference), np.minimum(lam, np.abs(difference) / (w @ w))
    return [wrap(f_j - s * m * w_j) for f_j, w_j in zip(f, w, strict=True)]


def prox_data(g: np.ndarray, f: np.ndarray, lam: float) -> np.ndarray:
    """Theorem 2: the proximal map of the squared distance to f."""
    v = np.where(np.abs(g - f) > math.pi, np.sign(g - f), 0)
    return wrap((g + lam * f) / (1 + lam) + lam / (1 + lam) * math.tau * v)


def _inner(x: list[np.ndarray], w: np.ndarray) -> np.ndarray:
    return np.asarray(sum(x_j * w_j for x_j, w_j in zip(x, w, strict=True)))


def splitting(
    shape: tuple[int, ...], settings: Settings
) -> Iterator[tuple[float, np.ndarray, Pixels]]:
    """Yield J_1 to J_18 of the appendix, each as its weight, its filter and its pixels.

    J_17 comes before J_16, which leaves the functional as it is.
    """
    alpha, beta = np.broadcast_to(settings.alpha, 4), np.broadcast_to(settings.beta, 2)
    for weight, w, offsets, (p, q) in (
        (alpha[0], B1, [(0, 0), (1, 0)], (2, 1)),
        (alpha[1], B1, [(0, 0), (0, 1)], (1, 2)),
        (alpha[2] / math.sqrt(2), B1, [(0, 0), (1, 1)], (2, 1)),
        (alpha[3] / math.sqrt(2), B1, [(0, 1), (1, 0)], (2, 1)),
        (beta[0], B2, [(0, 0), (1, 0), (2, 0)], (3, 1)),
        (beta[1], B2, [(0, 0), (0, 1), (0, 2)], (1, 3)),
        (settings.gamma, B11, [(0, 0), (1, 0), (0, 1), (1, 1)], (2, 2)),
    ):
        n, m = np.maximum(shape - np.max(offsets, axis=0), 0)
        for i, j in np.ndindex(p, q):
            yield weight, w, [np.s_[i + a : n + a : p, j + b : m + b : q] for a, b in offsets]


def energy(
    x: np.ndarray, f: np.ndarray, omega: np.ndarray, settings: Settings, noisy: bool
) -> float:
    """Return the functional of model 2 if `noisy`, else of model 1. `omega` marks the holes."""
    total = (wrap(x - f)[~omega] ** 2).sum() / 2 if noisy else 0.0
    for weight, w, pixels in splitting(x.shape, settings):
        d = np.abs(wrap(_inner([x[each] for each in pixels], w)))
        touches_omega = np.any([omega[each] for each in pixels], axis=0)
        total += weight * d[touches_omega | noisy].sum()
    return float(total)


def cppa(f: np.ndarray, omega: np.ndarray, settings: Settings, noisy: bool) -> np.ndarray:
    """Minimise `energy`. `f` lies in [-pi, pi), and has its initial values in `omega`."""
    x = f.copy()
    for k in range(1, settings.cycles + 1):
        lam = settings.step / k
        if noisy:
            x = np.where(omega, x, prox_data(x, f, lam))
        for weight, w, pixels in splitting(x.shape, settings):
            moved = prox_difference([x[each] for each in pixels], w, lam * weight)
            for each, values in zip(pixels, moved, strict=True):
                x[each] = values
            if not noisy:
                x[~omega] = f[~omega]
    return x

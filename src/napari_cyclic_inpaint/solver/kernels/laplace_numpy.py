"""The weighted Laplacian in NumPy. `laplace_numba` does the same arithmetic, bit for bit.

Fields are float32 of the shape (channels, pixels). (L x)[p] is leak[p] x[p] plus the sum of
link (x[p] - x[q]) over the neighbours q, where `links[a, p]` joins p to p + strides[a].
"""

import numpy as np

Grid = tuple[np.ndarray, np.ndarray, np.ndarray]
"""The leak, the links and the strides."""


def laplace(
    out: np.ndarray,
    keep: float,
    base: np.ndarray,
    scale: float,
    x: np.ndarray,
    gate: np.ndarray,
    grid: Grid,
) -> None:
    """Set out = gate (keep base + scale L x). `out` may be `base`, but not `x`."""
    leak, links, strides = grid
    for channel, values in enumerate(x):
        total = leak * values
        for link, stride in zip(links, strides, strict=True):
            flux = values[:-stride] - values[stride:]
            flux *= link[:-stride]
            total[:-stride] += flux
            total[stride:] -= flux
        total *= scale
        total += keep * base[channel]
        np.multiply(total, gate, out=out[channel])


def bend(
    x: np.ndarray,
    move: np.ndarray,
    steps: np.ndarray,
    free: np.ndarray,
    present: np.ndarray,
    grid: Grid,
) -> None:
    """For each step (a, b), set move = free (a move + b L present L x), and add it to x."""
    bent = np.empty_like(x)
    for a, b in steps.tolist():
        laplace(bent, 0.0, x, 1.0, x, present, grid)
        laplace(move, a, move, b, bent, free, grid)
        x += move

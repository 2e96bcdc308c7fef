"""The weighted Laplacian in NumPy. `laplace_numba` does the same arithmetic, bit for bit.

Fields are float32 of the shape (channels, pixels). (L x)[p] is leak[p] x[p] plus the sum of
link (x[p] - x[q]) over the neighbours q, where `links[a, p]` joins p to p + strides[a].
"""

import numpy as np


def laplace(
    out: np.ndarray,
    keep: np.float32,
    base: np.ndarray,
    scale: np.float32,
    x: np.ndarray,
    gate: np.ndarray,
    leak: np.ndarray,
    links: np.ndarray,
    strides: np.ndarray,
) -> None:
    """Set out = gate (keep base + scale L x). `out` may be `base`, but not `x`."""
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
    leak: np.ndarray,
    links: np.ndarray,
    strides: np.ndarray,
) -> None:
    """For each step (a, b): move = a move + b L L x at the free pixels, and x += move."""
    curvature = np.empty_like(x)
    for a, b in steps:
        laplace(curvature, np.float32(0), x, np.float32(1), x, present, leak, links, strides)
        laplace(move, a, move, b, curvature, free, leak, links, strides)
        x += move

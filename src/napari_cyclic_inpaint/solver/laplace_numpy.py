"""The weighted Laplacian in NumPy. `laplace_numba` does the same arithmetic, bit for bit."""

import numpy as np


def laplace(
    out: np.ndarray,
    keep: np.float32,
    base: np.ndarray,
    scale: np.float32,
    x: np.ndarray,
    leak: np.ndarray,
    links: np.ndarray,
    strides: np.ndarray,
) -> None:
    """Set out = keep base + scale L x, on flat float32 rows, one for each channel.

    (L x)[p] is leak[p] x[p] plus the sum of link (x[p] - x[q]) over the neighbours q.
    `links[a, p]` joins p to p + strides[a]. `out` may be `base`, but not `x`.
    """
    for channel, values in enumerate(x):
        total = leak * values
        for link, stride in zip(links, strides, strict=True):
            flux = values[:-stride] - values[stride:]
            flux *= link[:-stride]
            total[:-stride] += flux
            total[stride:] -= flux
        total *= scale
        np.add(keep * base[channel], total, out=out[channel])

"""The weighted Laplacian in numba. `laplace_numpy` does the same arithmetic, bit for bit."""

import numpy as np

from .vectors import compiled

STRETCH = 1024
"""Pixels summed at a time, so that the partial sums stay in the first-level cache."""


@compiled("void(f4[:, ::1], f4, f4[:, ::1], f4, f4[:, ::1], f4[::1], f4[:, ::1], i8[::1])")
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
    # Unsigned indices spare numba the test for negative ones, which stops vectorisation.
    u, size, total = np.uint64, len(leak), np.empty(STRETCH, np.float32)
    for low in range(0, size, STRETCH):
        high = min(low + STRETCH, size)
        for c in range(len(x)):
            for p in range(low, high):
                total[u(p - low)] = leak[u(p)] * x[c, u(p)]
            for a in range(len(strides)):
                s = strides[a]
                for p in range(low, min(high, size - s)):
                    total[u(p - low)] += (x[c, u(p)] - x[c, u(p + s)]) * links[a, u(p)]
                for p in range(max(low, s), high):
                    total[u(p - low)] -= (x[c, u(p - s)] - x[c, u(p)]) * links[a, u(p - s)]
            # Two loops, since one that writes what it reads would fail LLVM's alias check.
            for p in range(low, high):
                total[u(p - low)] = keep * base[c, u(p)] + total[u(p - low)] * scale
            for p in range(low, high):
                out[c, u(p)] = total[u(p - low)]

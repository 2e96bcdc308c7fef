"""The weighted Laplacian in numba. `laplace_numpy` says what it computes."""

from typing import Any

import numpy as np

from . import LANES
from .laplace_numpy import Grid
from .vectors import I64, Vectors, compiled, vectorised


@vectorised()
def _inner(v: Vectors, fields: Any, factors: Any, grid: Any, rank: Any, pixels: Any) -> None:
    """`laplace` on one channel's whole vectors of pixels, all of whose neighbours exist."""
    b, (out, base, x), (keep, scale, gate) = v.builder, fields, factors
    (leak, links, strides), (size, low, high) = grid, pixels
    for count in 1, 2, 3:
        with v.where(rank, count), v.loop(low, high, LANES) as p:
            centre = v.load(x, p)
            total = b.fmul(v.load(leak, p), centre)
            for axis in map(I64, range(count)):
                s, link = v.scalar(strides, axis), b.add(p, b.mul(size, axis))
                after = b.fsub(centre, v.load(x, b.add(p, s)))
                total = b.fadd(total, b.fmul(after, v.load(links, link)))
                before = b.fsub(v.load(x, b.sub(p, s)), centre)
                total = b.fsub(total, b.fmul(before, v.load(links, b.sub(link, s))))
            total = b.fadd(b.fmul(total, v.spread(scale)), b.fmul(v.spread(keep), v.load(base, p)))
            v.store(out, p, b.fmul(total, v.load(gate, p)))


@compiled(
    "void(f4[:, ::1], f4, f4[:, ::1], f4, f4[:, ::1], f4[::1],"
    " Tuple((f4[::1], f4[:, ::1], i8[::1])))"
)
def laplace(
    out: np.ndarray,
    keep: float,
    base: np.ndarray,
    scale: float,
    x: np.ndarray,
    gate: np.ndarray,
    grid: Grid,
) -> None:
    (leak, links, strides), size = grid, len(gate)
    low = min(strides[0], size)
    high = low + max(size - 2 * low, 0) // LANES * LANES
    for c in range(len(x)):
        _inner((out[c], base[c], x[c]), (keep, scale, gate), grid, len(strides), (size, low, high))
        for edge in range(size - high + low):
            p = edge if edge < low else edge - low + high
            total = leak[p] * x[c, p]
            for a in range(len(strides)):
                s = strides[a]
                if p + s < size:
                    total += (x[c, p] - x[c, p + s]) * links[a, p]
                if p >= s:
                    total -= (x[c, p - s] - x[c, p]) * links[a, p - s]
            out[c, p] = (total * scale + keep * base[c, p]) * gate[p]

"""The weighted Laplacian in numba. `laplace_numpy` says what it computes."""

from typing import Any

import numpy as np

from . import LANES
from .laplace_numpy import Grid
from .vectors import I64, Vectors, compiled, vectorised

FIELDS = "f4[:, ::1]"
GRID = "Tuple((f4[::1], f4[:, ::1], i8[::1]))"

STRETCH_PIXELS = 4096
"""Pixels that one step of bending covers before the next. Fewer pay more for the calls."""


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


@compiled(f"void({FIELDS}, f4, {FIELDS}, f4, {FIELDS}, f4[::1], {GRID}, i8, i8)")
def _laplace_between(
    out: np.ndarray,
    keep: Any,
    base: np.ndarray,
    scale: Any,
    x: np.ndarray,
    gate: np.ndarray,
    grid: Grid,
    begin: int,
    end: int,
) -> None:
    """`laplace` on those pixels from `begin` to `end` that exist."""
    (leak, links, strides), size = grid, len(gate)
    begin, end = min(max(begin, 0), size), min(max(end, 0), size)
    low = min(max(strides[0], begin), end)
    high = low + max(min(size - strides[0], end) - low, 0) // LANES * LANES
    for c in range(len(x)):
        _inner((out[c], base[c], x[c]), (keep, scale, gate), grid, len(strides), (size, low, high))
        for edge in range(begin, end - high + low):
            p = edge if edge < low else edge - low + high
            total = leak[p] * x[c, p]
            for a in range(len(strides)):
                s = strides[a]
                if p + s < size:
                    total += (x[c, p] - x[c, p + s]) * links[a, p]
                if p >= s:
                    total -= (x[c, p - s] - x[c, p]) * links[a, p - s]
            out[c, p] = (total * scale + keep * base[c, p]) * gate[p]


@compiled(f"void({FIELDS}, f4, {FIELDS}, f4, {FIELDS}, f4[::1], {GRID})")
def laplace(
    out: np.ndarray,
    keep: float,
    base: np.ndarray,
    scale: float,
    x: np.ndarray,
    gate: np.ndarray,
    grid: Grid,
) -> None:
    _laplace_between(out, keep, base, scale, x, gate, grid, 0, len(gate))


@compiled(f"void({FIELDS}, {FIELDS}, f4[:, ::1], f4[::1], f4[::1], {GRID})")
def bend(
    x: np.ndarray,
    move: np.ndarray,
    steps: np.ndarray,
    free: np.ndarray,
    present: np.ndarray,
    grid: Grid,
) -> None:
    """The steps follow one another as a wavefront, so that a stretch is read from memory once.

    Each Laplacian trails the one before by the widest stride, where its input is ready.
    """
    bent, lag, zero, one = np.empty_like(x), grid[2][0], np.float32(0), np.float32(1)
    for front in range(0, len(free) + 2 * len(steps) * lag, STRETCH_PIXELS):
        for k in range(len(steps)):
            at, a, b = front - 2 * k * lag, steps[k, 0], steps[k, 1]
            _laplace_between(bent, zero, x, one, x, present, grid, at, at + STRETCH_PIXELS)
            low, high = max(at - lag, 0), max(at - lag + STRETCH_PIXELS, 0)
            _laplace_between(move, a, move, b, bent, free, grid, low, high)
            for c in range(len(x)):
                values, moves = x[c, low:high], move[c, low:high]
                for p in range(len(values)):
                    values[p] += moves[p]

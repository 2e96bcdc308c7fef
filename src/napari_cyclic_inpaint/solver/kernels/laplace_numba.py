"""The weighted Laplacian in numba. `laplace_numpy` says what each kernel computes."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from . import LANES
from .vectors import F32, Vectors, compiled

FIELDS = "f4[:, ::1]"
GRID = "f4[::1], f4[:, ::1], i8[::1]"

STRETCH_PIXELS = 4096
"""Pixels that one step of bending covers before the next. Fewer pay more for the calls."""

STEPS_PER_WAVE = 8
"""Steps that pass through memory together. More need more rows to stay in cache."""


def _typed_vector(
    _: Any, arrays: Any, keep: Any, scale: Any, p: Any, row: Any, strides: Any
) -> Any:
    """`laplace` on one vector of pixels, all of whose neighbours exist."""

    def generate(context: Any, b: ir.IRBuilder, signature: Any, arguments: Any) -> None:
        v = Vectors(context, b, signature, arguments)
        (out, base, x, gate, leak, links), keep, scale, p, (row, size), strides = v.arguments
        here = b.add(row, p)
        centre, edge = v.load(x, here, F32), p
        total = b.fmul(v.load(leak, p, F32), centre)
        for s in strides:
            after = b.fsub(centre, v.load(x, b.add(here, s), F32))
            total = b.fadd(total, b.fmul(after, v.load(links, edge, F32)))
            before = b.fsub(v.load(x, b.sub(here, s), F32), centre)
            total = b.fsub(total, b.fmul(before, v.load(links, b.sub(edge, s), F32)))
            edge = b.add(edge, size)
        total = b.fadd(
            b.fmul(total, v.spread(scale)), b.fmul(v.spread(keep), v.load(base, here, F32))
        )
        v.store(out, here, b.fmul(total, v.load(gate, p, F32)))

    return types.void(arrays, keep, scale, p, row, strides), generate


_vector: Any = intrinsic(_typed_vector)


@compiled(f"void({FIELDS}, f4, {FIELDS}, f4, {FIELDS}, f4[::1], {GRID}, i8, i8)")
def _laplace_between(
    out: np.ndarray,
    keep: np.float32,
    base: np.ndarray,
    scale: np.float32,
    x: np.ndarray,
    gate: np.ndarray,
    leak: np.ndarray,
    links: np.ndarray,
    strides: np.ndarray,
    begin: int,
    end: int,
) -> None:
    """`laplace` on the pixels from `begin` to `end`."""
    size, arrays, widest = len(leak), (out, base, x, gate, leak, links), strides[0]
    low = min(max(widest, begin), end)
    high = low + max(min(size - widest, end) - low, 0) // LANES * LANES
    for c in range(len(x)):
        row = c * size, size
        if len(strides) == 1:
            for p in range(low, high, LANES):
                _vector(arrays, keep, scale, p, row, (1,))
        elif len(strides) == 2:
            for p in range(low, high, LANES):
                _vector(arrays, keep, scale, p, row, (widest, 1))
        else:
            for p in range(low, high, LANES):
                _vector(arrays, keep, scale, p, row, (widest, strides[1], 1))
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
    keep: np.float32,
    base: np.ndarray,
    scale: np.float32,
    x: np.ndarray,
    gate: np.ndarray,
    leak: np.ndarray,
    links: np.ndarray,
    strides: np.ndarray,
) -> None:
    _laplace_between(out, keep, base, scale, x, gate, leak, links, strides, 0, len(leak))


@compiled(f"void({FIELDS}, {FIELDS}, f4[:, ::1], f4[::1], f4[::1], {GRID})")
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
    """The steps follow one another as a wavefront, so that a stretch is read from memory once.

    Each Laplacian trails the one before by the widest stride, where its input is ready.
    """
    curvature, size, lag = np.empty_like(x), len(free), strides[0]
    zero, one = np.float32(0), np.float32(1)
    for first in range(0, len(steps), STEPS_PER_WAVE):
        count = min(STEPS_PER_WAVE, len(steps) - first)
        for front in range(0, size + 2 * count * lag, STRETCH_PIXELS):
            for k in range(count):
                at, a, b = front - 2 * k * lag, steps[first + k, 0], steps[first + k, 1]
                low, high = min(max(at, 0), size), min(max(at + STRETCH_PIXELS, 0), size)
                _laplace_between(
                    curvature, zero, x, one, x, present, leak, links, strides, low, high
                )
                at -= lag
                low, high = min(max(at, 0), size), min(max(at + STRETCH_PIXELS, 0), size)
                _laplace_between(move, a, move, b, curvature, free, leak, links, strides, low, high)
                for c in range(len(x)):
                    values, moves = x[c, low:high], move[c, low:high]
                    for p in range(high - low):
                        values[p] += moves[p]

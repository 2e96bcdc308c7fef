"""The weighted Laplacian in numba. `laplace_numpy` says what each kernel computes."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .polyphase import LANES
from .vectors import F32, Vectors, compiled

FIELDS, GRID = "f4[:, ::1]", "f4[::1], f4[:, ::1], i8[::1]"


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
    size, arrays = len(leak), (out, base, x, gate, leak, links)
    low = min(strides[0], size)
    high = low + max(size - 2 * low, 0) // LANES * LANES
    for c in range(len(x)):
        row = c * size, size
        if len(strides) == 1:
            for p in range(low, high, LANES):
                _vector(arrays, keep, scale, p, row, (1,))
        elif len(strides) == 2:
            for p in range(low, high, LANES):
                _vector(arrays, keep, scale, p, row, (low, 1))
        else:
            for p in range(low, high, LANES):
                _vector(arrays, keep, scale, p, row, (low, strides[1], 1))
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
    curvature = np.empty_like(x)
    for k in range(len(steps)):
        laplace(curvature, np.float32(0), x, np.float32(1), x, present, leak, links, strides)
        laplace(move, steps[k, 0], move, steps[k, 1], curvature, free, leak, links, strides)
        for c in range(len(x)):
            for p in range(len(free)):
                x[c, p] += move[c, p]

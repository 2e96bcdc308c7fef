"""The two proximal maps on vectors of pixels, as LLVM instructions for the numba kernels."""

from collections.abc import Sequence

from llvmlite import ir

from ..kernels.vectors import F32, I32, Vectors
from .proximal import LARGEST_PULL, SIXTH
from .stencils import B2


def prox_difference(
    v: Vectors, taps: tuple[int, ...], pixels: Sequence[ir.Value], bound: ir.Value, on: ir.Value
) -> list[ir.Value]:
    """Theorem 1: x - clip(wrap<x, w> / |w|^2, -lambda, lambda) w, in the lanes that are `on`."""
    b, zero = v.builder, v.constant(I32, 0)
    move, high = zero, v.spread(bound)
    for tap, pixel in zip(taps, pixels, strict=True):
        move = b.add(move, b.mul(pixel, v.constant(I32, tap)))
    if taps == B2:
        sixth = b.fmul(b.sitofp(move, v.of(F32)), v.constant(F32, float(SIXTH)))
        move = b.fptosi(sixth, v.of(I32))
    else:
        move = b.ashr(move, v.constant(I32, len(taps) // 2))
    move = b.select(b.icmp_signed(">", move, high), high, move)
    move = b.select(b.icmp_signed("<", move, b.neg(high)), b.neg(high), move)
    move = b.select(on, move, zero)
    return [b.sub(x, b.mul(move, v.constant(I32, t))) for t, x in zip(taps, pixels, strict=True)]


def prox_data(v: Vectors, x: ir.Value, f: ir.Value, step: ir.Value, on: ir.Value) -> ir.Value:
    """Theorem 2: x + lambda / (1 + lambda) wrap(f - x), in the lanes that are `on`."""
    b, most = v.builder, v.constant(F32, float(LARGEST_PULL))
    pull = b.fdiv(step, b.fadd(v.constant(F32, 1.0), step))
    pull = b.select(b.fcmp_ordered("<", pull, most), pull, most)
    gap = b.sitofp(b.sub(f, x), v.of(F32))
    return b.select(on, b.add(x, b.fptosi(b.fmul(gap, pull), v.of(I32))), x)

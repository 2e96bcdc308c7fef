"""The proximal maps and their sweeps in numba. The NumPy twins agree with them bit for bit."""

import itertools
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from ..kernels import LANES
from ..kernels.vectors import F32, I16, I32, I64, Vectors, compiled, vectorised
from ..threads import free_threads, thread_map
from .polyphase import HOLE, KNOWN, Packed, aligned_copy
from .proximal import LARGEST_PULL, SIXTH
from .stencils import B1, B2, B11, Stencil
from .wavefront import FIRST_TAP, LAG, MAX_TAPS, TAPS, TERM, program, reach

STRETCH_CELLS = 1024
"""Cells that one pass covers before the next. Fewer pay more for the loops' set-up."""

CYCLES_PER_EXCHANGE = 4
"""Cycles between two exchanges of halos. More widen the halos, and fewer wake threads more."""

MIN_BAND_PIXELS = 100_000
"""For a smaller band, waking a thread costs more than it saves."""

MIN_BAND_HALOS = 3
"""A band is at least this many halos wide, or threads would mostly repeat each other's work."""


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


@vectorised()
def _differences(v: Vectors, x: Any, stretch: Any, count: Any, bound: Any, noisy: Any) -> None:
    """Apply Theorem 1 to a stretch of vectors, for the filter of this `count` of taps."""
    b, (switches, row, low, high, offsets) = v.builder, stretch
    for taps, all_move in itertools.product((B1, B2, B11), (True, False)):
        with v.where(count, len(taps)), v.where(noisy, all_move), v.loop(low, high) as vector:
            word = b.mul(b.add(row, vector), I64(1 if all_move else MAX_TAPS))
            places = [b.add(b.mul(vector, I64(LANES)), offset) for offset in offsets[: len(taps)]]
            pixels = [v.load(x, place) for place in places]
            on = v.bits(switches, word) if all_move else v.spread(cgutils.true_bit)
            for i, moved in enumerate(prox_difference(v, taps, pixels, bound, on)):
                if not all_move:
                    moved = b.select(v.bits(switches, b.add(word, I64(i))), moved, pixels[i])
                v.store(x, places[i], moved)


@vectorised()
def _data(v: Vectors, x: Any, stretch: Any, f: Any, step: Any, weights: Any, weighted: Any) -> None:
    """Apply Theorem 2 to a stretch of vectors."""
    b, (switches, row, low, high, offsets) = v.builder, stretch
    for has_weights in True, False:
        with v.where(weighted, has_weights), v.loop(low, high) as vector:
            place = b.add(b.mul(vector, I64(LANES)), offsets[0])
            steps, on = v.spread(step), v.bits(switches, b.add(row, vector))
            if has_weights:
                steps = b.fmul(steps, v.load(weights, place))
            v.store(x, place, prox_data(v, v.load(x, place), v.load(f, place), steps, on))


@vectorised(result=types.uint16)
def _lanes_in(v: Vectors, state: Any, place: Any, wanted: Any) -> Any:
    """Return a bit for each pixel of a vector whose state is among those wanted."""
    b = v.builder
    found = b.and_(v.load(state, place), v.spread(b.trunc(wanted, state[1])))
    return b.bitcast(b.icmp_unsigned("!=", found, found.type(None)), I16)


@compiled("void(u2[:, :, :], u1[::1], i8[:, ::1])")
def _set_switches(switches: np.ndarray, state: np.ndarray, passes: np.ndarray) -> None:
    """For each pass and vector, set a bit where it applies; in model 1, a word for each tap."""
    for p in range(len(passes)):
        taps = passes[p, TAPS]
        for v in range(switches.shape[1]):
            active = 0xFFFF
            for tap in range(taps):
                place = v * LANES + passes[p, FIRST_TAP + tap]
                active &= _lanes_in(state, place, KNOWN if taps == 1 else KNOWN | HOLE)
            switches[p, v, 0] = active
            for tap in range(taps if switches.shape[2] > 1 else 0):
                place = v * LANES + passes[p, FIRST_TAP + tap]
                switches[p, v, tap] = active & _lanes_in(state, place, HOLE)


@compiled("void(i4[::1], u2[:, :, ::1], i4[::1], f4[::1], i8[:, ::1], i8, f4[::1], i4[:, ::1])")
def _cycles(
    x: np.ndarray,
    switches: np.ndarray,
    data: np.ndarray,
    data_weights: np.ndarray,
    passes: np.ndarray,
    cycle_lag: int,
    steps: np.ndarray,
    bounds: np.ndarray,
) -> None:
    vectors = switches.shape[1]
    for front in range(0, vectors * LANES + len(steps) * cycle_lag, STRETCH_CELLS):
        for k in range(len(steps)):
            lead = front - k * cycle_lag
            if lead <= -STRETCH_CELLS or lead - cycle_lag >= vectors * LANES:
                continue
            for p in range(len(passes)):
                low = (lead - passes[p, LAG]) // LANES
                high, t = min(low + STRETCH_CELLS // LANES, vectors), FIRST_TAP
                offsets = passes[p, t], passes[p, t + 1], passes[p, t + 2], passes[p, t + 3]
                stretch = switches, p * vectors, max(low, 0), high, offsets
                if passes[p, TAPS] == 1:
                    _data(x, stretch, data, steps[k], data_weights, len(data_weights) > 0)
                else:
                    bound = bounds[k, passes[p, TERM]]
                    _differences(x, stretch, passes[p, TAPS], bound, len(data) > 0)


class _Band:
    """One thread's range of cells, with a halo wide enough to leave the range exact."""

    def __init__(self, packed: Packed, stencils: tuple[Stencil, ...], own: slice, halo: int):
        noisy = packed.data is not None
        self.own, self.low = own, max(own.start - halo, 0)
        self.cells = min(own.stop + halo, packed.cells) - self.low

        def part(rows: np.ndarray | None, dtype: type) -> np.ndarray:
            if rows is None:
                return np.empty((0, 0), dtype)
            return aligned_copy(rows[:, self.low : self.low + self.cells + packed.slack])

        self.x, state = part(packed.x, np.int32), part(packed.state, np.uint8).ravel()
        data = part(packed.data, np.int32).ravel()
        data_weights = part(packed.data_weights, np.float32).ravel()
        passes, lag = program(stencils, packed.strides, self.x.shape[1], noisy)
        switches = np.empty((len(passes), -(-self.cells // LANES), 1 if noisy else 4), np.uint16)
        _set_switches(switches, state, passes)
        self.run = partial(_cycles, self.x.ravel(), switches, data, data_weights, passes, lag)

    def copy_to(self, rows: np.ndarray, origin: int, cells: int) -> None:
        """Write this band's own cells into rows that hold so many cells from `origin` on."""
        low, high = max(self.own.start, origin), min(self.own.stop, origin + cells)
        if low < high:
            rows[:, low - origin : high - origin] = self.x[:, low - self.low : high - self.low]


class Sweeps:
    """Runs cycles on a packed problem, in bands on the free cores."""

    def __init__(self, packed: Packed, stencils: tuple[Stencil, ...]) -> None:
        self._packed, cells = packed, packed.cells
        count, halo = min(free_threads(), packed.x.size // MIN_BAND_PIXELS), 0
        if count > 1:
            halo = reach(stencils, packed.strides, CYCLES_PER_EXCHANGE)
            count = min(count, cells // (MIN_BAND_HALOS * halo))
        if count <= 1:
            count, halo = 1, 0
        edges = itertools.pairwise(cells * i // count for i in range(count + 1))
        self._bands = [_Band(packed, stencils, slice(*edge), halo) for edge in edges]

    def run(self, steps: np.ndarray, bounds: np.ndarray) -> None:
        for k in range(0, len(steps), CYCLES_PER_EXCHANGE):
            some = slice(k, k + CYCLES_PER_EXCHANGE)
            thread_map(lambda band, some=some: band.run(steps[some], bounds[some]), self._bands)
            for source, target in itertools.permutations(self._bands, 2):
                source.copy_to(target.x, target.low, target.cells)

    def result(self) -> np.ndarray:
        for band in self._bands:
            band.copy_to(self._packed.x, 0, self._packed.cells)
        return self._packed.x

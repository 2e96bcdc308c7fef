"""The sweeps in numba. `sweeps_numpy` does the same arithmetic, bit for bit."""

import itertools
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .polyphase import HOLE, KNOWN, LANES, Packed, aligned_rows
from .runtime import free_threads, side_by_side
from .stencils import B1, B2, B11, Stencil
from .sweeps_numpy import LARGEST_PULL
from .vectors import Vectors, compiled, vector
from .wavefront import FIRST_TAP, LAG, TAPS, TERM, program, reach

STRETCH = 128
"""Cells that one pass covers before the next: 36 phases of them fit the first-level cache."""

FRONT_BYTES = 600_000
"""Cycles share a wavefront while it fits the second-level cache."""

I8, I32, F32 = ir.IntType(8), ir.IntType(32), ir.FloatType()


def _prox_difference(taps: tuple[int, ...], known_stay: bool) -> Any:
    """Theorem 1 on one vector: x - clip(wrap<x, w> / |w|^2, -lambda, lambda) w."""
    norm = sum(tap * tap for tap in taps)

    def generate(context: Any, b: ir.IRBuilder, signature: Any, arguments: Any) -> None:
        v = Vectors(context, b, signature, arguments)
        x, state, cell, offsets, bound = v.arguments
        places = [b.add(cell, offset) for offset in offsets[: len(taps)]]
        pixels = [v.load(x, place, I32) for place in places]
        states = [v.load(state, place, I8) for place in places]
        zero = move = v.constant(I32, 0)
        for tap, pixel in zip(taps, pixels, strict=True):
            move = b.add(move, b.mul(pixel, v.constant(I32, tap)))
        limit = b.mul(v.spread(bound), v.constant(I32, norm))
        move = b.select(b.icmp_signed(">", move, limit), limit, move)
        move = b.select(b.icmp_signed("<", move, b.neg(limit)), b.neg(limit), move)
        if taps == B2:  # Made positive, so that it rounds down as NumPy's // does.
            move = b.sub(b.udiv(b.add(move, limit), v.constant(I32, norm)), v.spread(bound))
        else:
            move = b.ashr(move, v.constant(I32, norm.bit_length() - 1))
        least = states[0]
        for other in states[1:]:
            least = b.select(b.icmp_unsigned("<", other, least), other, least)
        move = b.select(b.icmp_unsigned("!=", least, v.constant(I8, 0)), move, zero)
        for tap, place, pixel, own in zip(taps, places, pixels, states, strict=True):
            moved = b.sub(pixel, b.mul(move, v.constant(I32, tap)))
            if known_stay:
                moved = b.select(b.icmp_unsigned("==", own, v.constant(I8, HOLE)), moved, pixel)
            v.store(x, place, moved)

    @intrinsic
    def prox(_: Any, x: Any, state: Any, cell: Any, offsets: Any, bound: Any) -> Any:
        return types.void(x, state, cell, offsets, bound), generate

    return prox


def _prox_data(weighted: bool) -> Any:
    """Theorem 2 on one vector: x + lambda / (1 + lambda) wrap(f - x)."""

    def generate(context: Any, b: ir.IRBuilder, signature: Any, arguments: Any) -> None:
        v = Vectors(context, b, signature, arguments)
        x, state, data, trust, place, step = v.arguments
        pull, most = v.spread(step), v.constant(F32, float(LARGEST_PULL))
        if weighted:
            pull = b.fmul(pull, v.load(trust, place, F32))
        pull = b.fdiv(pull, b.fadd(v.constant(F32, 1.0), pull))
        pull = b.select(b.fcmp_ordered("<", pull, most), pull, most)
        pixel = v.load(x, place, I32)
        gap = b.sitofp(b.sub(v.load(data, place, I32), pixel), vector(F32))
        moved = b.add(pixel, b.fptosi(b.fmul(gap, pull), vector(I32)))
        known = b.icmp_unsigned("==", v.load(state, place, I8), v.constant(I8, KNOWN))
        v.store(x, place, b.select(known, moved, pixel))

    @intrinsic
    def prox(_: Any, x: Any, state: Any, data: Any, trust: Any, place: Any, step: Any) -> Any:
        return types.void(x, state, data, trust, place, step), generate

    return prox


_first, _second, _mixed = (_prox_difference(taps, False) for taps in (B1, B2, B11))
_first_fixed, _second_fixed, _mixed_fixed = (_prox_difference(t, True) for t in (B1, B2, B11))
_data, _weighted_data = _prox_data(False), _prox_data(True)


@compiled("void(i4[::1], u1[::1], i4[::1], f4[::1], i8, i8[:, ::1], i8, f4[::1], i4[:, ::1])")
def _cycles(
    x: np.ndarray,
    state: np.ndarray,
    data: np.ndarray,
    trust: np.ndarray,
    cells: int,
    passes: np.ndarray,
    cycle_lag: int,
    steps: np.ndarray,
    bounds: np.ndarray,
) -> None:
    for front in range(0, cells + len(steps) * cycle_lag, STRETCH):
        for k in range(len(steps)):
            lead = front - k * cycle_lag
            if lead <= -STRETCH or lead - cycle_lag >= cells:
                continue
            for p in range(len(passes)):
                low = lead - passes[p, LAG]
                low, high = max(low, 0), min(low + STRETCH, cells)
                taps, t = passes[p, TAPS], FIRST_TAP
                at = passes[p, t], passes[p, t + 1], passes[p, t + 2], passes[p, t + 3]
                if taps == 1:
                    step = steps[k]
                    if len(trust):
                        for cell in range(low, high, LANES):
                            _weighted_data(x, state, data, trust, cell + at[0], step)
                    else:
                        for cell in range(low, high, LANES):
                            _data(x, state, data, trust, cell + at[0], step)
                    continue
                # The branches stand outside the loops, which numba's optimiser will not do.
                bound = bounds[k, passes[p, TERM]]
                if len(data) and taps == 2:
                    for cell in range(low, high, LANES):
                        _first(x, state, cell, at, bound)
                elif len(data) and taps == 3:
                    for cell in range(low, high, LANES):
                        _second(x, state, cell, at, bound)
                elif len(data):
                    for cell in range(low, high, LANES):
                        _mixed(x, state, cell, at, bound)
                elif taps == 2:
                    for cell in range(low, high, LANES):
                        _first_fixed(x, state, cell, at, bound)
                elif taps == 3:
                    for cell in range(low, high, LANES):
                        _second_fixed(x, state, cell, at, bound)
                else:
                    for cell in range(low, high, LANES):
                        _mixed_fixed(x, state, cell, at, bound)


class _Band:
    """One thread's range of cells, with a halo wide enough to leave the range exact."""

    def __init__(self, packed: Packed, stencils: tuple[Stencil, ...], own: slice, halo: int):
        layout = packed.layout
        self.own, self.low = own, max(own.start - halo, 0)
        self.cells = min(own.stop + halo, layout.cells) - self.low

        def part(rows: np.ndarray | None, dtype: type) -> np.ndarray:
            if rows is None:
                return np.empty((0, 0), dtype)
            if self.cells == layout.cells and not halo:
                return rows
            length = self.cells + layout.slack
            copy = aligned_rows(len(rows), length, rows.dtype)
            copy[:, :length] = rows[:, self.low : self.low + length]
            return copy

        self.x = part(packed.x, np.int32)
        fixed = (packed.state, np.uint8), (packed.data, np.int32), (packed.trust, np.float32)
        self.arrays = [self.x.ravel(), *(part(*pair).ravel() for pair in fixed)]
        self.passes, self.lag = program(
            stencils, layout.strides, self.x.shape[1], packed.data is not None
        )

    def run(self, steps: np.ndarray, bounds: np.ndarray) -> None:
        together = max(1, FRONT_BYTES // (9 * len(self.x) * self.lag))
        for k in range(0, len(steps), together):
            some = slice(k, k + together)
            _cycles(*self.arrays, self.cells, self.passes, self.lag, steps[some], bounds[some])

    def copy_to(self, rows: np.ndarray, origin: int, cells: int) -> None:
        """Write this band's own cells into rows that hold so many cells from `origin` on."""
        low, high = max(self.own.start, origin), min(self.own.stop, origin + cells)
        if low < high and rows is not self.x:
            rows[:, low - origin : high - origin] = self.x[:, low - self.low : high - self.low]


class Sweeps:
    """Runs cycles on a packed problem, at most `batch` at a time, in bands on the free cores."""

    def __init__(self, packed: Packed, stencils: tuple[Stencil, ...], batch: int) -> None:
        self._packed, cells = packed, packed.layout.cells
        # Below about 100,000 pixels a band, waking a thread costs more than it saves.
        count, halo = min(free_threads(), packed.x.size // 100_000), 0
        if count > 1:
            halo = reach(stencils, packed.layout.strides, batch)
            count = min(count, cells // (3 * halo))
        if count <= 1:
            count, halo = 1, 0
        edges = itertools.pairwise(cells * i // count for i in range(count + 1))
        self._bands = [_Band(packed, stencils, slice(*edge), halo) for edge in edges]

    def run(self, steps: np.ndarray, bounds: np.ndarray) -> None:
        side_by_side(lambda band: band.run(steps, bounds), self._bands)
        for source, target in itertools.permutations(self._bands, 2):
            source.copy_to(target.x, target.low, target.cells)

    def result(self) -> np.ndarray:
        for band in self._bands:
            band.copy_to(self._packed.x, 0, self._packed.layout.cells)
        return self._packed.x

"""The sweeps in numba. `sweeps_numpy` does the same arithmetic, bit for bit."""

import itertools
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ..kernels import LANES
from ..kernels.vectors import F32, I1, I8, I16, I32, I64, Vectors, compiled
from ..threads import free_threads, thread_map
from .polyphase import HOLE, KNOWN, Packed, aligned_rows
from .proximal_llvm import prox_data, prox_difference, pull_of
from .stencils import B1, B2, B11, Stencil
from .wavefront import FIRST_TAP, LAG, TAPS, TERM, program, reach

STRETCH_CELLS = 1024
"""Cells that one pass covers before the next. Fewer pay more for the loops' set-up."""

CYCLES_PER_EXCHANGE = 4
"""Cycles between two exchanges of halos. More widen the halos, and fewer wake threads more."""

MIN_BAND_PIXELS = 100_000
"""For a smaller band, waking a thread costs more than it saves."""

MIN_BAND_HALOS = 3
"""A band is at least this many halos wide, or threads would mostly repeat each other's work."""


def _prox_difference(taps: tuple[int, ...], known_stay: bool) -> Any:
    def generate(context: Any, b: ir.IRBuilder, signature: Any, arguments: Any) -> None:
        v = Vectors(context, b, signature, arguments)
        x, switches, word, cell, offsets, bound = v.arguments
        places = [b.add(cell, offset) for offset in offsets[: len(taps)]]
        pixels = [v.load(x, place, I32) for place in places]
        on = v.constant(I1, 1) if known_stay else v.bits(switches, word)
        for i, moved in enumerate(prox_difference(v, taps, pixels, bound, on)):
            if known_stay:
                moved = b.select(v.bits(switches, b.add(word, I64(i))), moved, pixels[i])
            v.store(x, places[i], moved)

    def prox(_: Any, x: Any, switches: Any, word: Any, cell: Any, offsets: Any, bound: Any) -> Any:
        return types.void(x, switches, word, cell, offsets, bound), generate

    return intrinsic(prox)


def _prox_data(weighted: bool) -> Any:
    def generate(context: Any, b: ir.IRBuilder, signature: Any, arguments: Any) -> None:
        v = Vectors(context, b, signature, arguments)
        (x, switches, data, data_weights), word, place, step = v.arguments
        steps = (
            b.fmul(v.spread(step), v.load(data_weights, place, F32)) if weighted else v.spread(step)
        )
        pixel, wanted = v.load(x, place, I32), v.load(data, place, I32)
        v.store(x, place, prox_data(v, pixel, wanted, pull_of(v, steps), v.bits(switches, word)))

    def prox(_: Any, arrays: Any, word: Any, place: Any, step: Any) -> Any:
        return types.void(arrays, word, place, step), generate

    return intrinsic(prox)


def _typed_lanes_in(_: Any, state: Any, place: Any, wanted: Any) -> Any:
    """Return a bit for each pixel of a vector whose state is among those wanted."""

    def generate(context: Any, b: ir.IRBuilder, signature: Any, arguments: Any) -> ir.Value:
        v = Vectors(context, b, signature, arguments)
        state, place, wanted = v.arguments
        found = b.and_(v.load(state, place, I8), v.spread(b.trunc(wanted, I8)))
        return b.bitcast(b.icmp_unsigned("!=", found, v.constant(I8, 0)), I16)

    return types.uint16(state, place, types.int64), generate


_first, _second, _mixed = (_prox_difference(taps, False) for taps in (B1, B2, B11))
_first_fixed, _second_fixed, _mixed_fixed = (_prox_difference(t, True) for t in (B1, B2, B11))
_data, _weighted_data = _prox_data(False), _prox_data(True)
_lanes_in: Any = intrinsic(_typed_lanes_in)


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
    vectors, arrays = switches.shape[1], (x, switches, data, data_weights)
    for front in range(0, vectors * LANES + len(steps) * cycle_lag, STRETCH_CELLS):
        for k in range(len(steps)):
            lead = front - k * cycle_lag
            if lead <= -STRETCH_CELLS or lead - cycle_lag >= vectors * LANES:
                continue
            for p in range(len(passes)):
                low = (lead - passes[p, LAG]) // LANES
                stretch = range(max(low, 0), min(low + STRETCH_CELLS // LANES, vectors))
                taps, t, row = passes[p, TAPS], FIRST_TAP, p * vectors
                at = passes[p, t], passes[p, t + 1], passes[p, t + 2], passes[p, t + 3]
                if taps == 1:
                    step = steps[k]
                    if len(data_weights):
                        for v in stretch:
                            _weighted_data(arrays, row + v, v * LANES + at[0], step)
                    else:
                        for v in stretch:
                            _data(arrays, row + v, v * LANES + at[0], step)
                    continue
                # The branches stand outside the loops, where numba's optimiser will not put them.
                bound = bounds[k, passes[p, TERM]]
                if len(data) and taps == 2:
                    for v in stretch:
                        _first(x, switches, row + v, v * LANES, at, bound)
                elif len(data) and taps == 3:
                    for v in stretch:
                        _second(x, switches, row + v, v * LANES, at, bound)
                elif len(data):
                    for v in stretch:
                        _mixed(x, switches, row + v, v * LANES, at, bound)
                elif taps == 2:
                    for v in stretch:
                        _first_fixed(x, switches, 4 * (row + v), v * LANES, at, bound)
                elif taps == 3:
                    for v in stretch:
                        _second_fixed(x, switches, 4 * (row + v), v * LANES, at, bound)
                else:
                    for v in stretch:
                        _mixed_fixed(x, switches, 4 * (row + v), v * LANES, at, bound)


class _Band:
    """One thread's range of cells, with a halo wide enough to leave the range exact."""

    def __init__(self, packed: Packed, stencils: tuple[Stencil, ...], own: slice, halo: int):
        layout, noisy = packed.layout, packed.data is not None
        self.own, self.low = own, max(own.start - halo, 0)
        self.cells = min(own.stop + halo, layout.cells) - self.low

        def part(rows: np.ndarray | None, dtype: type) -> np.ndarray:
            if rows is None:
                return np.empty((0, 0), dtype)
            length = self.cells + layout.slack
            copy = aligned_rows(len(rows), length, rows.dtype)
            copy[:, :length] = rows[:, self.low : self.low + length]
            return copy

        self.x, state = part(packed.x, np.int32), part(packed.state, np.uint8).ravel()
        data = part(packed.data, np.int32).ravel()
        data_weights = part(packed.data_weights, np.float32).ravel()
        passes, lag = program(stencils, layout.strides, self.x.shape[1], noisy)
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
        self._packed, cells = packed, packed.layout.cells
        count, halo = min(free_threads(), packed.x.size // MIN_BAND_PIXELS), 0
        if count > 1:
            halo = reach(stencils, packed.layout.strides, CYCLES_PER_EXCHANGE)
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
            band.copy_to(self._packed.x, 0, self._packed.layout.cells)
        return self._packed.x

"""The sweeps in vectorised NumPy. `sweeps_numba` does the same arithmetic, bit for bit."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .polyphase import HOLE, KNOWN, Layout, Packed
from .stencils import B1, B2, PERIOD, Stencil

BLOCK = 100_000
"""Stencils in one call: fewer pay more for the call, and more leave the cache."""

SIXTH = np.float32(1 / 6)
"""Processors multiply floats in a third of the instructions that an integer division takes."""

LARGEST_PULL = np.float32(1 - 2**-20)
"""Keeps the data term's move below half a turn, where the cast to int32 is undefined."""


def _runs(first: int, stride: int, offsets: list[int]) -> list[list[tuple[slice, int]]]:
    """Split one axis's phases into runs over which each tap keeps its shift in cells."""
    runs = []
    for shifts, group in itertools.groupby(
        range(first, PERIOD, stride), lambda phase: [(phase + o) // PERIOD for o in offsets]
    ):
        low, *rest = group
        length = len(rest) * stride + 1
        starts = [(low + offset) % PERIOD for offset in offsets]
        runs.append(
            [(slice(s, s + length, stride), c) for s, c in zip(starts, shifts, strict=True)]
        )
    return runs


def _indices(stencil: Stencil, layout: Layout) -> Iterator[list[tuple[slice, ...]]]:
    """Yield the taps' indices, sweep after sweep, in blocks."""
    for firsts in np.ndindex(stencil.strides):
        along = [
            _runs(firsts[axis], stencil.strides[axis], [o[axis] for o in stencil.offsets])
            for axis in range(layout.ndim)
        ]
        for runs in itertools.product(*along):
            taps = list(zip(*runs, strict=True))
            phases = [tuple(run for run, _ in tap) for tap in taps]
            shifts = [int(np.dot([shift for _, shift in tap], layout.strides)) for tap in taps]
            rows = math.prod(len(range(PERIOD)[run]) for run in phases[0])
            for low in range(0, layout.cells, BLOCK // rows):
                high = min(layout.cells, low + BLOCK // rows)
                yield [
                    (*phase, slice(low + shift, high + shift))
                    for phase, shift in zip(phases, shifts, strict=True)
                ]


@dataclass(frozen=True, slots=True)
class _Block:
    """Stencils that share no pixel. `free` is all ones where model 1 may move a tap's pixel."""

    term: int
    taps: tuple[int, ...]
    pixels: list[np.ndarray]
    free: list[np.ndarray] | None
    inactive: np.ndarray
    move: np.ndarray
    spare: np.ndarray

    def prox(self, low: np.int32, high: np.int32) -> None:
        """Theorem 1: x - clip(wrap<x, w> / |w|^2, -lambda, lambda) w."""
        x, move = self.pixels, self.move
        np.subtract(x[1], x[0], out=move)
        if self.taps == B1:
            move >>= 1
        elif self.taps == B2:
            np.subtract(x[2], move, out=move)
            move -= x[1]
            sixth = self.spare.view(np.float32)
            sixth[...] = move
            sixth *= SIXTH
            move[...] = sixth
        else:
            move += x[2]
            move -= x[3]
            move >>= 2
        move.clip(low, high, out=move)
        move.ravel()[self.inactive] = 0
        for index, tap in enumerate(self.taps):
            part = move
            if self.free is not None:
                part = np.bitwise_and(move, self.free[index], out=self.spare)
            for _ in range(abs(tap)):
                (np.subtract if tap > 0 else np.add)(x[index], part, out=x[index])


class Sweeps:
    """Runs cycles on a packed problem, in place."""

    def __init__(self, packed: Packed, stencils: tuple[Stencil, ...]) -> None:
        self._packed = packed
        shape = (PERIOD,) * packed.layout.ndim + (-1,)
        x, absent = packed.x.reshape(shape), packed.state.reshape(shape) == 0
        free = None
        if packed.data is None:
            free = np.negative(packed.state == HOLE, dtype=np.int32).reshape(shape)
        else:
            known = packed.state == KNOWN
            self._trust = known if packed.trust is None else known * packed.trust
        scratch = np.empty((2, BLOCK), np.int32)
        self._blocks = []
        for term, stencil in enumerate(stencils):
            for indices in _indices(stencil, packed.layout):
                off = np.logical_or.reduce([absent[index] for index in indices])
                move, spare = (row[: off.size].reshape(off.shape) for row in scratch)
                pixels = [x[index] for index in indices]
                masks = None if free is None else [free[index] for index in indices]
                inactive = np.flatnonzero(off).astype(np.int32)
                self._blocks.append(
                    _Block(term, stencil.taps, pixels, masks, inactive, move, spare)
                )

    def _prox_data(self, step: np.float32, data: np.ndarray) -> None:
        """Theorem 2: x + lambda / (1 + lambda) wrap(f - x)."""
        x, trust, data = self._packed.x.ravel(), self._trust.ravel(), data.ravel()
        for low in range(0, x.size, BLOCK):
            part = slice(low, low + BLOCK)
            move = (data[part] - x[part]).astype(np.float32)
            pull = step if trust.dtype == bool else step * trust[part]
            move *= np.minimum(pull / (1 + pull), LARGEST_PULL)
            if trust.dtype == bool:
                move *= trust[part]
            x[part] += move.astype(np.int32)

    def run(self, steps: np.ndarray, bounds: np.ndarray) -> None:
        for step, highs, lows in zip(steps, bounds, -bounds, strict=True):
            if self._packed.data is not None:
                self._prox_data(step, self._packed.data)
            for block in self._blocks:
                block.prox(lows[block.term], highs[block.term])

    def result(self) -> np.ndarray:
        return self._packed.x

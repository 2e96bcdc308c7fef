"""The sweeps in vectorised NumPy. `sweeps_numba` does the same arithmetic, bit for bit."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..problem import PERIOD
from .polyphase import HOLE, KNOWN, Packed
from .proximal import prox_data, prox_difference
from .stencils import Stencil

STENCILS_PER_CALL = 150_000
"""Stencils in one call: fewer pay more for the call, and more leave the cache."""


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


def _indices(stencil: Stencil, packed: Packed) -> Iterator[list[tuple[slice, ...]]]:
    """Yield the taps' indices, sweep after sweep, in batches."""
    for firsts in np.ndindex(stencil.strides):
        along = [
            _runs(firsts[axis], stencil.strides[axis], [o[axis] for o in stencil.offsets])
            for axis in range(packed.ndim)
        ]
        for runs in itertools.product(*along):
            taps = list(zip(*runs, strict=True))
            phases = [tuple(run for run, _ in tap) for tap in taps]
            shifts = [int(np.dot([shift for _, shift in tap], packed.strides)) for tap in taps]
            rows = math.prod(len(range(PERIOD)[run]) for run in phases[0])
            for low in range(0, packed.cells, STENCILS_PER_CALL // rows):
                high = min(packed.cells, low + STENCILS_PER_CALL // rows)
                yield [
                    (*phase, slice(low + shift, high + shift))
                    for phase, shift in zip(phases, shifts, strict=True)
                ]


def _data_batches(packed: Packed, scratch: np.ndarray) -> list[tuple[Any, ...]]:
    """Cut up the arrays that `prox_data` takes. Model 1 has no data term."""
    if packed.data is None:
        return []
    weights: np.ndarray | None = packed.state == KNOWN
    if packed.data_weights is not None:
        weights = weights * packed.data_weights
    elif not (packed.state == HOLE).any():
        weights = None  # Nothing moves an absent pixel away from its data.
    count = -(-packed.x.size // (STENCILS_PER_CALL // 4))  # These stay in cache for five passes.
    parts = [
        [None] * count if each is None else np.array_split(each.ravel(), count)
        for each in (packed.x, packed.data, weights)
    ]
    return [(x, f, w, scratch[:, : np.size(x)]) for x, f, w in zip(*parts, strict=True)]


class Sweeps:
    """Runs cycles on a packed problem, in place."""

    def __init__(self, packed: Packed, stencils: tuple[Stencil, ...]) -> None:
        self._packed = packed
        shape = (PERIOD,) * packed.ndim + (-1,)
        x, absent = packed.x.reshape(shape), packed.state.reshape(shape) == 0
        free, scratch = None, np.empty((2, STENCILS_PER_CALL), np.int32)
        self._data = _data_batches(packed, scratch)
        if packed.data is None:
            free = np.negative(packed.state == HOLE, dtype=np.int32).reshape(shape)
        self._batches = []
        for term, stencil in enumerate(stencils):
            for indices in _indices(stencil, packed):
                off = np.logical_or.reduce([absent[index] for index in indices])
                rows = [row[: off.size].reshape(off.shape) for row in scratch]
                pixels = [x[index] for index in indices]
                masks = None if free is None else [free[index] for index in indices]
                self._batches.append((term, stencil.taps, pixels, masks, np.flatnonzero(off), rows))

    def run(self, steps: np.ndarray, bounds: np.ndarray) -> None:
        for step, by_term in zip(steps, bounds, strict=True):
            for x, f, weights, scratch in self._data:
                prox_data(x, f, step, weights, scratch)
            limits = [(np.array(-bound), np.array(bound)) for bound in by_term]
            for term, taps, pixels, free, inactive, scratch in self._batches:
                prox_difference(pixels, taps, limits[term], inactive, free, scratch)

    def result(self) -> np.ndarray:
        return self._packed.x

"""The paper's start: peel each hole from its rim, setting differences with one unknown to zero."""

from collections.abc import Callable

import numpy as np

from ...settings import Settings
from ..problem import Problem, from_radians, to_radians
from .stencils import B1, STENCIL_REACH_PX, Stencil, first, terms

MAX_WAITING_ROUNDS = 3
"""Rounds that a pixel waits for a second-order stencil, which continues a ramp exactly."""

BATCH_PIXELS = 2**16
"""Pixels of the rim that are guessed at once. More need more memory, and fewer more calls."""


def _guess(
    x: np.ndarray, ready: np.ndarray, pixels: np.ndarray, stencils: list[Stencil], pitch: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the circular mean of the stencils' values at these pixels, and where there is one."""
    anchor, found = np.zeros(len(pixels), np.int32), np.zeros(len(pixels), bool)
    cosines, sines = np.zeros((2, len(pixels)), np.float32)
    for stencil in stencils:
        shifts = np.dot(stencil.offsets, pitch)
        for unknown, tap in enumerate(stencil.taps):
            others = np.delete(shifts, unknown) - shifts[unknown]
            fits = np.flatnonzero(np.logical_and.reduce([ready[pixels + s] for s in others]))
            values = [x[pixels[fits] + shift] for shift in others]
            if abs(tap) == 2:  # Of the two solutions, the one on the shorter arc.
                value = values[0] + ((values[1] - values[0]) >> 1)
            else:
                rest = np.delete(stencil.taps, unknown).tolist()
                value = sum(-tap * t * v for t, v in zip(rest, values, strict=True))
            # Measured from the first value, so that turning the image turns the mean exactly.
            anchor[fits] = np.where(found[fits], anchor[fits], value)
            found[fits] = True
            offset = to_radians(value - anchor[fits])
            cosines[fits] += np.cos(offset)
            sines[fits] += np.sin(offset)
    return anchor + from_radians(np.arctan2(sines, cosines)), found


def paper_start(
    problem: Problem, settings: Settings, report: Callable[[float], object]
) -> np.ndarray:
    """Fill the holes, each of which must touch a known pixel."""
    ndim, pad = problem.angles.ndim, STENCIL_REACH_PX
    padded = np.ascontiguousarray(np.pad(problem.angles, pad))
    pitch = np.array(padded.strides) // padded.itemsize
    x, ready, todo = (
        np.ascontiguousarray(array).ravel()
        for array in (padded, np.pad(problem.known, pad), np.pad(problem.holes, pad))
    )
    lower = [first(ndim, axis) for axis in range(ndim)]
    higher = [stencil for stencil in terms(settings, problem.spacing) if stencil.taps != B1]
    around = np.concatenate([pitch, -pitch])
    waited = np.zeros(x.shape, np.int8)
    rim = np.flatnonzero(todo & np.logical_or.reduce([np.roll(ready, s) for s in around]))
    total, done = np.count_nonzero(todo), 0
    while len(rim):
        filled = []
        for pixels in np.array_split(rim, len(rim) // BATCH_PIXELS + 1):
            values, found = _guess(x, ready, pixels, higher, pitch)
            late = ~found & (waited[pixels] >= MAX_WAITING_ROUNDS * bool(higher))
            if late.any():
                values[late], found[late] = _guess(x, ready, pixels[late], lower, pitch)
            x[pixels[found]] = values[found]
            filled.append(pixels[found])
            report(done / total)
        new = np.concatenate(filled)
        ready[new], todo[new] = True, False
        waited[rim] += 1
        done += len(new)
        rim = np.unique(np.concatenate([p[todo[p]] for p in (rim, *(new + s for s in around))]))
    return x.reshape(padded.shape)[(slice(pad, -pad),) * ndim]

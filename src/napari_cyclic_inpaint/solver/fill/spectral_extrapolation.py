"""Spectral extrapolation by reweighted minimum norm: extends the local spectrum into holes.

A round measures each frame's power spectrum P in the current fill, then moves the holes'
pixels to lower the sum of |spectrum|^2 / P. Frequencies that the surroundings hold are cheap
and the others dear, so edges, ridges and texture carry on through the hole.

That is the reweighting of FOCUSS [1]. We apply it to overlapping, tapered frames of exp(i phase),
smooth P and raise it by a floor, and stop after a few rounds, long before the spectrum is sparse.

[1] I. F. Gorodnitsky and B. D. Rao, "Sparse signal reconstruction from limited data using FOCUSS:
a re-weighted minimum norm algorithm", IEEE Transactions on Signal Processing 45(3), 600-616, 1997.
"""

import itertools
from collections import deque
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...settings import Settings
from ..primitives.data_weights import weighted_phasors
from ..primitives.frames import BATCH_PIXELS, Batch, Frames
from ..problem import Problem, from_phasors
from ..runtime import Runtime
from .chebyshev import chebyshev_steps

FRAME_SIDES_BY_RANK_PX = {1: (48, 24), 2: (48, 24), 3: (12, 8)}
"""Rounds alternate between frames that resolve frequency and frames that resolve place."""

FRAME_REACH_PX = 36
"""How far from a hole its frames take in pixels with any weight."""

TAPER_POWER = 1.5
"""Frames are tapered by this power of a sine. Higher leaks less, but resolves frequency less."""

STEPS_PER_ROUND = 16
"""More steps carry the spectrum deeper into a hole, and the time grows with them."""

POWER_SPREAD_SHARE = 0.17
"""The share of each bin's power that goes to either neighbour. More steadies P, but blurs it."""

POWER_FLOORS = (16.0, 3.0, 1.0, 0.4)
"""The last rounds raise P by so many times its geometric mean; earlier ones by the first.

Early rounds believe only the strongest frequencies, since a poor fill smears the weak ones.
"""


def _costs(
    padded: np.ndarray, frames: Frames, floor: float, runtime: Runtime
) -> tuple[dict[int, np.ndarray], np.ndarray]:
    """Return 1 / P for each batch, and at each pixel a bound on the sum's curvature."""
    costs, bound = {}, np.zeros(padded.shape, np.float32)

    def measure(batch: Batch) -> None:
        power = frames.power(frames.spectra(padded, batch), POWER_SPREAD_SHARE) + np.float32(1e-10)
        power += floor * np.exp(np.log(power).mean(frames.axes, keepdims=True))
        cost = costs[batch.number] = np.reciprocal(power, out=power)
        frames.add(bound, batch, cost.max(frames.axes, keepdims=True) * frames.taper**2)

    frames.each(measure, runtime.report)
    return costs, bound


def _round(
    padded: np.ndarray, unknown: np.ndarray, frames: Frames, floor: float, runtime: Runtime
) -> None:
    """Move the unknown pixels that the frames cover, in place."""
    costs, bound = _costs(padded, frames, floor, runtime.span(0, 0.1))
    # What lies outside the image is unknown too, and must not pull at the holes.
    free = np.flatnonzero(np.pad(unknown, frames.pad, constant_values=True) & (bound > 0))
    scale = 1 / bound.ravel()[free]
    del bound
    gradient, move = np.zeros(padded.shape, np.complex64), np.zeros(len(free), np.complex64)

    def differentiate(batch: Batch) -> None:
        spectra = frames.spectra(padded, batch)
        spectra *= costs[batch.number]
        frames.add_spectra(gradient, batch, spectra)

    for step, (a, b) in enumerate(chebyshev_steps(STEPS_PER_ROUND)):
        frames.each(differentiate, runtime.span(0.1, 1).part(step, STEPS_PER_ROUND).report)
        for low in range(0, len(free), BATCH_PIXELS):
            some = slice(low, low + BATCH_PIXELS)
            pixels = free[some]
            move[some] = a * move[some] - gradient.ravel()[pixels] * (b * scale[some])
            padded.ravel()[pixels] += move[some]
            gradient.ravel()[pixels] = 0


def spectral_fills(
    start: np.ndarray, problem: Problem, rounds: int, zoom: int, runtime: Runtime
) -> Iterator[np.ndarray]:
    """Yield the angles after each round. `start` must cover absent pixels near the holes too."""
    shape = problem.squeezed
    holes, unknown = problem.holes.reshape(shape), ~problem.known.reshape(shape)
    phasors = weighted_phasors(start << zoom, problem).reshape(shape)
    for done, size in zip(range(rounds), itertools.cycle(FRAME_SIDES_BY_RANK_PX[problem.rank])):
        frames = Frames(holes, size, size // 2, TAPER_POWER)
        padded = frames.mirrored(phasors)
        del phasors
        floor = POWER_FLOORS[max(done - rounds, -len(POWER_FLOORS))]
        _round(padded, unknown, frames, floor, runtime.part(done, rounds))
        phasors, angles = padded[frames.inner], start.copy()
        change = from_phasors(phasors[holes]) - (start[problem.holes] << zoom)
        angles[problem.holes] += change >> zoom
        yield angles


def run(problem: Problem, settings: Settings, noisy: bool, runtime: Runtime) -> Problem:
    """Refine the int32 angles that earlier stages left in the holes, of any rank."""
    fills = spectral_fills(problem.angles, problem, settings.spectral, settings.zoom, runtime)
    (angles,) = deque(fills, 1)
    return replace(problem, angles=angles)

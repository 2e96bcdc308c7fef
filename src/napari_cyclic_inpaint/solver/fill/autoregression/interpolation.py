"""Autoregressive interpolation: fills narrow holes from a model of their own surroundings.

Janssen, Veldhuis and Vries [1] restore missing samples of a signal in turns: they fit a linear
prediction filter, and choose the samples that it predicts best. We do so around each piece of a
hole in a plane, with these changes:

- The filter has complex taps in a half plane and acts on exp(i phase), forwards and backwards.
  It so follows fringes of any density, and adapts to noise, texture and direction.
- The first pass fits on known pixels only. The second has more taps, and trusts the filter less
  where the first erred, which keeps edges sharper.
- Smooth fringes that change their density are unwrapped between the passes. Where that is unsafe,
  a polynomial carrier is taken out of them.

[1] A. Janssen, R. Veldhuis and L. Vries, "Adaptive interpolation of discrete-time signals that can
be modeled as autoregressive processes", IEEE Transactions on Acoustics, Speech, and Signal
Processing 34(2), 317-330, 1986. doi:10.1109/TASSP.1986.1164824
"""

from dataclasses import replace

import numpy as np

from ....settings import Settings
from ...problem import Problem, from_radians, to_phasors
from ...runtime import Runtime
from .batches import WindowBatch, batches
from .passes import Attempt, nearness
from .pieces import Piece, pieces

WINDOW_MARGINS_PX = (8, 12)
"""The surroundings from which one pass learns, and two. Wider ones are slower and no better."""

NEARNESS_BLUR_LEVELS = (3, 4)
"""The fit's weights fall to 0 over 2**level pixels, which must fit in the margin and the guard."""

NUMPY_SECONDS_PER_PIXEL = 9e-5
"""NumPy's time for a filled pixel and a pass. It decides when numba is worth loading."""

PIECE_OVERHEAD_PIXELS = 50
"""Fitting a piece's filter takes about as long as filling this many pixels."""


def _blended(
    places: np.ndarray, angles: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each place once, with the weighted circular mean of its angles."""
    places, firsts, index = np.unique(places, return_index=True, return_inverse=True)
    turns = to_phasors(angles - angles[firsts][index])
    re, im = (np.bincount(index, part * weights) for part in (turns.real, turns.imag))
    return places, angles[firsts] + from_radians(np.arctan2(im, re))


def unfilled_count(holes: np.ndarray, known: np.ndarray, settings: Settings) -> int:
    """Return about how many pixels of a plane's holes `interpolate` leaves to the start."""
    left = holes.copy()
    for piece in pieces(holes, known, settings.overlap):
        left[piece.box] &= piece.free * piece.shares == 0
    return int(np.count_nonzero(left))


def interpolate(problem: Problem, settings: Settings, runtime: Runtime) -> Problem:
    """Return the problem with its narrow holes filled and known. Only planes have any.

    Angles are int32 with 2**32 to the turn, and keep their shape.
    """
    if problem.rank != 2:
        return problem
    plane, passes = problem.squeeze(), settings.local
    plane, margin = replace(plane, known=plane.measured), WINDOW_MARGINS_PX[passes - 1]
    if not (found := pieces(plane.holes, plane.known, settings.overlap)):
        return problem
    groups = batches(found, margin)
    sizes = [
        sum(int(np.count_nonzero(piece.free)) + PIECE_OVERHEAD_PIXELS for piece in some)
        for some in groups
    ]
    kernels = runtime.kernels("prediction", NUMPY_SECONDS_PER_PIXEL * passes * sum(sizes))

    def solve(some: list[Piece], share: Runtime) -> tuple[np.ndarray, ...]:
        batch = WindowBatch.of(some, plane, margin)
        share.report(0.1)
        attempt = Attempt.of(batch, nearness(batch, NEARNESS_BLUR_LEVELS[passes - 1]), kernels)
        if passes > 1:
            attempt.refill_faded(settings.demodulate, kernels)
            attempt.refine(kernels)
        return batch.results(some, attempt.undersampled, plane.holes.shape[1], margin)

    results = zip(*runtime.map(solve, groups, sizes), strict=True)
    return problem.with_filled(*_blended(*map(np.concatenate, results)))

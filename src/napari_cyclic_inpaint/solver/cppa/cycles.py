"""The loop of the paper's cyclic proximal point algorithm (CPPA), and the stage that runs it.

Model 1 runs near the holes only, and model 2 everywhere.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...settings import Settings
from ..mosaic import on_sheets
from ..problem import PER_RADIAN, Problem
from ..runtime import Runtime
from .polyphase import Packed
from .stencils import STENCIL_REACH_PX, Stencil, terms

CYCLES_PER_BATCH = 8
"""Cycles between two progress reports, and between two tests of `tol`, which documents it."""

NUMPY_SECONDS_PER_PIXEL = 20e-9
NUMPY_SECONDS_PER_CYCLE = 4e-4
"""A cycle's time in NumPy has these two parts. They decide when numba is worth loading."""


def step_sizes(settings: Settings) -> np.ndarray:
    """Return lambda_k for each cycle k."""
    if settings.decay is None:
        return settings.step / np.arange(1, settings.cycles + 1)
    return settings.step * settings.decay ** np.arange(settings.cycles)


def _move_bounds(lambdas: np.ndarray, weights: dict[Stencil, float], scale: float) -> np.ndarray:
    """Return lambda_k times each difference's weight, as int32 angles over (cycle, stencil)."""
    # Theorem 1 never moves a pixel by more than pi over the filter's squared norm.
    largest = [(2**31 - 1) // np.dot(stencil.taps, stencil.taps) for stencil in weights]
    with np.errstate(over="ignore"):
        bounds = np.outer(lambdas, np.array(list(weights.values())) * scale * PER_RADIAN)
        return np.rint(np.minimum(bounds, largest)).astype(np.int32)


def iterates(
    problem: Problem, settings: Settings, noisy: bool, runtime: Runtime, counts: Sequence[int]
) -> Iterator[np.ndarray]:
    """Yield the angles after each of these rising numbers of cycles, up to `settings.cycles`."""
    packed, done = Packed(problem, noisy), 0
    weights, lambdas = terms(settings, problem.spacing), step_sizes(settings)
    seconds = NUMPY_SECONDS_PER_PIXEL * problem.angles.size + NUMPY_SECONDS_PER_CYCLE
    sweeps = runtime.kernels("sweeps", len(lambdas) * seconds).Sweeps(packed, tuple(weights))
    bounds = _move_bounds(lambdas, weights, problem.regularisation_scale)
    lambdas = np.minimum(lambdas, 1e18).astype(np.float32)  # No overflow in float32.
    for count in counts:
        while done < count:
            batch = slice(done, done := min(done + CYCLES_PER_BATCH, count))
            sweeps.run(lambdas[batch], bounds[batch])
            runtime.report(done / len(lambdas))
        yield packed.unpack(sweeps.result())


def cppa(problem: Problem, settings: Settings, noisy: bool, runtime: Runtime) -> np.ndarray:
    """Run every cycle from the problem's angles: model 2 if `noisy`, else model 1.

    Both the angles and the result are int32 of the problem's shape. The weights are in radians.
    """
    if settings.cycles == 0:
        return problem.angles
    return next(iterates(problem, settings, noisy, runtime, [settings.cycles]))


def cycles_to_settle(problem: Problem, settings: Settings, noisy: bool, runtime: Runtime) -> int:
    """Count the cycles until a batch of them moves the free pixels by under `tol` on average."""
    free = np.count_nonzero(problem.present if noisy else problem.holes)
    enough, before = (settings.tol or 0) * PER_RADIAN * free, problem.angles
    counts = range(CYCLES_PER_BATCH, settings.cycles, CYCLES_PER_BATCH)
    for done, x in zip(counts, iterates(problem, settings, noisy, runtime, counts), strict=True):
        if np.abs(x - before, dtype=np.float64).sum() < enough:
            return done
        before = x.copy()
    return settings.cycles


def run(problem: Problem, settings: Settings, noisy: bool, runtime: Runtime) -> Problem:
    """Return the problem after the cycles. Its holes have their first values."""

    def on_sheet(sheet: Problem, _: object, share: Runtime) -> list[np.ndarray]:
        return [cppa(sheet, settings, False, share)]

    if noisy:
        return replace(problem, angles=cppa(problem, settings, True, runtime))
    (angles,) = on_sheets(on_sheet, problem, STENCIL_REACH_PX, runtime)
    return replace(problem, angles=angles)

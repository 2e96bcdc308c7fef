"""The loop of the paper's cyclic proximal point algorithm (CPPA), and the stage that runs it.

`paper/` has the formulas and the reference, and `kernels/` applies them to all pixels.
Model 1 runs near the holes only, and model 2 everywhere.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ...settings import Settings
from ..mosaic import on_sheets
from ..problem import PER_RADIAN, Problem
from ..runtime import Runtime
from .polyphase import Packed
from .stencils import STENCIL_REACH_PX, terms
from .steps import move_bounds, steps

CYCLES_PER_BATCH = 8
"""Cycles between two progress reports, and between two tests of `tol`, which documents it."""

NUMPY_SECONDS_PER_PIXEL = 20e-9
NUMPY_SECONDS_PER_CYCLE = 4e-4
"""A cycle's time in NumPy has these two parts. They decide when numba is worth loading."""


def _batches(
    packed: Packed, problem: Problem, settings: Settings, runtime: Runtime
) -> Iterator[tuple[int, Callable[[], np.ndarray]]]:
    """Run the cycles. After each batch, yield how many are done and a way to get the iterate."""
    weights, lambdas = terms(settings, problem.spacing), steps(settings)
    seconds = NUMPY_SECONDS_PER_PIXEL * problem.angles.size + NUMPY_SECONDS_PER_CYCLE
    sweeps = runtime.kernels("sweeps", len(lambdas) * seconds).Sweeps(packed, tuple(weights))
    for done in range(0, len(lambdas), CYCLES_PER_BATCH):
        batch = lambdas[done : done + CYCLES_PER_BATCH]
        bounds = move_bounds(batch, weights, problem.regularisation_scale)
        sweeps.run(np.minimum(batch, 1e18).astype(np.float32), bounds)  # No overflow in float32.
        runtime.report((done + len(batch)) / len(lambdas))
        yield done + len(batch), sweeps.result


def cppa(problem: Problem, settings: Settings, noisy: bool, runtime: Runtime) -> np.ndarray:
    """Run every cycle from the problem's angles: model 2 if `noisy`, else model 1."""
    if settings.cycles == 0:
        return problem.angles
    packed = Packed.of(problem, noisy)
    *_, (_, result) = _batches(packed, problem, settings, runtime)
    return packed.layout.unpack(result())


def cycles_to_settle(problem: Problem, settings: Settings, noisy: bool, runtime: Runtime) -> int:
    """Count the cycles until a batch of them moves the free pixels by under `tol` on average."""
    packed = Packed.of(problem, noisy)
    free = np.count_nonzero(problem.present if noisy else problem.holes)
    enough = (settings.tol or 0) * PER_RADIAN * free
    before = packed.x.copy()
    for done, result in _batches(packed, problem, settings, runtime):
        if np.abs(result() - before, dtype=np.float64).sum() < enough:
            return done
        before[...] = packed.x
    return settings.cycles


def cost(problem: Problem, settings: Settings, noisy: bool) -> float:
    return settings.cycles / 100


def run(problem: Problem, settings: Settings, noisy: bool, runtime: Runtime) -> Problem:
    if noisy:
        return replace(problem, angles=cppa(problem, settings, True, runtime))
    (angles,) = on_sheets(
        lambda sheet, _, runtime: [cppa(sheet, settings, False, runtime)],
        problem,
        STENCIL_REACH_PX,
        runtime,
    )
    return replace(problem, angles=angles)

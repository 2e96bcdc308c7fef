"""The cyclic proximal point algorithm: its steps, and the loop over its cycles."""

from collections.abc import Callable, Iterator

import numpy as np

from ...settings import Settings
from ..kernels.polyphase import Packed
from ..problem import PER_RADIAN, Problem
from ..runtime import Runtime
from .stencils import terms

BATCH = 8
"""Cycles between two reports, and between two tests of `tol`."""


def steps(settings: Settings) -> np.ndarray:
    """Return lambda_k for each cycle k."""
    if settings.decay is None:
        return settings.step / np.arange(1, settings.cycles + 1)
    return settings.step * settings.decay ** np.arange(settings.cycles)


def _batches(
    packed: Packed, problem: Problem, settings: Settings, runtime: Runtime
) -> Iterator[tuple[int, Callable[[], np.ndarray]]]:
    """Run the cycles. After each batch, yield how many are done and a way to get the iterate."""
    weights = terms(settings, problem.spacing)
    lambdas = steps(settings)
    # Theorem 1 never moves a pixel by more than pi over the filter's squared norm.
    largest = [(2**31 - 1) // np.dot(stencil.taps, stencil.taps) for stencil in weights]
    scale = np.array(list(weights.values())) * problem.regularisation_scale * PER_RADIAN
    cost = len(lambdas) * (20e-9 * problem.angles.size + 4e-4)
    sweeps = runtime.kernels("sweeps", cost).Sweeps(packed, tuple(weights))
    for done in range(0, len(lambdas), BATCH):
        batch = lambdas[done : done + BATCH]
        with np.errstate(over="ignore"):
            bounds = np.rint(np.minimum(np.outer(batch, scale), largest)).astype(np.int32)
        sweeps.run(np.minimum(batch, 1e18).astype(np.float32), bounds)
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

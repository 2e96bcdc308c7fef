"""Models 1 and 2 from end to end: the start, the spectral rounds, then the cycles."""

from collections import deque
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..settings import Settings
from .cppa import cppa, cycles_to_settle
from .fringe_start import fringe_fills
from .grids import expand_cells, reduce_cells
from .mosaic import on_sheets
from .paper_start import paper_start
from .problem import Problem
from .runtime import Runtime
from .spectral_fill import REACH, spectral_fills
from .spectral_filter import spectral_filter


def _without_stranded(problem: Problem) -> Problem:
    """Give holes that touch only absent pixels the nearest known angle, and count them known."""
    if problem.present.all():
        return problem
    labels, count = ndimage.label(problem.holes)
    reached = np.zeros(count + 1, bool)
    reached[labels[ndimage.binary_dilation(problem.known)]] = True
    stranded = problem.holes & ~reached[labels]
    if not stranded.any():
        return problem
    angles = problem.angles.copy()
    if problem.known.any():
        nearest = ndimage.distance_transform_edt(
            ~problem.known, return_distances=False, return_indices=True
        )
        angles[stranded] = angles[tuple(nearest[:, stranded])]
    return replace(
        problem, angles=angles, known=problem.known | stranded, holes=problem.holes & ~stranded
    )


def _with_absent_nearby(problem: Problem) -> Problem:
    """Count absent pixels near holes as holes: a frame has no way to leave them out."""
    if problem.present.all():
        return problem
    near = ndimage.maximum_filter(reduce_cells(problem.holes, REACH // 3), 7)
    return replace(
        problem, holes=expand_cells(near, REACH // 3, problem.holes.shape) & ~problem.known
    )


def fringe_starts(
    problem: Problem, carrier: int, bendings: tuple[int, ...], runtime: Runtime
) -> list[np.ndarray]:
    """Return the fringe start for each of these rising bendings."""
    return on_sheets(
        lambda sheet, windows, runtime: fringe_fills(sheet, windows, carrier, bendings, runtime),
        _without_stranded(_with_absent_nearby(problem)),
        2**carrier + 2,  # The carrier's blur reaches this far.
        runtime,
        len(bendings),
        local=True,
    )


def start(problem: Problem, settings: Settings, runtime: Runtime) -> np.ndarray:
    """Return the angles with a first value in every hole."""
    if not problem.holes.any():
        return problem.angles
    if settings.start == "fringes":
        return fringe_starts(problem, settings.carrier, (settings.bending,), runtime)[0]
    return on_sheets(
        lambda sheet, _, runtime: [paper_start(sheet, settings, runtime)],
        _without_stranded(problem),
        2,
        runtime,
    )[0]


def finish(
    angles: np.ndarray, problem: Problem, settings: Settings, runtime: Runtime
) -> np.ndarray:
    """Run the cycles of model 1 from these angles."""
    if not settings.cycles:
        return angles
    return on_sheets(
        lambda sheet, _, runtime: [cppa(sheet, settings, False, runtime)],
        replace(problem, angles=angles),
        2,
        runtime,
    )[0]


def _begin(
    problem: Problem, settings: Settings, noisy: bool, runtime: Runtime
) -> tuple[Problem, Runtime]:
    """Return the problem with the angles that the cycles begin at, and their stage."""
    holes, filtered = bool(problem.holes.any()), noisy and settings.noise + settings.speckle > 0
    stages = runtime.split(
        holes, 2 * holes * settings.spectral, filtered, settings.cycles / 100 + 0.1
    )
    angles = start(problem, settings, stages[0])
    if holes and settings.spectral:
        angles = deque(spectral_fills(angles, problem, settings.spectral, stages[1]), 1)[0]
    if filtered:
        angles = spectral_filter(replace(problem, angles=angles), settings, stages[2])
    return replace(problem, angles=angles), stages[3]


def fill(problem: Problem, settings: Settings, runtime: Runtime) -> np.ndarray:
    """Model 1: return the angles with the holes filled."""
    problem, runtime = _begin(problem, settings, False, runtime)
    return finish(problem.angles, problem, settings, runtime)


def smooth(problem: Problem, settings: Settings, runtime: Runtime) -> np.ndarray:
    """Model 2: return the angles denoised, with the holes filled."""
    problem, runtime = _begin(problem, settings, True, runtime)
    return cppa(problem, settings, True, runtime)


def cycles_needed(problem: Problem, settings: Settings, noisy: bool, runtime: Runtime) -> int:
    """Count the cycles after which a problem has settled to within `settings.tol`."""
    problem, runtime = _begin(problem, settings, noisy, runtime)
    return cycles_to_settle(problem, settings, noisy, runtime)

"""Models 1 and 2 from end to end: the start, then the cycles."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..settings import Settings
from . import mosaic
from .cppa import cppa
from .paper_start import paper_start
from .problem import Problem
from .runtime import Runtime, Shares, side_by_side

MARGIN = 6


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


def fill(problem: Problem, settings: Settings, runtime: Runtime) -> np.ndarray:
    """Model 1: return the angles with the holes filled."""
    if not problem.holes.any():
        return problem.angles
    problem = _without_stranded(problem)
    result = problem.angles.copy()
    lots = list(mosaic.sheets(mosaic.windows(problem, MARGIN)))
    shares = Shares(runtime, [sum(part.holes.size for _, part in lot) for lot in lots])

    def solve(index: int) -> None:
        sheet, places = mosaic.pack([part for _, part in lots[index]])
        stage = shares[index]
        start = paper_start(sheet, settings, stage.stage(0, 0.5))
        angles = cppa(start, sheet, settings, False, stage.stage(0.5, 1))
        for (box, part), place in zip(lots[index], places, strict=True):
            np.copyto(result[box], angles[place], where=part.holes)

    side_by_side(solve, range(len(lots)))
    return result


def smooth(problem: Problem, settings: Settings, runtime: Runtime) -> np.ndarray:
    """Model 2: return the angles denoised, with the holes filled."""
    start = fill(problem, replace(settings, cycles=0), runtime.stage(0, 0.3))
    return cppa(start, problem, settings, True, runtime.stage(0.3, 1))

"""The two stages that give first values to holes of any shape: the paper's, and ours."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import ndimage

from ...settings import Settings
from ..cppa.initialisation import paper_start
from ..cppa.stencils import STENCIL_REACH_PX
from ..mosaic import on_sheets
from ..primitives.grids import expand_cells, reduce_cells
from ..primitives.morphology import dilated
from ..problem import Problem
from ..runtime import Runtime
from .autoregression.interpolation import interpolate
from .fringes.demodulation import fringe_fills
from .spectral_extrapolation import FRAME_REACH_PX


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
    known, holes = problem.known | stranded, problem.holes & ~stranded
    return replace(problem, angles=angles, known=known, holes=holes)


def _with_absent_nearby(problem: Problem) -> Problem:
    """Count absent pixels near holes as holes: a frame has no way to leave them out."""
    if problem.present.all():
        return problem
    cell = FRAME_REACH_PX // 3
    near = expand_cells(dilated(reduce_cells(problem.holes, cell), 3), cell, problem.holes.shape)
    return replace(problem, holes=near & ~problem.known)


def fringe_starts(
    problem: Problem, carrier: int, bendings: tuple[int, ...], zoom: int, runtime: Runtime
) -> list[np.ndarray]:
    """Return the fringe start for each of these rising bendings."""
    solve = partial(fringe_fills, carrier, bendings, zoom)
    problem = _without_stranded(_with_absent_nearby(problem))
    margin = 2**carrier + 2  # The carrier's blur reaches this far.
    return on_sheets(solve, problem, margin, runtime, len(bendings), splittable=True)


def along_fringes(problem: Problem, settings: Settings, noisy: bool, runtime: Runtime) -> Problem:
    """Return the problem with the fringe start in every hole, as int32 angles of any rank."""
    fills = fringe_starts(problem, settings.carrier, (settings.bending,), settings.zoom, runtime)
    return replace(problem, angles=fills[0])


def from_rim(problem: Problem, settings: Settings, noisy: bool, runtime: Runtime) -> Problem:
    """Return the problem with the paper's initialisation in every hole, as int32 angles."""
    (angles,) = on_sheets(
        lambda sheet, _, runtime: [paper_start(sheet, settings, runtime.report)],
        _without_stranded(problem),
        STENCIL_REACH_PX,
        runtime,
    )
    return replace(problem, angles=angles)


def run(problem: Problem, settings: Settings, noisy: bool, runtime: Runtime) -> Problem:
    """Fill by autoregression and along fringes, for a stage that finds holes of its own."""
    narrow, wide = runtime.split(1, 1)
    rest = interpolate(problem, settings, narrow)
    if rest.holes.any():
        rest = along_fringes(rest, settings, noisy, wide)
    return replace(problem, angles=rest.angles)

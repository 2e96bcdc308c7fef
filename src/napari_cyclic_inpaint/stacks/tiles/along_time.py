"""Repairs a block of a movie with the help of its other frames."""

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ...solver.movie.interpolation import between, roughness
from ...solver.movie.sites import MAX_SITE_SIDE_PX, thick_holes
from ...solver.primitives.grids import expand_cells, reduce_cells
from ...solver.problem import Box, Problem
from ...solver.runtime import Runtime
from ...solver.stages import solve
from ...values.block import Block
from ...values.codecs import between_frames
from ..source import boxes
from .block_solver import BlockSolver
from .other_frames import OtherFrames


def _lost(block: Block) -> np.ndarray | None:
    """Return the holes that are too wide to be followed by their rims, or that have none."""
    holes = block.holes
    if not block.known.any():
        return holes
    cell = MAX_SITE_SIDE_PX[holes.ndim] // 2
    if np.count_nonzero(holes) < math.prod(min(side, cell) for side in holes.shape):
        return None
    whole_cells = tuple(slice(max(side // cell, 1) * cell) for side in holes.shape)
    if not (full := reduce_cells(holes[whole_cells], cell, np.logical_and)).any():
        return None
    labels, _ = ndimage.label(holes)
    inside = labels[whole_cells]
    return np.isin(labels, np.unique(inside[expand_cells(full, cell, inside.shape)]))


def _filled_alone(solver: BlockSolver, block: Block, runtime: Runtime) -> Block:
    values = solver.apply(block, boxes.whole(block.holes.shape), runtime)
    return Block(values, block.known | block.holes, np.zeros_like(block.holes))


def _guided(solver: BlockSolver, own: Problem, guide: Problem, runtime: Runtime) -> np.ndarray:
    """Fill what a guide leaves unexplained, and add the guide."""
    known = own.known & guide.known
    if not known.any():
        return guide.angles
    rest = Problem((own.angles - guide.angles) * known, known, own.holes & guide.known, own.spacing)
    return guide.angles + solve(rest, solver.settings, False, runtime)


def _with_lost_parts(
    solver: BlockSolver, block: Block, others: OtherFrames, runtime: Runtime
) -> Block:
    """Fill a lost frame, or a large part of one, from the frames around it. It becomes known."""
    if (lost := _lost(block)) is None or (found := others.around(lost)) is None:
        return block
    (*around, share), (*parts, last) = found, runtime.split(1, 1, 1)
    frames = [replace(block, holes=lost)]
    frames += [_filled_alone(solver, each, part) for each, part in zip(around, parts, strict=True)]
    # Encoded as one array, so that linear values share their scale.
    stack = Block(
        *(np.stack([getattr(f, n) for f in frames]) for n in ("values", "known", "holes"))
    )
    encoded = between_frames(solver.codec, frames[1]).encode(stack, solver.spacing)
    changed, pairs = stack.holes.copy(), []
    for problem in encoded.problems:
        planes = zip(problem.angles, problem.known, problem.holes, strict=True)
        own, first, second = (Problem(*plane, solver.spacing) for plane in planes)
        pairs.append((own, between(first, second, share)[0]))
    own, guide = pairs[-1 if block.has_colour else 0]  # A colour's lightness is known everywhere.
    known = own.known & guide.known
    if roughness(own.angles - guide.angles, known) > roughness(own.angles, known):
        return block
    changed[0] &= guide.known
    solutions = [
        _guided(solver, *pair, last.part(index, len(pairs)))[changed[0]]
        for index, pair in enumerate(pairs)
    ]
    values = block.values.copy()
    values[changed[0]] = encoded.decode(solutions, changed)
    return Block(values, block.known | changed[0], block.holes & ~changed[0])


def repaired(
    solver: BlockSolver, block: Block, others: OtherFrames, keep: Box, runtime: Runtime
) -> np.ndarray | None:
    """Return the repaired values of the box `keep`, unless no frame has a known pixel for it.

    Denoising gives the known pixels what it gives them in the frame alone.
    """
    borrowed, filler = thick_holes(block.holes)[keep] if solver.noisy else None, solver.filler()
    if borrowed is not None and not borrowed.any():
        return solver.apply(block, keep, runtime) if block.known.any() else None
    lost, filling, *denoising = runtime.split(1, 3, *[3, 3] * solver.noisy)
    bridged = _with_lost_parts(filler, block, others, lost)
    if not bridged.known.any():
        return None
    if borrowed is None:
        return filler.apply(bridged, keep, filling, others)
    filled = filler.apply(bridged, boxes.whole(block.holes.shape), filling, others)
    weights = block.data_weights
    if weights is not None:
        usual = np.median(weights[block.known]) if block.known.any() else 1
        weights = np.where(block.holes, np.float32(usual), weights)
    whole = Block(filled, block.known | block.holes, np.zeros_like(block.holes), weights)
    values = solver.apply(whole, keep, denoising[0])
    if block.known.any():
        values[~borrowed] = solver.apply(block, keep, denoising[1])[~borrowed]
    return values

"""The expected error of each filled pixel: a prediction, corrected by a trial on the sample."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...solver.problem import Box, to_radians
from ...solver.runtime import Runtime
from ...solver.tuning.holdout import hidden_pixels
from ...stacks.sampling.sample import patches
from ...stacks.source import boxes
from ...stacks.source.planes import Plane, Source
from ...stacks.tiles.block_solver import BlockSolver
from ...stacks.tiles.other_frames import OtherFrames
from ...stacks.tiles.tile_solver import TileSolver
from ...values.block import Block, missing
from ..surface import Surface
from . import fill_error
from .channels import CHANCE_ERROR_PERIODS, as_channels, scales_of
from .movies import after_borrowing, lost_frame_errors

TRIAL_WEIGHT = 0.6
"""The share of a trial's log ratio that corrects the prediction. More follows its luck too."""

HALF_TRUSTED_TRIAL_PX = 100
"""A trial of this many hidden pixels counts half. Fewer let a small trial mislead."""

UNFOUNDED_DEPTHS = (0.75, 2)
"""Between these depths, over the extent of the known pixels, the error rises to that of chance.

A small smooth island says nothing of the rest. Lower figures would also doubt wide smooth holes.
"""


def _unfounded(known: np.ndarray, depths: np.ndarray) -> np.ndarray:
    """Return how far, from 0 to 1, each depth lies beyond what the known pixels can tell of."""
    rank = max(sum(side > 1 for side in known.shape), 1)
    (begin, end), extent = UNFOUNDED_DEPTHS, np.count_nonzero(known) ** (1 / rank)
    return ((depths / extent - begin) / (end - begin)).clip(0, 1)


def _errors(
    block: Block,
    period: float | None,
    spacing: tuple[float, ...],
    correction: float = 1,
    reach: float = math.inf,
    others: OtherFrames | None = None,
) -> np.ndarray:
    """Return the errors in a block's filled holes. No depth beyond `reach` is sure."""
    known, holes = block.known, block.holes
    depths = fill_error.depths(known, holes, spacing)
    total, unfounded = np.zeros(len(depths), np.float32), _unfounded(known, depths)
    for each in (scales := scales_of(block, period)):
        if each.chance > 0:
            radians = to_radians(each.problem(replace(block, known=known | holes)).angles)
            surface = Surface(radians, bool(period)).without(~(known | holes))
            errors = fill_error.predicted(fill_error.log_bends(surface, known, holes), depths)
            errors *= fill_error.SAFETY_FACTOR * correction
            errors[depths > reach] = np.inf
            errors = each.chance * np.maximum(np.tanh(errors / each.chance), unfounded)
            if others:
                errors = after_borrowing(errors, block, depths, each, others)
            total += each.scale.unit * errors
    if not period:  # Values that do not wrap may be off by any amount.
        total[unfounded == 1] = np.nan
    return total / len(scales)


def trial_correction(
    sample: list[Block], solver: BlockSolver, period: float | None, runtime: Runtime
) -> float:
    """Fill hidden pixels of the sample as the job would. Return a factor on the prediction."""
    found, expected, count = 0.0, 0.0, 0
    sample = [block.widened(solver.settings.rim) for block in sample]
    holed = [patch for patch in patches(sample) if patch.holes.any()]
    for done, patch in enumerate(holed):
        hidden = hidden_pixels(patch.known, patch.holes)
        trial = Block(patch.values, patch.known & ~hidden, patch.holes | hidden)
        if not (hidden.any() and trial.known.any()):
            continue
        filled = solver.apply(trial, boxes.whole(hidden.shape), runtime.part(done, len(holed)))
        for each in (scales := scales_of(patch, period)):
            misses = each.problem(replace(patch, values=filled)).angles - each.problem(patch).angles
            found += float(np.abs(to_radians(misses)).sum()) * each.scale.unit / len(scales)
        errors = _errors(replace(trial, values=filled), period, solver.spacing)
        expected += float(errors[hidden[trial.holes]].sum())
        count += int(np.count_nonzero(hidden))
    weight = TRIAL_WEIGHT * count / (count + HALF_TRUSTED_TRIAL_PX)
    return (found / expected) ** weight if found and expected > 0 else 1


@dataclass
class ErrorMap:
    """Reads the fill from `result`, which is the job's result as a source; or else makes it.

    `unknowable` is the error of a pixel that has no known one within a tile's halo.
    """

    source: Source
    solver: TileSolver
    result: Source | None
    period: float | None
    correction: float
    unknowable: float

    def _filled(self, plane: Plane, box: Box, runtime: Runtime, source: Source) -> np.ndarray:
        if self.result is not None:
            return np.ma.getdata(self.result.values(plane, box))
        solver = self.solver
        if not source.tiling.tiled:  # The plane is at hand, and no deep hole is shared.
            solver = TileSolver(source, solver.block_solver, solver.notices)
        return solver.values(plane, box, runtime)

    def rolled(self, source: Source, shifts: tuple[int, ...]) -> "ErrorMap":
        solver = self.solver.rolled(source, shifts)
        result = self.result and self.result.rolled(shifts)
        return replace(self, source=solver.source, solver=solver, result=result)

    def mixed(self, first: np.ndarray, second: np.ndarray, shares: np.ndarray) -> np.ndarray:
        return first + shares * (second - first)

    def values(self, plane: Plane, box: Box, runtime: Runtime) -> np.ndarray:
        tiling, period = self.source.tiling, self.period
        source = self.source.holding(plane, tiling.window(box))
        errors = np.zeros(boxes.sides(box), np.float32)
        if (extent := boxes.bounding(source.holes(plane, box))) is None:
            return errors
        box = boxes.placed(extent, box)
        around = boxes.grow(box, fill_error.REACH_PX, tiling.shape)
        window = boxes.overlap(around, tiling.window(box))
        block, inner = source.block(plane, window), boxes.within(box, window)
        # A spoilt rim took no part in the fill.
        block = replace(block, known=block.widened(self.solver.block_solver.settings.rim).known)
        others, own = OtherFrames.of(source, plane, window, block), block.holes[inner]
        if not block.known.any():
            found = lost_frame_errors(block.holes, others, period)[inner] if others else np.inf
            errors[extent] = np.where(np.isfinite(found), found, self.unknowable) * own
            return errors
        filled = self._filled(plane, box, runtime, source)
        colour, holes = filled.ndim > len(box), np.zeros_like(block.holes)
        # An unwrapped result of complex or grey pixels has one real channel.
        values = as_channels(block.values, source.colour).astype(float)
        values[inner] = as_channels(filled, colour)
        holes[inner] = own & ~missing(filled, None, colour)
        block = Block(values, block.known, holes)
        reach = tiling.sizes.halo if tiling.tiled else math.inf
        found = _errors(block, period, source.spacing, self.correction, reach, others)
        errors[extent][holes[inner]] = found
        return errors


def unknowable_error(sample: list[Block], period: float | None) -> float:
    if period is not None:
        return CHANCE_ERROR_PERIODS * period
    values = np.concatenate([block.values[block.known].ravel() for block in sample]).astype(float)
    return CHANCE_ERROR_PERIODS * float(np.ptp(values)) if len(values) else 0.0

"""Unwraps one signal, plane or volume in memory.

Without residues there is one answer, which running sums give. With them, a guide is unwrapped in
the phase's place, by network flow in a plane and by merging regions in a volume. Each pixel then
takes the turn that is nearest to the guide.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..primitives.data_weights import relative_weights
from ..primitives.grids import blur, spread
from ..primitives.morphology import dilated
from ..primitives.residues import charges, shortest_jumps, toward
from ..problem import TURN, Problem, from_phasors, from_units, neighbours, to_phasors
from ..runtime import Runtime
from . import integration, network_flow
from .guide import guide
from .likely_steps import LikelySteps, residue_share

INVENTED_WEIGHT = 0.002
"""The weight of a pixel that was not measured: enough to join what nothing else does."""

POOR_WEIGHT = 0.1
"""Below this share of the typical weight, a pixel's turn is expected to be unsure."""

UNSURE_LEVELS = 4
"""Cuts are counted within 2**this pixels. Less would take a few chance pairs for lost signal."""

UNSURE_CUT_SHARE = 0.025
"""Turns are a guess where this share of pixels lie at a cut. Lower also counts sound ones."""

TIE_EXCESS_TURNS = 0.46
"""A step this far from the expected one, as at a wall of 180°, may as well go up as down."""

SPECKLE_LEVELS = 2
"""A speckle's pixels go by the mean within 2**this pixels. More would reach over steep rims."""

LONGEST_RUN_PX = 8
"""In a volume, voxels are merged in runs of this length. Longer is quicker, and streaks at cuts."""


@dataclass(frozen=True)
class Unwrapped:
    """The `turns` to add to each angle, and what is known of them.

    Attributes
    ----------
    signal
        The measured pixels, but for those of a poor weight.
    unsure
        Those among them that lie in noise or near a long cut, where the turn is a guess.
    """

    turns: np.ndarray
    signal: np.ndarray
    unsure: np.ndarray


def unwrap_window(problem: Problem, runtime: Runtime) -> Unwrapped:
    """Unwrap a problem whose holes have been filled. Absent pixels get turns too.

    Its angles are int32 with 2**32 to the turn. Each array of the result has their shape.
    """
    found = _unwrapped(bridged(problem).squeeze(), runtime)
    return Unwrapped(*(each.reshape(problem.angles.shape) for each in vars(found).values()))


def bridged(problem: Problem) -> Problem:
    """Give absent pixels the mean of their surroundings, which is a guess at what lies between."""
    if (present := problem.present).all():
        return problem
    mean = from_phasors(spread(to_phasors(problem.angles), present))
    return replace(problem, angles=np.where(present, problem.angles, mean))


def _unwrapped(problem: Problem, runtime: Runtime) -> Unwrapped:
    angles, measured = problem.angles, problem.measured
    signal, weights = measured, np.ones((), np.float32)
    if problem.data_weights is not None:
        weights = np.minimum(relative_weights(problem, INVENTED_WEIGHT)[0], 1)
        signal = measured & (weights >= POOR_WEIGHT)
    jumps, nowhere = shortest_jumps(angles), np.zeros(angles.shape, bool)
    if (residues := residue_share(angles, jumps)) is None:
        return Unwrapped(integration.running_sums(jumps), signal, nowhere)

    filtering, cutting = runtime.split(1, 1)
    weights = np.where(measured, weights, np.float32(INVENTED_WEIGHT))
    smooth = guide(angles, weights, residues * measured, filtering)
    if smooth is not angles:
        jumps = shortest_jumps(smooth)
        residues = residue_share(smooth, jumps)
    if residues is None:
        turns, unsure = integration.running_sums(jumps), nowhere
    elif angles.ndim == 1:  # There is no way round a misread step.
        turns, unsure = integration.running_sums(jumps), signal & (residues > 0)
    else:
        residues = residues > 0
        likely = [LikelySteps.along(axis, smooth, weights) for axis in range(angles.ndim)]
        del weights
        if angles.ndim == 2:
            turns = _by_flow(likely, cutting)
        else:
            turns = _by_merging(likely, residues, cutting)
        cuts = _cuts(turns, jumps, likely, signal)
        del likely
        unsure = signal & (blur(cuts.astype(np.float32), range(UNSURE_LEVELS)) > UNSURE_CUT_SHARE)
        if smooth is not angles:
            _level_cuts(turns, smooth, jumps, smooth != angles)
    cutting.report(1)
    return Unwrapped(turns + toward(smooth, angles), signal, unsure)


def _by_flow(likely: list[LikelySteps], runtime: Runtime) -> np.ndarray:
    """A turn costs the step's trust, times how much further it then lies from the expected one."""
    jumps = [each.jumps for each in likely]
    adding = [each.trust * (1 + 2 * np.minimum(each.excess, 0)) for each in likely]
    taking = [each.trust * (1 - 2 * np.maximum(each.excess, 0)) for each in likely]
    added = network_flow.corrections(charges(jumps), adding, taking, runtime)
    return integration.running_sums([a + b for a, b in zip(jumps, added, strict=True)])


def _by_merging(likely: list[LikelySteps], residues: np.ndarray, runtime: Runtime) -> np.ndarray:
    """In a volume residues form loops, which flow cannot pair up. The trust is overwritten."""
    is_sure = ~dilated(residues)[..., 1:]
    is_sure[..., LONGEST_RUN_PX - 1 :: LONGEST_RUN_PX] = False
    jumps, excesses, votes = zip(*likely, strict=True)
    for excess, own in zip(excesses, votes, strict=True):
        own *= 1 - 2 * np.abs(excess)
        own += np.float32(1e-9)  # Even the worst step has some say, so that every run is joined.
    return integration.by_votes(jumps, votes, is_sure, runtime)


def _level_cuts(
    turns: np.ndarray, smooth: np.ndarray, shortest: list[np.ndarray], noisy: np.ndarray
) -> None:
    """Put the guide on its local mean, in place, beside the cuts that speckle leaves in it."""
    beside = np.zeros_like(noisy)
    for axis, jumps in enumerate(shortest):
        is_cut = np.abs(np.diff(turns, axis=axis) - jumps) == 1  # A higher one is a true cliff.
        for side in neighbours(axis):
            beside[side] |= is_cut
    beside &= noisy
    surface = turns.astype(np.float32) + smooth.astype(np.float32) / np.float32(TURN)
    levels = range(SPECKLE_LEVELS)
    mean = blur(surface, levels)[beside] / blur(np.ones_like(surface), levels)[beside]
    turns[beside], smooth[beside] = np.floor(mean + 0.5), from_units(mean * np.float64(TURN))


def _cuts(
    turns: np.ndarray, shortest: list[np.ndarray], likely: list[LikelySteps], signal: np.ndarray
) -> np.ndarray:
    """Mark the first pixel of each step that was lengthened, or that could as well have been."""
    cuts = np.zeros_like(signal)
    for axis, jumps in enumerate(shortest):
        here, there = neighbours(axis)
        is_tie = np.abs(likely[axis].excess) > TIE_EXCESS_TURNS
        is_cut = turns[there] - turns[here] != jumps
        cuts[here] |= (is_cut | is_tie) & signal[here] & signal[there]
    return cuts

"""From the turns between neighbours to the turns of each pixel."""

import itertools
from collections.abc import Sequence

import numpy as np

from ..problem import Box, neighbours
from ..runtime import Runtime
from .merging import Links, merge, run_starts

BLOCK_PX = 48
"""Runs are first merged within blocks of this side, since links take 500 bytes a noisy voxel."""

BLOCK_ROUNDS = 4
"""Fewer rounds leave more links for the whole. More would join regions on a block's view alone."""


def running_sums(jumps: Sequence[np.ndarray]) -> np.ndarray:
    """Sum the jumps along each axis in turn. Without residues, any path gives the same."""
    ndim = len(jumps)
    turns = np.zeros([along.shape[axis] + 1 for axis, along in enumerate(jumps)], np.int32)
    for axis, along in enumerate(jumps):
        edge = (slice(None),) * (axis + 1) + (slice(1),) * (ndim - axis - 1)
        turns[edge][neighbours(axis)[1]] = along[edge]
        np.cumsum(turns[edge], axis, out=turns[edge])
    return turns


def by_votes(
    jumps: Sequence[np.ndarray], votes: Sequence[np.ndarray], is_sure: np.ndarray, runtime: Runtime
) -> np.ndarray:
    """Sum the jumps along runs of sure steps on the last axis, and merge the runs by `votes`.

    `jumps` (turns) and `votes` hold an array for each axis, one shorter than the image along it.
    `is_sure` is shaped like the last of them.
    """
    shape = (*is_sure.shape[:-1], is_sure.shape[-1] + 1)
    begins, turns = np.ones(shape, bool), np.zeros(shape, np.int32)
    begins[..., 1:], begins[..., ::BLOCK_PX] = ~is_sure, True
    np.cumsum(jumps[-1], -1, out=turns[..., 1:])
    regions, count = np.empty(shape, np.int32), 0

    def links(box: Box, reach: int) -> Links:
        """Link the regions in a box, and with a `reach` of 1 also to those just beyond it."""
        found = []
        for axis, side in enumerate(box):
            stop = min(side.stop + reach, shape[axis])
            here = (*box[:axis], slice(side.start, stop - 1), *box[axis + 1 :])
            there = (*box[:axis], slice(side.start + 1, stop), *box[axis + 1 :])
            lacking = (jumps[axis][here] - turns[there] + turns[here]).ravel()
            first, second = regions[here].ravel(), regions[there].ravel()
            # Two runs lie side by side for many pixels, which make one link while they agree.
            starts = run_starts(first, second, lacking)
            summed = np.add.reduceat(votes[axis][here].ravel(), starts)
            found.append(Links(first[starts], second[starts], lacking[starts], summed))
        return Links.joined(found)

    cuts = ([slice(low, low + BLOCK_PX) for low in range(0, side, BLOCK_PX)] for side in shape)
    blocks = list(itertools.product(*cuts))
    for done, box in enumerate(blocks, 1):
        regions[box] = runs = np.cumsum(begins[box]).reshape(begins[box].shape) - 1
        groups, offsets = merge(int(runs.max()) + 1, links(box, 0), BLOCK_ROUNDS)
        kept, numbers = np.unique(groups, return_inverse=True)
        turns[box] += offsets[runs]
        regions[box], count = count + numbers[runs], count + len(kept)
        runtime.report(done / len(blocks))
    _, offsets = merge(count, Links.joined(links(box, 1).tallied() for box in blocks))
    turns += offsets[regions]
    return turns

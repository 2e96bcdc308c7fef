"""Remarks on a stack that would be better repaired as a movie."""

import math

import numpy as np

from ..errors import Advice, Message, OptionName
from ..solver.movie.sites import thick_holes
from ..solver.problem import wrapped
from ..stacks.notices import Notices
from ..stacks.sampling.sample import spread_tiles
from ..stacks.source.planes import Source
from ..values.block import Block
from ..values.scales import Linear

MAX_BEND_RATIO = 4
"""Planes do not line up if the image bends this much more across them than within them.

Measured movies above it had 2 to 40 times the error as a volume. Less would doubt true volumes.
"""

MIN_BEND_RAD = 0.02
"""Smaller bends never count. Less would doubt clean volumes that bend one way only."""

MAX_BEND_LINES = 4096
"""Lines along each axis in which bends are measured. More only take longer."""

COMPARED_FRAMES = 4
"""Pairs of frames whose holes are compared. More find rarer debris, and read more of a file."""

MIN_MOVED_SHARE = 0.2
"""Holes move if the next frame knows this share of them. Less would count a ragged rim."""


def _bends(block: Block, period: float | None) -> np.ndarray:
    """Return the mean size of the second differences along each axis in radians, or NaN."""
    found, values = [], block.one_channel().values
    radian = period / math.tau if period else Linear.around(values[block.known]).unit
    for axis, side in enumerate(values.shape):
        step = math.ceil(math.sqrt(values.size / side / MAX_BEND_LINES))
        index = tuple(slice(None, None, 1 if a == axis else step) for a in range(values.ndim))
        lines = np.angle(values[index]) if values.dtype.kind == "c" else values[index]
        lines = np.where(block.known[index], lines, np.nan).astype(float)
        bends = np.diff(lines, 2, axis)
        bends = wrapped(bends[np.isfinite(bends)] / radian)
        found.append(np.abs(bends).mean() if bends.size else np.nan)
    return np.array(found)


def advise_on_volume(source: Source, block: Block, period: float | None, notices: Notices) -> None:
    """Warn if three axes include one along which the planes of a sampled block do not line up."""
    if source.time_axis is not None:
        return
    bends = _bends(block, period) / np.square(source.spacing)
    if np.isnan(bends).any():
        return
    *_, middle, worst = np.argsort(bends)
    if bends[worst] > MAX_BEND_RATIO * bends[middle] + MIN_BEND_RAD:
        notices.add(
            f"The planes along axis {source.axes[worst]} do not line up as a volume's slices do, "
            "so they may spoil each other. If they are a movie's frames, leave that axis out of ",
            OptionName("axes"),
            " and ",
            Advice("time_axis", source.axes[worst]),
            ".",
        )


def movie_advice(source: Source, axis: int) -> Message | None:
    """Suggest filling along an axis that is known to be time, if the holes move along it."""
    if source.time_axis is not None or axis in source.axes or source.shape[axis] < 2:
        return None
    position, moved, total = source.batch_axes.index(axis), 0, 0
    for plane, tile in spread_tiles(source, COMPARED_FRAMES):
        other = plane[position] + (1 if plane[position] + 1 < source.shape[axis] else -1)
        holes = thick_holes(source.holes(plane, tile))
        following = source.holes((*plane[:position], other, *plane[position + 1 :]), tile)
        moved += int(np.count_nonzero(holes & ~following))
        total += int(np.count_nonzero(holes))
    if moved <= MIN_MOVED_SHARE * total:
        return None
    return Message(
        "The holes move from frame to frame, so other frames show what they hide. To use those, ",
        Advice("time_axis", axis),
        ".",
    )

"""An image as the channels in which errors are measured."""

from dataclasses import dataclass

import numpy as np

from ...solver.problem import Problem
from ...values.block import Block
from ...values.codecs import as_problem
from ...values.scales import Cyclic, Linear

CHANCE_ERROR_PERIODS = 0.25
"""The error of a random angle, in periods. That of linear values is held to this of their span."""


def as_channels(values: np.ndarray, colour: bool) -> np.ndarray:
    """Return real channels along the last axis."""
    channels = values[..., :3] if colour else values[..., None]
    return np.angle(channels) if values.dtype.kind == "c" else channels


@dataclass(frozen=True)
class ChannelScale:
    """Takes one channel to the solver's angles. `chance` is a blind guess's error in radians."""

    index: int
    scale: Cyclic | Linear
    chance: float

    def problem(self, block: Block) -> Problem:
        values = as_channels(block.values, block.has_colour)[..., self.index]
        return as_problem(self.scale, values, block, (1,) * values.ndim)


def scales_of(block: Block, period: float | None) -> list[ChannelScale]:
    """Return the scale of each channel of a block that has known pixels."""
    if period:
        return [ChannelScale(0, Cyclic(0, period), CHANCE_ERROR_PERIODS * 2 * np.pi)]
    known = as_channels(block.values[block.known], block.has_colour).T.astype(float)
    return [
        ChannelScale(index, scale, CHANCE_ERROR_PERIODS * np.ptp(known[index]) / scale.unit)
        for index, scale in enumerate(map(Linear.around, known))
    ]

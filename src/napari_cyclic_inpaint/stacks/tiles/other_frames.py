"""The frames before and after one plane of a movie, read only when they are needed."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...solver.movie.steps import cut
from ...solver.problem import Box, Problem
from ...values.block import Block
from ..source.planes import Plane, Source

MIN_SHOWN_SHARE = 0.5
"""A frame must know this share of a lost part to stand in for it. More looks further off."""


class OtherFrames:
    """One window in each frame near a plane. Earlier frames have negative distances."""

    def __init__(self, source: Source, plane: Plane, window: Box, own: Block) -> None:
        # Each frame passes the guard when its own turn comes.
        self._source, self._window = replace(source, guard=None), window
        self.planes, self._blocks = source.frames_around(plane), {0: own}

    @classmethod
    def of(cls, source: Source, plane: Plane, window: Box, own: Block) -> "OtherFrames | None":
        """Return the frames around the block `own`, if the source is a movie."""
        return None if source.time_axis is None else cls(source, plane, window, own)

    def __getitem__(self, distance: int) -> Block:
        if distance not in self._blocks:
            self._blocks[distance] = self._source.block(self.planes[distance], self._window)
        return self._blocks[distance]

    def around(self, lost: np.ndarray) -> tuple[Block, Block, float] | None:
        """Return two frames that show some lost pixels, and how far between them this one lies.

        They are the nearest on each side; at an end of the movie, the two nearest on one side.
        """
        found = self._around(lost, MIN_SHOWN_SHARE)
        # With nothing else to go by, frames that show only a small specimen must do.
        return found if found or self[0].known.any() else self._around(lost, 0)

    def _around(self, lost: np.ndarray, least: float) -> tuple[Block, Block, float] | None:
        sides = []
        for way in -1, 1:
            near = [k for k in self.planes if k * way > 0]
            sides.append(k for k in near if self[k].known[lost].mean() > least)
        found = [k for side in sides if (k := next(side, None))]
        if not found:
            return None
        if len(found) == 1:
            found.append(next(sides[found[0] > 0], found[0]))
        first, second = found
        return self[first], self[second], first / (first - second) if first != second else 0.0


@dataclass(frozen=True)
class Channel:
    """Other frames as the solver reads them. `encode` takes a stack of windows to angles."""

    frames: OtherFrames
    encode: Callable[[Block], Problem]

    def has(self, distance: int) -> bool:
        return distance in self.frames.planes

    def known(self, distance: int, corners: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
        return cut(self.frames[distance].known, corners, shape)

    def windows(
        self, distance: int, corners: np.ndarray, shape: tuple[int, ...], stride: int = 1
    ) -> tuple[np.ndarray, np.ndarray]:
        block = self.frames[distance][(slice(None, None, stride),) * len(shape)]
        values, known = (cut(each, corners, shape) for each in (block.values, block.known))
        problem = self.encode(Block(values, known, np.zeros_like(known)))
        return problem.angles, problem.known

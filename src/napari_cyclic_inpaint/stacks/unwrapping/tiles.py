"""Unwraps one tile with its halo, and sums up what is needed to fit it to the others."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...solver.problem import TURN, Box, Problem, neighbours
from ...solver.runtime import Runtime
from ...solver.unwrap.following import followed
from ...solver.unwrap.merging import Links
from ...solver.unwrap.parts import parts, tally
from ...solver.unwrap.window import bridged, unwrap_window
from .spill import Kept

LEVEL_BITS = 4
"""A surface is kept in 2**this levels to the turn: enough to guide the next frame, and small."""

INVENTED_VOTE = 0.01
"""The say of a pixel without signal in how two parts are joined, where a measured one has 1."""

UNSURE_RISE_WEIGHT = 1e-6
"""Unsure pixels tie a frame to the one before only where no sure ones do, as in a lost frame."""


class Face(NamedTuple):
    """The outermost pixels of a tile on one side. `surface` is unwrapped, in turns."""

    surface: np.ndarray
    parts: np.ndarray
    is_sure: np.ndarray
    has_signal: np.ndarray


@dataclass(frozen=True)
class Summary:
    """What a tile tells of its parts, which it numbers from 0.

    Attributes
    ----------
    guesses
        How the parts lie to each other, going by the unsure pixels between them.
    faces
        The first and the last face along each axis.
    added
        Three rows: a part, a number of periods added to the given values, and how many pixels.
    sure_px, signal_px
        The sure pixels of each part, and the pixels with signal in the whole tile.
    rise, rise_px
        For each part, its height over the frame before in turns, summed over so many pixels.
    """

    guesses: Links
    faces: list[tuple[Face, Face]]
    added: np.ndarray
    sure_px: np.ndarray
    signal_px: int
    rise: np.ndarray
    rise_px: np.ndarray


@dataclass(frozen=True)
class UnwrappedTile:
    """A tile's surface in whole levels, and each pixel's part, or -1 where it is absent."""

    box: Box
    levels: Kept
    parts: Kept

    def surface(self, within: Box, offsets: np.ndarray) -> np.ndarray:
        """Return a box of the surface in turns, with each part's offset. Absent pixels are NaN."""
        surface = self.levels()[within] * 2.0**-LEVEL_BITS
        surface += np.append(offsets + 0.5 * 2.0**-LEVEL_BITS, np.nan)[self.parts()[within]]
        return surface


def unwrap_tile(
    problem: Problem,
    given: np.ndarray,
    core: Box,
    frame_before: Callable[[], np.ndarray | None],
    runtime: Runtime,
) -> tuple[np.ndarray, np.ndarray, Summary]:
    """Return the levels, the parts and the summary of a window's `core`.

    `given` are the whole turns in the user's values, which the problem's angles lack.
    `frame_before` returns the same window's surface, and is asked late since it may have to wait.
    """
    first, second = runtime.split(3, 1)
    problem, present = bridged(problem), problem.present[core]
    found = unwrap_window(problem, first)
    numbers, is_sure = parts(found.signal & ~found.unsure, problem.holes)
    if (before := frame_before()) is not None:
        own, found = found, followed(found, problem, before, numbers, second)
        if found is not own:
            numbers, is_sure = parts(found.signal & ~found.unsure, problem.holes)
    count = int(numbers.max()) + 1
    angles, turns, numbers, is_sure, signal = (
        each[core] for each in (problem.angles, found.turns, numbers, is_sure, found.signal)
    )

    def face(axis: int, end: int) -> Face:
        cut = [each.take([end], axis).ravel() for each in (angles, turns, numbers, is_sure, signal)]
        return Face(cut[0] / TURN + cut[1], *cut[2:])

    rise = rise_px = np.zeros(count)
    if before is not None:
        heights = angles / TURN + turns - before[core]
        shared = present & ~np.isnan(heights)
        say = np.where(is_sure[shared], 1, UNSURE_RISE_WEIGHT)
        rise, rise_px = (
            np.bincount(numbers[shared], each, count) for each in (heights[shared] * say, say)
        )
    summary = Summary(
        _borders(numbers, signal) if count > 1 else Links.joined([]),
        [(face(axis, 0), face(axis, -1)) for axis in range(angles.ndim)],
        tally(numbers[present], (turns - given[core])[present]),
        np.bincount(numbers[is_sure], minlength=count),
        int(np.count_nonzero(signal)),
        rise,
        rise_px,
    )
    levels = (turns << LEVEL_BITS) + (angles >> (32 - LEVEL_BITS))
    return levels, np.where(present, numbers, np.int32(-1)), summary


def weak_votes(first_has_signal: np.ndarray, second_has_signal: np.ndarray) -> np.ndarray:
    return np.where(first_has_signal & second_has_signal, 1, INVENTED_VOTE)


def _borders(numbers: np.ndarray, signal: np.ndarray) -> Links:
    links = []
    for here, there in map(neighbours, range(numbers.ndim)):
        meet = numbers[here] != numbers[there]
        votes = weak_votes(signal[here][meet], signal[there][meet])
        links.append(
            Links(numbers[here][meet], numbers[there][meet], np.zeros(len(votes), int), votes)
        )
    return Links.joined(links).tallied()

"""Unwraps one tile with its halo, and sums up what is needed to fit it to the others."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...solver.primitives.morphology import dilated
from ...solver.problem import TURN, Box, Problem, neighbours
from ...solver.runtime import Runtime
from ...solver.unwrap.following import followed
from ...solver.unwrap.merging import Links
from ...solver.unwrap.parts import BRIDGE_PX, parts, tally
from ...solver.unwrap.window import bridged, unwrap_window
from .spill import Kept

LEVEL_BITS = 4
"""A surface is kept in 2**this levels to the turn: enough to guide the next frame, and small."""

INVENTED_VOTE = 0.01
"""The say of a pixel without signal in how two parts are joined, where a measured one has 1."""

UNSURE_RISE_WEIGHT = 1e-6
"""Unsure pixels tie a frame to the earlier ones only where no sure ones do, as in a lost frame."""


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
    bridges, guesses
        How the parts lie to each other, going by narrow fills and by the other unsure pixels.
    faces
        The first and the last face along each axis.
    added
        Three rows: a part, a number of periods added to the given values, and how many pixels.
    sure_px, signal_px
        The sure pixels of each part, and the pixels with signal in the whole tile.
    rise, rise_px
        For each part, its height over the earlier frames in turns, summed over so many pixels.
    comparable_px
        The pixels with signal that were sure in an earlier frame.
    """

    bridges: Links
    guesses: Links
    faces: list[tuple[Face, Face]]
    added: np.ndarray
    sure_px: np.ndarray
    signal_px: int
    rise: np.ndarray
    rise_px: np.ndarray
    comparable_px: int


@dataclass(frozen=True)
class UnwrappedTile:
    """A tile's surface in whole levels, and each pixel's part, or -1 where it is absent."""

    box: Box
    levels: Kept
    parts: Kept
    is_sure: Kept

    def surface(self, within: Box, offsets: np.ndarray) -> np.ndarray:
        """Return a box of the surface in turns, with each part's offset. Absent pixels are NaN."""
        surface = np.append(offsets * 2**LEVEL_BITS + 0.5, np.nan)[self.parts()[within]]
        surface += self.levels()[within]
        return np.ldexp(surface, -LEVEL_BITS, out=surface)


Arrays = tuple[np.ndarray, np.ndarray, np.ndarray]
"""The levels, the parts and the sure pixels that an `UnwrappedTile` keeps."""

Earlier = tuple[np.ndarray, np.ndarray]
"""The earlier frames' surface in a window, in turns or NaN, and its sure pixels in the core."""


def unwrap_tile(
    problem: Problem,
    given: np.ndarray,
    core: Box,
    is_periodic: bool,
    read_earlier: Callable[[], Earlier | None],
    runtime: Runtime,
) -> tuple[Arrays, Arrays | None, Summary]:
    """Unwrap a window, and return its `core`, what later frames go by if not that, and a summary.

    `given` are the whole turns in the user's values, in the window's shape, which the problem's
    angles lack. `read_earlier` is called late, since it may have to wait. What later frames go by
    has one more part, the last, for the pixels that are carried over from earlier frames.
    """
    first, second = runtime.split(3, 1)
    problem, present = bridged(problem), problem.present[core]
    found = unwrap_window(problem, first)
    joined, is_sure = parts(found.signal & ~found.unsure, problem.holes)
    if earlier := read_earlier():
        own, found = found, followed(found, problem, earlier[0], joined, second)
        if found is not own:
            joined, is_sure = parts(found.signal & ~found.unsure, problem.holes)
    numbers = _split_at_fills(joined, is_sure) if is_periodic and problem.holes.any() else joined
    count = int(numbers.max()) + 1
    angles, turns, numbers, is_sure, signal = (
        each[core] for each in (problem.angles, found.turns, numbers, is_sure, found.signal)
    )

    def face(axis: int, end: int) -> Face:
        cut = [each.take([end], axis).ravel() for each in (angles, turns, numbers, is_sure, signal)]
        return Face(cut[0] / TURN + cut[1], *cut[2:])

    levels = (turns << LEVEL_BITS) + (angles >> (32 - LEVEL_BITS))
    # A camera that loses a frame may write one value all over it.
    is_guide = is_sure & (is_sure & (angles != angles.flat[is_sure.argmax()])).any()
    arrays = levels, np.where(present, numbers, np.int32(-1)), is_guide.view(np.int8)
    rise = rise_px = np.zeros(count)
    carried, comparable_px = None, 0
    if earlier:
        before, was_sure = earlier[0][core], earlier[1]
        seen, comparable_px = ~np.isnan(before), int(np.count_nonzero(signal & was_sure))
        shared = seen if present.all() else seen & dilated(present, BRIDGE_PX)
        say = np.where((is_guide & was_sure)[shared], 1, UNSURE_RISE_WEIGHT)
        heights = (angles / TURN + turns - before)[shared]
        rise, rise_px = (np.bincount(numbers[shared], each, count) for each in (heights * say, say))
        if (stays := (was_sure & ~is_guide) | (seen & ~present)).any():
            carried = levels.copy(), np.where(stays, count, arrays[1]), arrays[2] | was_sure
            carried[0][stays] = np.floor(before[stays] * 2**LEVEL_BITS)
    summary = Summary(
        *_borders(numbers, joined[core], signal),
        [(face(axis, 0), face(axis, -1)) for axis in range(angles.ndim)],
        tally(numbers[present], (turns - given[core])[present]),
        np.bincount(numbers[is_sure], minlength=count),
        int(np.count_nonzero(signal)),
        rise,
        rise_px,
        comparable_px,
    )
    return arrays, carried, summary


def _split_at_fills(joined: np.ndarray, is_sure: np.ndarray) -> np.ndarray:
    """Part the shores of a fill, since a measured way round a periodic axis is better evidence."""
    pieces = parts(is_sure, np.zeros_like(is_sure))[0]
    pairs = joined.astype(np.int64) << 32 | pieces
    return np.unique(pairs, return_inverse=True)[1].astype(np.int32) if pieces.any() else joined


def weak_votes(first_has_signal: np.ndarray, second_has_signal: np.ndarray) -> np.ndarray:
    return np.where(first_has_signal & second_has_signal, 1, INVENTED_VOTE)


def _borders(numbers: np.ndarray, joined: np.ndarray, signal: np.ndarray) -> tuple[Links, Links]:
    """Return the links between parts that a fill has `joined`, and those between the others."""
    bridges, guesses = [], []
    for here, there in map(neighbours, range(numbers.ndim if numbers.any() else 0)):
        meet = numbers[here] != numbers[there]
        votes = weak_votes(signal[here][meet], signal[there][meet])
        links = Links(numbers[here][meet], numbers[there][meet], np.zeros(len(votes), int), votes)
        is_bridge = joined[here][meet] == joined[there][meet]
        bridges.append(links.where(is_bridge))
        guesses.append(links.where(~is_bridge))
    return Links.joined(bridges).tallied(), Links.joined(guesses).tallied()

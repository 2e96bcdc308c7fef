"""Unwraps whole planes in the order that time asks for, and keeps those that are needed again."""

import threading
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from ...solver.problem import Box, Problem
from ...solver.runtime import Runtime
from ...solver.threads import cluster_worker
from ..notices import Notices
from ..source import boxes
from ..source.planes import Plane, Source
from .periodic import rolling, weakest_seams
from .reconciling import reconcile
from .spill import Spill
from .tiles import Arrays, Earlier, Summary, UnwrappedTile, unwrap_tile
from .turn_notices import TurnNotices

Read = Callable[[Plane, Box, Runtime], tuple[Problem, np.ndarray]]
"""Returns a repaired window's angles, and the whole turns that its values had besides."""

DRIFT_FRAMES = 5
"""A drift is taken to go on through lost frames if so many frames before them all shared it."""


@dataclass(frozen=True)
class UnwrappedPlane:
    tiles: Sequence[UnwrappedTile]
    offsets: list[np.ndarray]

    def surface(self, box: Box) -> np.ndarray:
        """Return a box of the unwrapped phase in turns, to within a level. NaN is absent."""
        parts = [
            (common, tile.surface(boxes.within(common, tile.box), offsets))
            for tile, offsets in zip(self.tiles, self.offsets, strict=True)
            if boxes.size(common := boxes.overlap(box, tile.box))
        ]
        return parts[0][1] if len(parts) == 1 else boxes.joined(box, parts)


@dataclass(frozen=True)
class History:
    """What the next frame goes by.

    Attributes
    ----------
    latest
        Each pixel's last sure value, or else its last, less the height of the frame that gave it.
    heights
        Those of the last few frames, in turns.
    starts
        Where periodic axes are opened. It stays for a whole movie, so that no tear jumps about.
    """

    latest: UnwrappedPlane
    heights: tuple[float, ...]
    starts: tuple[int, ...]

    def drifted(self) -> float:
        """Return the height of a lost frame: the last, plus the least of the steps that agree."""
        steps = np.diff(self.heights).tolist() or [0]
        return self.heights[-1] + float(np.median([min(steps), 0, max(steps)]))


class Planes:
    """Picklable. Each process unwraps, once, the planes that it needs."""

    def __init__(self, source: Source, notices: Notices) -> None:
        self._source, self._notices = source, notices
        self.turn_notices = TurnNotices(source, notices)
        self.depend_on_others = source.tiling.tiled or source.time_axis is not None
        self._spill = Spill()
        self._done: dict[Plane, tuple[UnwrappedPlane, History]] = {}
        self._locks: dict[Plane, threading.Lock] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Planes, (self._source, self._notices)

    def unwrapped(self, plane: Plane, read: Read, runtime: Runtime) -> UnwrappedPlane:
        if not self.depend_on_others:
            return self._unwrap(plane, read, runtime)[0]
        # On a cluster, a read may need the very thread that would wait here.
        with nullcontext() if cluster_worker() else self._locks.setdefault(plane, threading.Lock()):
            if plane not in self._done:
                self._done[plane] = self._unwrap(plane, read, runtime)
        return self._done[plane][0]

    def _history(self, plane: Plane, read: Read, runtime: Runtime) -> History | None:
        """Return the history of the frames before this one, unwrapping all of them."""
        if self._source.time_axis is None:
            return None
        place = self._source.batch_axes.index(self._source.time_axis)

        def frame(time: int) -> Plane:
            return (*plane[:place], time, *plane[place + 1 :])

        first = plane[place]
        while first and frame(first - 1) not in self._done:
            first -= 1
        for time in range(first, plane[place]):
            self.unwrapped(frame(time), read, runtime)
        return self._done[frame(plane[place] - 1)][1] if plane[place] else None

    def _unwrap(self, plane: Plane, read: Read, runtime: Runtime) -> tuple[UnwrappedPlane, History]:
        tiling, periodic = self._source.tiling, self._source.periodic
        cores, starts = tiling.tiles(), (0,) * len(periodic)
        history = cache(lambda: self._history(plane, read, runtime.span(0, 0)))
        keep = self._spill.keep if self.depend_on_others else lambda array: lambda: array
        if tiling.tiled:  # Or each waiting thread would hold a window's memory.
            history()

        def one(index: int, share: Runtime) -> tuple[UnwrappedTile, UnwrappedTile, Summary]:
            nonlocal starts
            core, (reading, solving) = cores[index], share.split(1, 1)
            window = tiling.window(core)
            problem, given = read(plane, window, reading)
            if any(periodic) and not tiling.tiled:
                starts = past.starts if (past := history()) else weakest_seams(problem, periodic)
            roll, unroll = (rolling(tiling.shape, starts, sign) for sign in (1, -1))

            def earlier() -> Earlier | None:
                if not (past := history()):
                    return None
                was_sure = past.latest.tiles[index].is_sure().view(bool)
                return past.latest.surface(window)[roll], was_sure[roll]

            def kept(arrays: Arrays) -> UnwrappedTile:
                return UnwrappedTile(core, *(keep(each[unroll]) for each in arrays))

            problem, given, inner = problem[roll], given[roll], boxes.within(core, window)
            own, carried, summary = unwrap_tile(
                problem, given, inner, any(periodic), earlier, solving
            )
            return (tile := kept(own)), kept(carried) if carried else tile, summary

        results = runtime.map(one, range(len(cores)), [boxes.size(core) for core in cores])
        tiles, latest, summaries = zip(*results, strict=True)
        grid = tuple(len(tiling.cuts(axis)) for axis in range(len(tiling.shape)))
        heights = past.heights if (past := history()) else ()
        found = reconcile(summaries, grid, periodic, heights[-1] if past else 0)
        self.turn_notices.note_guesses(plane, found)
        if (height := found.height) is None:
            height = past.drifted() if past else 0
        lowered = UnwrappedPlane(latest, [np.append(each - height, 0) for each in found.offsets])
        future = History(lowered, (*heights, height)[-DRIFT_FRAMES:], starts)
        return UnwrappedPlane(tiles, found.offsets), future

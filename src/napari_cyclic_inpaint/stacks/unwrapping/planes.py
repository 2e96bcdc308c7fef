"""Unwraps whole planes in the order that time asks for, and keeps those that are needed again."""

import threading
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from ...solver.problem import Box, Problem
from ...solver.runtime import ParallelProgress, Runtime
from ...solver.threads import cluster_worker, thread_map
from ..notices import Notices
from ..source import boxes
from ..source.planes import Plane, Source
from .reconciling import reconcile
from .spill import Kept, Spill
from .tiles import Summary, UnwrappedTile, unwrap_tile
from .turn_notices import TurnNotices

Read = Callable[[Plane, Box, Runtime], tuple[Problem, np.ndarray]]
"""Returns a repaired window's angles, and the whole turns that its values had besides."""


@dataclass(frozen=True)
class UnwrappedPlane:
    tiles: list[UnwrappedTile]
    offsets: list[np.ndarray]
    is_empty: bool

    def surface(self, box: Box) -> np.ndarray:
        """Return a box of the unwrapped phase in turns, to within a level. NaN is absent."""
        surface = np.empty(boxes.sides(box))
        for tile, offsets in zip(self.tiles, self.offsets, strict=True):
            if boxes.size(common := boxes.overlap(box, tile.box)):
                own = tile.surface(boxes.within(common, tile.box), offsets)
                if common == box:
                    return own
                surface[boxes.within(common, box)] = own
        return surface


class Planes:
    """Picklable. Each process unwraps, once, the planes that it needs."""

    def __init__(self, source: Source, notices: Notices) -> None:
        self._source, self._notices = source, notices
        self.turn_notices = TurnNotices(source, notices)
        self.depend_on_others = source.tiling.tiled or source.time_axis is not None
        self._spill = Spill()
        self._done: dict[Plane, UnwrappedPlane] = {}
        self._locks: dict[Plane, threading.Lock] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Planes, (self._source, self._notices)

    def unwrapped(self, plane: Plane, read: Read, runtime: Runtime) -> UnwrappedPlane:
        if not self.depend_on_others:
            return self._unwrap(plane, read, runtime)
        # On a cluster, a read may need the very thread that would wait here.
        with nullcontext() if cluster_worker() else self._locks.setdefault(plane, threading.Lock()):
            if plane not in self._done:
                self._done[plane] = self._unwrap(plane, read, runtime)
        return self._done[plane]

    def _frame_before(self, plane: Plane, read: Read, runtime: Runtime) -> UnwrappedPlane | None:
        """Return the last frame before this one that has any pixels, unwrapping all up to it."""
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
        earlier = (self._done[frame(time)] for time in reversed(range(plane[place])))
        return next((each for each in earlier if not each.is_empty), None)

    def _keep(self, array: np.ndarray) -> Kept:
        return self._spill.keep(array) if self.depend_on_others else lambda: array

    def _unwrap(self, plane: Plane, read: Read, runtime: Runtime) -> UnwrappedPlane:
        tiling = self._source.tiling
        cores = tiling.tiles()
        progress = ParallelProgress(runtime, [boxes.size(core) for core in cores])
        frame_before = cache(lambda: self._frame_before(plane, read, runtime.stage(0, 0)))
        if tiling.tiled:  # Or each waiting thread would hold a window's memory.
            frame_before()

        def one(index: int) -> tuple[UnwrappedTile, Summary]:
            core, (reading, solving) = cores[index], progress[index].split(1, 1)
            window = tiling.window(core)

            def before() -> np.ndarray | None:
                return found.surface(window) if (found := frame_before()) else None

            problem, given = read(plane, window, reading)
            levels, parts, summary = unwrap_tile(
                problem, given, boxes.within(core, window), before, solving
            )
            solving.report(1)
            return UnwrappedTile(core, self._keep(levels), self._keep(parts)), summary

        tiles, summaries = zip(*thread_map(one, range(len(cores))), strict=True)
        grid = tuple(len(tiling.cuts(axis)) for axis in range(len(tiling.shape)))
        found = reconcile(summaries, grid, self._source.periodic)
        self.turn_notices.note_guesses(plane, found)
        is_empty = not any(each.added.size for each in summaries)
        return UnwrappedPlane(list(tiles), found.offsets, is_empty)

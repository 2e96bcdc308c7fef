"""Repairs one box of one plane. Small and large input, eager and lazy, all come through here."""

import threading
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...errors import Advice, NothingKnownError, Part, plane_name
from ...solver.problem import Box
from ...solver.runtime import Runtime
from ...solver.threads import cluster_worker, holding_core
from ...values.block import Block
from ..notices import Notices
from ..source import boxes
from ..source.memo import Memo
from ..source.planes import Plane, Source
from . import along_time
from .block_solver import BlockSolver
from .deep import DeepHole, DeepHoles
from .other_frames import OtherFrames

SOLVED_HOLES_BYTES = 2**28
"""Memory for solved deep holes. With less, the other tiles that meet one may solve it again."""

DEEP_HOLES_PROGRESS_SHARE = 0.7
"""The part of a tile's progress that its deep holes take. It only paces the progress bar."""


def _solved(
    solver: BlockSolver, block: Block, others: OtherFrames | None, keep: Box, runtime: Runtime
) -> np.ndarray | None:
    """Return the new values of the box `keep`, or None if there is nothing to go by."""
    with holding_core():
        if others and block.holes.any():
            return along_time.repaired(solver, block, others, keep, runtime)
        return solver.apply(block, keep, runtime) if block.known.any() else None


class TileSolver:
    """Picklable; each process keeps its own solved holes."""

    def __init__(self, source: Source, block_solver: BlockSolver, notices: Notices) -> None:
        self.source, self.block_solver, self.notices = source, block_solver, notices
        self._solved: dict[Any, Block] = {}
        self._deep, self._any_known, self._lock = DeepHoles(source), Memo(), threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return TileSolver, (self.source, self.block_solver, self.notices)

    def _solve_deep(self, plane: Plane, hole: DeepHole, runtime: Runtime) -> Block:
        """Return the hole's window, with `holes` marking its new values."""
        if solved := self._solved.get(key := (plane, hole.key)):
            return solved
        # Not under the lock: on a cluster, a read may need the thread that waits for it.
        source = replace(self.source, rim=self.block_solver.settings.rim)
        block = source.block(plane, hole.window)
        others = OtherFrames.of(source, plane, hole.window, block)
        if others and cluster_worker():
            for distance in others.planes:
                others[distance]
        # One at a time: that bounds the memory, and the solve itself uses every core.
        with holding_core(False), self._lock:
            if key not in self._solved:
                new, filler = block.holes & hole.pixels(), self.block_solver.filler()
                values = _solved(filler, block, others, boxes.whole(new.shape), runtime)
                if values is None:
                    values, new = block.values, np.zeros_like(new)
                held = self._solved
                while sum(kept.values.nbytes for kept in held.values()) > SOLVED_HOLES_BYTES:
                    del held[next(iter(held))]
                self._solved[key] = Block(values, new, new)
            return self._solved[key]

    def _with_deep_holes(self, plane: Plane, window: Box, block: Block, runtime: Runtime) -> Block:
        """Fill a block's deep holes. They become known; in model 2, with a weight of 0."""
        found = self._deep.meeting(plane, window, block.holes)
        if not found:
            return block
        values, holes = block.values.copy(), block.holes.copy()
        for index, hole in enumerate(found):
            solved = self._solve_deep(plane, hole, runtime.part(index, len(found)))
            common = boxes.overlap(window, hole.window)
            here, part = boxes.within(common, window), solved[boxes.within(common, hole.window)]
            values[here][part.holes] = part.values[part.holes]
            holes[here] &= ~part.holes
        filled, data_weights = block.holes & ~holes, block.data_weights
        if self.block_solver.noisy:
            data_weights = ~filled * (np.float32(1) if data_weights is None else data_weights)
        return Block(values, block.known | filled, holes, data_weights)

    def _report_lost(self, plane: Plane) -> None:
        """Say why holes stay: their plane has no known pixel, or none near them."""
        source, name = self.source, plane_name(plane)
        tiles = source.tiling.tiles() if source.tiling.tiled else []
        known = (source.block(plane, tile).known.any() for tile in tiles)
        if self._any_known.get(plane, partial(any, known)):
            where = f" in plane {name}" if plane else ""
            self.notices.add(f"Holes{where} with no known pixel near were left as they were.")
            return
        if source.plane_count == 1:
            raise NothingKnownError
        parts: list[Part] = [f"Plane {name} has no known pixel and was left as it was."]
        stacked = [axis for axis in source.batch_axes if source.shape[axis] > 1]
        if source.time_axis is None:
            parts += [" If it is a frame of a movie, ", Advice("time_axis", stacked[0]), "."]
            if len(source.axes) < 3:
                across = tuple(sorted([*source.axes, stacked[-1]]))
                parts += [" To fill it across planes, ", Advice("axes", across), "."]
        self.notices.add(*parts)

    def repair(
        self, plane: Plane, box: Box, runtime: Runtime, source: Source | None = None
    ) -> tuple[Box, np.ndarray] | None:
        """Return the part of a box that changes, with its new values."""
        source, rim = source or self.source, self.block_solver.settings.rim
        change = self._repair(plane, box, runtime, replace(source, rim=rim))
        if change is None or not rim:
            return change
        # The rim was solved as a hole, so that it spoils nothing. It keeps its own values.
        box, values = change
        kept, alone = ~source.holes(plane, box), Runtime(runtime.backend)
        own = self.block_solver.noisy and self._repair(plane, box, alone, source)
        values[kept] = (own[1] if own else np.ma.getdata(source.values(plane, box)))[kept]
        return box, values

    def _repair(
        self, plane: Plane, box: Box, runtime: Runtime, source: Source
    ) -> tuple[Box, np.ndarray] | None:
        tiling, asked = source.tiling, box
        if not self.block_solver.noisy:
            extent = boxes.bounding(source.holes(plane, box))
            if extent is None:
                return None
            box = boxes.placed(extent, box)
        window = tiling.window(box)
        block = source.block(plane, window)
        if not tiling.tiled and not block.known.any():
            window = boxes.whole(tiling.shape)
            block = source.block(plane, window)
        elif tiling.tiled or asked != boxes.whole(tiling.shape):
            before, share = block, DEEP_HOLES_PROGRESS_SHARE
            block = self._with_deep_holes(plane, window, block, runtime.span(0, share))
            runtime = runtime if block is before else runtime.span(share, 1)
        keep = boxes.within(box, window)
        others = OtherFrames.of(source, plane, window, block)
        values = _solved(self.block_solver, block, others, keep, runtime)
        if values is None and block.holes[keep].any():
            self._report_lost(plane)
        return None if values is None else (box, values)

    def rolled(self, source: Source, shifts: tuple[int, ...]) -> "TileSolver":
        return TileSolver(source.rolled(shifts), self.block_solver, self.notices)

    def mixed(self, first: np.ndarray, second: np.ndarray, shares: np.ndarray) -> np.ndarray:
        return self.block_solver.mixed(first, second, shares, self.source.nodata)

    def values(self, plane: Plane, box: Box, runtime: Runtime) -> np.ndarray:
        """Return a box of the result."""
        wide = self.source.tiling.window(box) if self.block_solver.noisy else box
        source = self.source.holding(plane, wide)
        change = self.repair(plane, box, runtime, source)
        if change is not None and change[0] == box:
            return change[1]
        values = np.array(np.ma.getdata(source.values(plane, box)))
        if change is not None:
            values[boxes.within(change[0], box)] = change[1]
        return values

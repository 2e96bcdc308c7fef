"""Repairs one box of one plane. Small and large input, eager and lazy, all come through here."""

import threading
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..settings import Settings
from ..solver.energy import energy
from ..solver.problem import Box, Problem
from ..solver.runtime import Runtime, occupied, waiting
from ..solver.solve import fill, smooth
from ..values.block import Block, missing
from ..values.codecs import Codec
from . import boxes
from .deep import DeepHole, DeepHoles
from .notices import Notices
from .source import Plane, Source

KEPT_BYTES = 2**28
"""How much of the solved deep holes is kept for the other tiles that meet them."""

NOTHING_KNOWN = "No pixel is known, so there is nothing to fill from. Check the mask and nodata."


@dataclass(frozen=True)
class Method:
    """How a block is repaired."""

    codec: Codec
    settings: Settings
    noisy: bool
    strength: float
    spacing: tuple[float, ...]

    def apply(self, block: Block, keep: Box, runtime: Runtime) -> np.ndarray:
        """Return the repaired values of the box `keep` of a block."""
        if self.noisy and not self.strength:
            return replace(self, noisy=False, strength=1).apply(block, keep, runtime)
        encoded = self.codec.encode(block, self.spacing)
        changed = np.zeros_like(block.holes)
        changed[keep] = block.holes[keep] | (block.known[keep] & self.noisy)
        solutions, count = [], len(encoded.problems)
        for index, problem in enumerate(encoded.problems):
            solve = smooth if self.noisy and index < encoded.measured else fill
            problem = replace(problem, gain=problem.gain * self.strength)
            stage = runtime.stage(index / count, (index + 1) / count)
            solutions.append(solve(problem, self.settings, stage)[changed])
        values = block.values[keep].copy()
        values[changed[keep]] = encoded.decode(solutions, changed)
        return values

    def energy(self, result: np.ndarray, block: Block) -> float:
        """Evaluate the functional of a block's first channel at a result."""
        # Encoded as one array, so that linear values share their scale.
        usable = (block.known | block.holes) & ~missing(
            result, None, result.ndim > len(self.spacing)
        )
        values, known = np.stack([block.values, result]), np.stack([block.known, usable])
        both = self.codec.encode(Block(values, known, known), self.spacing).problems[0]
        problem = Problem(
            both.angles[0], block.known & usable, block.holes & usable, self.spacing, block.trust
        )
        problem = replace(problem, gain=both.gain)
        return energy(both.angles[1], problem, self.settings, self.noisy) / both.gain**2


class Worker:
    """Picklable; each process keeps its own solved holes."""

    def __init__(self, source: Source, method: Method, notices: Notices) -> None:
        self.source, self.method, self.notices = source, method, notices
        self._deep = DeepHoles(source)
        self._solved: dict[Any, Block] = {}
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return Worker, (self.source, self.method, self.notices)

    def _solve_deep(self, plane: Plane, hole: DeepHole, runtime: Runtime) -> Block:
        """Return the hole's window, with `holes` marking its new values."""
        # One at a time: that bounds the memory, and the solve itself uses every core.
        with waiting(), self._lock:
            key = plane, hole.key
            if key not in self._solved:
                block, method = self.source.block(plane, hole.window), self.method
                if method.noisy:
                    start = replace(method.settings, cycles=0)
                    method = replace(method, noisy=False, strength=1, settings=start)
                values, new = block.values, block.holes & hole.pixels() & block.known.any()
                if new.any():
                    with occupied():
                        values = method.apply(block, boxes.whole(new.shape), runtime)
                while sum(kept.values.nbytes for kept in self._solved.values()) > KEPT_BYTES:
                    del self._solved[next(iter(self._solved))]
                self._solved[key] = Block(values, new, new)
            return self._solved[key]

    def _with_deep_holes(self, plane: Plane, window: Box, block: Block, runtime: Runtime) -> Block:
        """Fill a block's deep holes. They become known; in model 2, with no trust."""
        found = self._deep.meeting(plane, window, block.holes)
        if not found:
            return block
        values, holes = block.values.copy(), block.holes.copy()
        for index, hole in enumerate(found):
            stage = runtime.stage(index / len(found), (index + 1) / len(found))
            solved = self._solve_deep(plane, hole, stage)
            common = boxes.overlap(window, hole.window)
            here, part = boxes.within(common, window), solved[boxes.within(common, hole.window)]
            values[here][part.holes] = part.values[part.holes]
            holes[here] &= ~part.holes
        filled, trust = block.holes & ~holes, block.trust
        if self.method.noisy:
            trust = ~filled * (np.float32(1) if trust is None else trust)
        return Block(values, block.known | filled, holes, trust)

    def _report_lost(self, plane: Plane, source: Source) -> None:
        if source.plane_count == 1 and not source.tiling.tiled:
            raise ValueError(NOTHING_KNOWN)
        name = plane[0] if len(plane) == 1 else plane
        if source.tiling.tiled:
            where = f" in plane {name}" if plane else ""
            self.notices.add(f"Holes{where} with no known pixel near were left as they were.")
        else:
            across = tuple(range(len(source.shape))[-3:])
            self.notices.add(
                f"Plane {name} has no known pixel and was left as it was. "
                f"To fill it across planes, give axes={across}."
            )

    def repair(
        self, plane: Plane, box: Box, runtime: Runtime, source: Source | None = None
    ) -> tuple[Box, np.ndarray] | None:
        """Return the part of a box that changes, with its new values."""
        source = source or self.source
        tiling, asked = source.tiling, box
        if not self.method.noisy:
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
            before = block
            block = self._with_deep_holes(plane, window, block, runtime.stage(0, 0.7))
            runtime = runtime if block is before else runtime.stage(0.7, 1)
        keep = boxes.within(box, window)
        if not block.known.any():
            if block.holes[keep].any():
                self._report_lost(plane, source)
            return None
        with occupied():
            return box, self.method.apply(block, keep, runtime)

    def values(
        self, plane: Plane, box: Box, runtime: Runtime, given: np.ndarray | None = None
    ) -> np.ndarray:
        """Return a box of the result. `given` is that box of the image, where it is at hand."""
        wide = self.source.tiling.window(box) if self.method.noisy and given is None else box
        source = self.source.holding(plane, wide, given)
        change = self.repair(plane, box, runtime, source)
        if change is not None and change[0] == box:
            return change[1]
        values = np.array(np.ma.getdata(source.values(plane, box)))
        if change is not None:
            values[boxes.within(change[0], box)] = change[1]
        return values

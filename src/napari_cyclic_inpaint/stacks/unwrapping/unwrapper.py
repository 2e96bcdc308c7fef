"""From the user's values to unwrapped ones, a box at a time."""

import copy
import math
from dataclasses import dataclass, replace

import numpy as np

from ...solver.problem import TURN, Box, Problem, from_radians
from ...solver.runtime import Runtime
from ...values.block import Block, missing
from ..source.planes import Plane, Source
from ..tiles.tile_map import Tiled
from .planes import Planes, UnwrappedPlane


@dataclass
class Unwrapper:
    """Repairs and unwraps. Linear values, with no `period`, are only repaired.

    `source` is that of the repair, but with the weights even where the repair takes none.
    Angles count from the `middle` of the range, so that a step of half a period stays as given.
    """

    source: Source
    repairs: Tiled
    period: float | None
    middle: float
    planes: Planes

    @property
    def dtype(self) -> type:
        """Floats that hold the image's values."""
        return np.zeros(0, np.promote_types(self.source.image.dtype, np.float32)).real.dtype.type

    def survey(self, plane: Plane, runtime: Runtime) -> None:
        """Find a plane's turns now, for which its first box would otherwise have to wait."""
        if self.period is not None:
            self._unwrapped(plane, runtime, {})

    def values(self, plane: Plane, box: Box, runtime: Runtime) -> np.ndarray:
        """Return a box of the result."""
        first, second = runtime.split(1, 1)
        block = self._repaired(plane, box, first)
        if self.period is None:
            return block.values.astype(self.dtype)
        at_hand = {} if self.source.tiling.tiled else {plane: block}
        surface = self._unwrapped(plane, second, at_hand).surface(box)
        self.planes.turn_notices.compare_with_neighbours(plane, box, surface)
        present = block.known | block.holes
        # In place, since a volume's memory would otherwise peak here.
        surface *= self.period
        surface += self.middle
        surface -= block.values
        surface /= self.period
        np.rint(surface, out=surface)
        surface *= self.period
        surface += block.values
        np.copyto(surface, block.values, where=~present | np.isnan(surface))
        result: np.ndarray = surface.astype(self.dtype, copy=False)
        if self.source.nodata is not None:
            clash = missing(result, self.source.nodata, False) & present
            result[clash] = np.nextafter(result[clash], self.dtype(np.inf))
        return result

    def _unwrapped(
        self, plane: Plane, runtime: Runtime, at_hand: dict[Plane, Block]
    ) -> UnwrappedPlane:
        def read(which: Plane, window: Box, runtime: Runtime) -> tuple[Problem, np.ndarray]:
            block = at_hand.get(which) or self._repaired(which, window, runtime)
            turns = np.where(block.known | block.holes, block.values, np.float64(0))
            turns -= self.middle
            turns /= self.period
            whole = np.floor(turns + 0.5)
            turns -= whole
            angles = from_radians(turns * math.tau)
            # Just under half a turn may have been rounded up, and so have wrapped.
            whole += (angles == -TURN / 2) & (turns > 0)
            spacing = self.source.spacing
            problem = Problem(angles, block.known, block.holes, spacing, block.data_weights)
            dtype = np.int8 if np.abs(whole).max() < 2**7 else np.int64  # To spare memory.
            return problem, np.clip(whole, -(2.0**53), 2.0**53, out=whole).astype(dtype)

        return self.planes.unwrapped(plane, read, runtime)

    def _repaired(self, plane: Plane, box: Box, runtime: Runtime) -> Block:
        """Return one real channel of the repair. Its holes are those that have been filled."""
        source, repairs = self.source.holding(plane, box), self.repairs
        unweighted = replace(source, weights=None)
        if not source.tiling.tiled:  # It shall not compute again what is at hand.
            repairs = copy.copy(repairs)
            repairs.source = source if self.repairs.source.weights else unweighted
        block = unweighted.block(plane, box)
        values = repairs.values(plane, box, runtime)
        values = values[..., 0] if source.colour else values
        absent = missing(values, source.nodata, False)
        if values.dtype.kind == "c":
            values = np.where(absent, np.nan, np.angle(values))
        weights = source.data_weights(plane, box)
        return Block(values, block.known & ~absent, ~(block.known | absent), weights)

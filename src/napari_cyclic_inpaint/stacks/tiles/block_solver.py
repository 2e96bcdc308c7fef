"""Takes one block through its codec and the solver."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...settings import Settings
from ...solver.cppa.energy import energy
from ...solver.movie.borrowing import borrow
from ...solver.problem import Box, Problem, from_units
from ...solver.runtime import Runtime
from ...solver.stages import convergence, solve
from ...values.block import Block, missing
from ...values.codecs import Codec, Encoded
from .other_frames import Channel, OtherFrames


def _problem(encoded: Encoded, index: int, block: Block) -> Problem:
    return encoded.problems_of(block)[index]


@dataclass(frozen=True)
class BlockSolver:
    """How a block is repaired."""

    codec: Codec
    settings: Settings
    noisy: bool
    strength: float
    spacing: tuple[float, ...]

    def filler(self) -> "BlockSolver":
        """Return the solver that fills holes as this one does, and denoises nothing."""
        if not self.noisy:
            return self
        return replace(self, noisy=False, strength=1, settings=replace(self.settings, cycles=0))

    def apply(
        self, block: Block, keep: Box, runtime: Runtime, others: OtherFrames | None = None
    ) -> np.ndarray:
        """Return the repaired values of the box `keep`. Holes borrow from any `others`."""
        encoded = self.codec.encode(block, self.spacing)
        changed = np.zeros_like(block.holes)
        changed[keep] = block.holes[keep] | (block.known[keep] & self.noisy)
        solutions, problems = [], list(encoded.problems)
        for index, problem in enumerate(problems):
            noisy = self.noisy and index < encoded.measured
            problem = problem.with_strength(self.strength)
            alone, along = runtime.part(index, len(problems)).split(1, others is not None)
            angles = solve(problem, self.settings, noisy, alone)
            if others is not None:
                frames = Channel(others, partial(_problem, encoded, index))
                angles = borrow(problem, angles, frames, along)
            if self.noisy and index == 0 and encoded.second:
                problems[1] = encoded.second(angles)
            solutions.append(angles[changed])
        values = block.values[keep].copy()
        values[changed[keep]] = encoded.decode(solutions, changed)
        return values

    def mixed(
        self, first: np.ndarray, second: np.ndarray, shares: np.ndarray, nodata: float | None
    ) -> np.ndarray:
        """Return a list of pixels that lie these shares of the way from one list to another."""
        values, colour = np.stack([first, second]), first.ndim > 1
        differs = (first != second).reshape(len(first), -1).any(axis=1)
        differs &= ~missing(values, nodata, colour).any(axis=0)
        if differs.any():
            # Encoded as one array, so that linear values share their scale.
            both = np.ones((2, np.count_nonzero(differs)), bool)
            encoded = self.codec.encode(Block(values[:, differs], both, both), self.spacing)
            angles = [problem.angles for problem in encoded.problems]
            solutions = [a + from_units(shares[differs] * (b - a)) for a, b in angles]
            values[0, differs] = encoded.decode(solutions, both & [[True], [False]])
        return values[0]

    def convergence(self, block: Block, counts: Sequence[int], runtime: Runtime) -> np.ndarray:
        """Return the energy of a block's first channel after these rising numbers of cycles."""
        if not block.known.any():
            return np.zeros(len(counts))
        problem = self.codec.encode(block, self.spacing).problems[0].with_strength(self.strength)
        return convergence(problem, self.settings, self.noisy, runtime, counts)

    def energy(self, result: np.ndarray, block: Block) -> float:
        """Evaluate the functional of a block's first channel at a result."""
        # Encoded as one array, so that linear values share their scale.
        colour = result.ndim > len(self.spacing)
        usable = (block.known | block.holes) & ~missing(result, None, colour)
        values, known = np.stack([block.values, result]), np.stack([block.known, usable])
        both = self.codec.encode(Block(values, known, known), self.spacing).problems[0]
        own = Problem(both.angles[0], block.known & usable, block.holes & usable, self.spacing)
        scale = both.regularisation_scale
        own = replace(own, data_weights=block.data_weights, regularisation_scale=scale)
        return energy(both.angles[1], own, self.settings, self.noisy) / scale**2

"""Takes one block through its codec and the solver."""

from dataclasses import dataclass, replace

import numpy as np

from ..settings import Settings
from ..solver.paper.energy import energy
from ..solver.problem import Box, Problem
from ..solver.runtime import Runtime
from ..solver.stages import solve
from ..values.block import Block, missing
from ..values.codecs import Codec


@dataclass(frozen=True)
class BlockSolver:
    """How a block is repaired."""

    codec: Codec
    settings: Settings
    noisy: bool
    strength: float
    spacing: tuple[float, ...]

    def apply(self, block: Block, keep: Box, runtime: Runtime) -> np.ndarray:
        """Return the repaired values of the box `keep` of a block."""
        encoded = self.codec.encode(block, self.spacing)
        changed = np.zeros_like(block.holes)
        changed[keep] = block.holes[keep] | (block.known[keep] & self.noisy)
        solutions, problems = [], list(encoded.problems)
        for index, problem in enumerate(problems):
            noisy = self.noisy and index < encoded.measured
            problem = problem.with_strength(self.strength)
            angles = solve(problem, self.settings, noisy, runtime.part(index, len(problems)))
            if self.noisy and index == 0 and encoded.second:
                problems[1] = encoded.second(angles)
            solutions.append(angles[changed])
        values = block.values[keep].copy()
        values[changed[keep]] = encoded.decode(solutions, changed)
        return values

    def energy(self, result: np.ndarray, block: Block) -> float:
        """Evaluate the functional of a block's first channel at a result."""
        # Encoded as one array, so that linear values share their scale.
        colour = result.ndim > len(self.spacing)
        usable = (block.known | block.holes) & ~missing(result, None, colour)
        values, known = np.stack([block.values, result]), np.stack([block.known, usable])
        both = self.codec.encode(Block(values, known, known), self.spacing).problems[0]
        problem = Problem(
            both.angles[0],
            block.known & usable,
            block.holes & usable,
            self.spacing,
            block.data_weights,
        )
        problem = replace(problem, regularisation_scale=both.regularisation_scale)
        return (
            energy(both.angles[1], problem, self.settings, self.noisy)
            / both.regularisation_scale**2
        )

"""Finds the blocks that JPEG leaves in a hue, by the steps that repeat on their grid.

Their spectrum falls as an image's does, so only the grid tells them from detail. The test is ours.
"""

from collections.abc import Sequence

import numpy as np

from ....noise_model import SPECTRUM_LENGTH
from ...problem import Problem, to_radians
from ..nominal import resampled

PERIOD_PX = 16
"""The side of a block of halved chroma. Blocks of 8 pixels repeat with this period too."""

MIN_BLOCKS = 4
"""With fewer along an axis, a true edge could pass for the grid."""

MIN_GRID_RATIO = 1.7
"""Steps on the grid must be this many times those between, along both axes. Fringes of the same
period reach 1.4."""

SIGMA_PER_STEP = 1.1
"""The sigma of the whole error over the mean step between blocks, as measured on known hues."""

MAX_SIGMA_RAD = 0.5
"""Higher steps are those of a true mosaic."""

HALF_POWER_CYCLES_PER_PX = 0.06
"""The error's power falls to half at about this frequency, and beyond it as that of edges does."""


def _steps(problem: Problem, axis: int) -> tuple[float, float]:
    """Return the mean step on the grid across an axis, and its ratio to the steps between."""
    angles = problem.angles.swapaxes(0, axis)
    # Pixels 2 apart, since halved chroma takes two to step. A step counts twice in this difference.
    thirds = 3 * (angles[4:-2] - angles[2:-4]) - (angles[6:] - angles[:-6])
    lines = np.abs(to_radians(thirds)).mean(axis=1) / 2
    lines = lines[: len(lines) // PERIOD_PX * PERIOD_PX].reshape(-1, PERIOD_PX)
    between = np.quantile(lines, 0.25, axis=1, keepdims=True) + 1e-9
    # Nearly every line of the grid must stand out, and not just a few true edges.
    ratios = np.quantile(lines / between, 0.2, axis=0)
    return np.median((lines - between)[:, ratios.argmax()]), ratios.max()


def block_sigma(problems: Sequence[Problem]) -> float:
    """Return the sigma of the error in a sample of planes that show blocks, and 0 for any other."""
    least = (MIN_BLOCKS + 1) * PERIOD_PX
    wide = [p for p in problems if p.rank == 2 and min(p.angles.shape) >= least and p.present.all()]
    if not wide:
        return 0.0
    steps, ratios = np.median([[_steps(p, axis) for axis in (0, 1)] for p in wide], axis=0).T
    sigma = SIGMA_PER_STEP * float(steps.mean())
    return sigma if ratios.min() > MIN_GRID_RATIO and sigma < MAX_SIGMA_RAD else 0.0


def block_spectrum() -> np.ndarray:
    """Return the model's `spectrum` for the error of blocks."""
    frequencies = np.linspace(0, 0.5, SPECTRUM_LENGTH)
    power = 1 / (1 + (np.hypot(frequencies[:, None], frequencies) / HALF_POWER_CYCLES_PER_PX) ** 3)
    return power / resampled(power, [np.fft.fftfreq(4 * PERIOD_PX)] * 2).mean()

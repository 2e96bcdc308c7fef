"""Offsets of whole rows or columns, as a scanning microscope makes them."""

from collections.abc import Sequence

import numpy as np
from scipy import fft, ndimage

from ...noise_model import NoiseModel
from ..grids import reduce_axis
from ..problem import Problem, from_radians, neighbours, phase, to_phasors
from .cells import stretched
from .levels import CLEAN, MEDIAN_SIZE

STRETCHES = {2: (8, 3), 3: (4, 2)}
"""By rank, a line's offset is averaged in cells of so many pixels, blurred by so many levels.

That reaches 56 pixels along the line, or 12, so that a tile finds the same offsets as the whole.
"""

REACH = {2: 36, 3: 10}
"""The lines to each side with which one is compared."""

LEAST_LINES, LEAST_LENGTH = 24, 24

DISTINCT = 3
"""The two halves of the lines must share this many times as much as they differ by."""


def _axes(problem: Problem, kind: int) -> tuple[int, int]:
    """Return the axis across the lines and that along them: rows are kind 0, and columns 1."""
    rank = problem.angles.ndim
    return rank - 2 + kind, rank - 1 - kind


def _steps(problem: Problem, kind: int, side: int) -> np.ndarray:
    """Sum the phasors of the steps from each line to the next, over cells along the lines."""
    across, along = _axes(problem, kind)
    first, second = neighbours(across)
    steps, measured = to_phasors(problem.angles[second] - problem.angles[first]), problem.measured
    steps *= measured[first] & measured[second]
    return np.moveaxis(reduce_axis(steps, along, side, np.add), (across, along), (-2, -1))


def _kernel(cutoff: float, reach: int) -> np.ndarray:
    """Return the taps that take the steps between lines to a line's offset. A slope gives none."""
    frequencies = fft.rfftfreq(1024)
    passed = 1 - 1 / (1 + (frequencies / cutoff) ** 6)
    smoother = fft.fftshift(fft.irfft(1 - passed))[512 - reach : 513 + reach]
    smoother *= np.cos(np.linspace(-np.pi / 2, np.pi / 2, 2 * reach + 3)[1:-1]) ** 0.5
    taps = -smoother / smoother.sum()
    taps[reach] += 1
    return -np.cumsum(taps)[:-1]


def without_stripes(problem: Problem, model: NoiseModel) -> np.ndarray:
    """Return the angles less the offsets of their rows and columns."""
    angles, rank = problem.angles, problem.angles.ndim
    for kind, (size, cutoff) in enumerate(zip(model.stripes, model.stripe_cutoffs, strict=True)):
        if not size or rank < 2:
            continue
        (side, levels), reach, (across, along) = STRETCHES[rank], REACH[rank], _axes(problem, kind)
        sums = _steps(problem, kind, side)
        triangle = 2**levels - np.abs(np.arange(1 - 2**levels, 2**levels))
        sums = ndimage.correlate1d(sums, triangle, -1, mode="constant")
        units = sums / np.maximum(np.abs(sums), 1e-20)
        # A line with no data takes the slope around it, and none is taken across the wrap.
        slope = ndimage.gaussian_filter1d(units, reach / 4, -2)
        jumps = phase(units * slope.conj()) * (sums != 0)
        slope = np.unwrap(phase(slope), axis=-2)
        # A larger jump is an edge of the image that runs along the lines.
        steps = slope + jumps.clip(-5 * size, 5 * size)
        padding = [(0, 0)] * (rank - 2) + [(reach, reach), (0, 0)]
        steps = np.pad(steps, padding, "symmetric")
        offsets = ndimage.correlate1d(steps, _kernel(cutoff, reach), -2)
        offsets = offsets[..., reach : reach + angles.shape[across], :] * min(problem.strength, 1)
        offsets = np.moveaxis(offsets.astype(np.float32), (-2, -1), (across, along))
        angles = angles - from_radians(stretched(offsets, along, side, angles.shape[along]))
    return angles


def _profiles(problem: Problem, kind: int) -> np.ndarray:
    """Return the steps between lines, less their mean, in either half of their length."""
    across, along = _axes(problem, kind)
    halves = _steps(problem, kind, -(-problem.angles.shape[along] // 2))
    halves = np.moveaxis(halves, -1, 0).reshape(2, -1, problem.angles.shape[across] - 1)
    steps = phase(halves * halves.sum(axis=-1, keepdims=True).conj())
    return np.where(halves != 0, steps, np.nan)


def _offsets(profiles: list[np.ndarray]) -> tuple[float, float]:
    """Return the deviation of offsets that both halves of the lines share, and their cutoff."""
    thirds = np.concatenate([np.diff(each, 2).reshape(2, -1) for each in profiles], axis=1)
    thirds = thirds[:, np.isfinite(thirds).all(axis=0)] / (20**0.5 * MEDIAN_SIZE)
    if thirds.shape[1] < LEAST_LINES - 3:
        return 0.0, 0.05
    shared, apart = (float(np.median(np.abs(thirds[0] + s * thirds[1]))) / 2 for s in (1, -1))
    frequencies, powers = np.linspace(0, 0.5, 65)[1:], []
    for each in profiles:
        steps = np.nan_to_num(each.mean(axis=0))
        taper = np.hanning(steps.shape[1] + 2)[1:-1]
        waves = np.exp(-2j * np.pi * np.outer(np.arange(len(taper)), frequencies))
        spectra = np.einsum("ln,nf->lf", steps * taper / np.linalg.norm(taper), waves)
        powers.append(np.abs(spectra / (2 * np.sin(np.pi * frequencies))) ** 2)
    power = np.concatenate(powers)
    # A few true edges raise the spectrum but not the median, and fine fringes do the opposite.
    size = min(shared, float(np.sqrt(np.median(power[:, frequencies > 0.2]) / np.log(2))) * 1.3)
    if size < max(DISTINCT * apart, CLEAN):
        return 0.0, 0.05
    level = ndimage.median_filter(power.mean(axis=0), 5, mode="nearest")
    return size, float(frequencies[np.argmax(level < 2.5 * size**2)].clip(0.025, 0.25))


def measure_stripes(problems: Sequence[Problem]) -> list[tuple[float, float]]:
    """Return the deviation and the cutoff for rows, and those for columns."""
    wide = [p for p in problems if p.rank > 1 and min(p.angles.shape[-2:]) >= LEAST_LINES]
    return [
        _offsets([_profiles(problem, kind) for problem in wide]) if wide else (0.0, 0.05)
        for kind in (0, 1)
    ]
